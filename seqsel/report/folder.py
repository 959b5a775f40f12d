"""Everything that a folder of results can show."""

import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from seqsel.base.errors import InputError
from seqsel.base.notes import note
from seqsel.experiments.evaluation import PAPER_DATASET
from seqsel.experiments.running.journal import SUFFIX
from seqsel.files.atomic import make_folder, replacing
from seqsel.report.comparison import Comparison, comparisons
from seqsel.report.precision_table import PrecisionTable, precision_tables
from seqsel.report.results import COMPARISON, EVALUATION, SYNTH, ResultFile, read_result
from seqsel.report.sweeps import FIGURE_2, draw_figure_2, draw_sweep, is_figure_2_panel

_TABLE_CSV_START = b"data_set,column,"
_FIGURE_2_STEM = "figure2"
_LONGEST_DATASET_NAME = 40  # in a file's name


def report_on(folder: Path, out: Path, encoding: str | None = None) -> Iterator[str]:
    """Write the figures and tables, and yield the tables as text."""
    results = _read_all(folder, encoding)
    make_folder(out)
    sweeps = _of_kind(results, SYNTH)
    written = _draw_sweeps(sweeps, out)
    taken_names: set[str] = set()

    tables = precision_tables(_of_kind(results, EVALUATION))
    for table in tables:
        written += _write_table(table, _table_stem(table.dataset), out, taken_names)
        yield table.as_text()
        if missing := table.missing():
            note(f"Table 1 lacks {', '.join(missing)}; run: seqsel movielens")

    for result in _of_kind(results, COMPARISON):
        for number, comparison in enumerate(comparisons(result), 1):
            name = result.name if number == 1 else f"{result.name}.{number}"
            written += comparison.draw(out / name)
            written += _write_table(comparison, f"table-{name}", out, taken_names)
            yield comparison.as_text()

    note(f"wrote {', '.join(path.name for path in written)} in {out}")
    _note_missing_paper_results(sweeps, tables)


def _of_kind(results: list[ResultFile], kind: str) -> list[ResultFile]:
    return [result for result in results if result.kind == kind]


def _draw_sweeps(sweeps: list[ResultFile], out: Path) -> list[Path]:
    panels = [sweep for sweep in sweeps if is_figure_2_panel(sweep)]
    written = draw_figure_2(panels, out / _FIGURE_2_STEM) if panels else []
    for sweep in sweeps:
        if not is_figure_2_panel(sweep):
            stem = f"{sweep.name}.sweep" if sweep.name == _FIGURE_2_STEM else sweep.name
            written += draw_sweep(sweep, out / stem)
    return written


def _table_stem(dataset: str) -> str:
    if dataset == PAPER_DATASET:
        return "table1"
    return "table-" + re.sub(r"[^\w-]+", "-", dataset)[:_LONGEST_DATASET_NAME]


def _note_missing_paper_results(sweeps: list[ResultFile], tables: list[PrecisionTable]) -> None:
    drawn = {sweep.name for sweep in sweeps if is_figure_2_panel(sweep)}
    for name, panel in FIGURE_2.items():
        if name not in drawn:
            note(f"Figure 2{panel} is missing; run: seqsel synth --config {name}.yaml")
    if not any(table.dataset == PAPER_DATASET for table in tables):
        note("Table 1 is missing; run: seqsel movielens")


def _read_all(folder: Path, encoding: str | None) -> list[ResultFile]:
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder; give the --out folder of a run")
    for journal in sorted(folder.glob(f"*{SUFFIX}")):
        run = journal.name.rsplit(".", 2)[0]  # without the config's hash and the suffix
        note(f"{run} has an unfinished run, whose results are partial; run its command again")
    results = []
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() != ".csv" or not path.is_file():
            continue
        if result := read_result(path, encoding):
            results.append(result)
        elif not _is_our_table(path):
            note(f"skipped {path}: it lacks a result's columns")
    if not results:
        raise InputError(
            f"{folder}: holds no result CSV; run seqsel synth, movielens or evaluate first"
        )
    return results


def _is_our_table(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(_TABLE_CSV_START)) == _TABLE_CSV_START


def _write_table(
    table: PrecisionTable | Comparison, stem: str, out: Path, taken: set[str]
) -> list[Path]:
    """Under a name that no other table of this report has, and never over another kind of CSV."""

    def is_free(name: str) -> bool:
        path = out / f"{name}.csv"
        return name not in taken and (not path.exists() or _is_our_table(path))

    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    name = next(filter(is_free, names))
    taken.add(name)
    texts = {
        out / f"{name}.md": table.as_markdown(),
        out / f"{name}.tex": table.as_latex(),
        out / f"{name}.csv": table.as_csv(),
    }
    for path, text in texts.items():
        with replacing(path) as stream:
            stream.write(f"{text}\n".encode())
    return list(texts)
