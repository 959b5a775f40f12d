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


def report_on(folder: Path, out: Path, encoding: str | None = None) -> Iterator[str]:
    """Write the figures and tables, and yield the tables as text."""
    results = _read_all(folder, encoding)
    make_folder(out)
    sweeps = [result for result in results if result.kind == SYNTH]
    panels = [result for result in sweeps if is_figure_2_panel(result)]
    written = draw_figure_2(panels, out / "figure2") if panels else []
    for result in (result for result in sweeps if not is_figure_2_panel(result)):
        written += draw_sweep(
            result, out / ("figure2.sweep" if result.name == "figure2" else result.name)
        )
    evaluations = [result for result in results if result.kind == EVALUATION]
    tables, taken = precision_tables(evaluations) if evaluations else [], set[str]()
    for table in tables:
        stem = (
            "table1"
            if table.dataset == PAPER_DATASET
            else "table-" + re.sub(r"[^\w-]+", "-", table.dataset)[:40]
        )
        written += _write_table(table, stem, out, taken)
        yield table.as_text()
        if table.missing():
            note(f"Table 1 lacks {', '.join(table.missing())}; run: seqsel movielens")
    for result in (result for result in results if result.kind == COMPARISON):
        for number, comparison in enumerate(comparisons(result), 1):
            name = result.name if number == 1 else f"{result.name}.{number}"
            written += comparison.draw(out / name) + _write_table(
                comparison, f"table-{name}", out, taken
            )
            yield comparison.as_text()
    note(f"wrote {', '.join(path.name for path in written)} in {out}")
    for name in (name for name in FIGURE_2 if name not in [panel.name for panel in panels]):
        note(f"Figure 2{name[-1]} is missing; run: seqsel synth --config {name}.yaml")
    if not any(table.dataset == PAPER_DATASET for table in tables):
        note("Table 1 is missing; run: seqsel movielens")


def _read_all(folder: Path, encoding: str | None) -> list[ResultFile]:
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder; give the --out folder of a run")
    for journal in sorted(folder.glob(f"*{SUFFIX}")):
        note(
            f"{journal.name.rsplit('.', 2)[0]} has an unfinished run, whose results are partial; run its command again"
        )
    results = []
    for path in sorted(
        path for path in folder.iterdir() if path.suffix.lower() == ".csv" and path.is_file()
    ):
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
    """Under a name that no other table has, and no CSV that is not such a table."""
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    free = (name for name in names if name not in taken)
    name = next(
        name
        for name in free
        if not (out / f"{name}.csv").exists() or _is_our_table(out / f"{name}.csv")
    )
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
