"""Result CSVs read back, even after a spreadsheet has saved them again."""

from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from seqsel.base.errors import InputError, RowError
from seqsel.base.notes import note
from seqsel.experiments.config import check_version
from seqsel.experiments.evaluation import COLUMNS, NEWEST_RESULT
from seqsel.experiments.running.result_files import read_provenance
from seqsel.experiments.synth import SynthExperiment
from seqsel.tables.columns import plain_name
from seqsel.tables.gathering import NUMBER, TEXT
from seqsel.tables.opening import open_table
from seqsel.tables.table import Hints

SYNTH, EVALUATION, COMPARISON = "synth", "evaluation", "comparison"
_NEEDED = {
    SYNTH: ("solver", "ratio"),
    EVALUATION: ("model", "split", "k", "precision"),
    COMPARISON: ("model", "k", "result_version"),
}
_NUMBERS = (
    "n k out_degree ratio seconds split precision recall ndcg order_agreement order_by_score result_version "
    "hit_rate hit_rate_margin ndcg_margin mrr mrr_margin ndcg_lead ndcg_lead_margin catalogue_share "
    "accepted accepted_margin accepted_fixed accepted_fixed_margin feedback_gain feedback_gain_margin"
).split()
_UNUSED = ("sequence", "value", "optimum", "instance", "settings")
_COLUMNS = [
    name
    for name in dict.fromkeys(chain(SynthExperiment.columns, *COLUMNS.values()))
    if name not in _UNUSED
]


@dataclass(frozen=True)
class ResultFile:
    name: str
    kind: str
    rows: pd.DataFrame  # has every column; those that the file lacks are empty
    partial: bool


def read_result(path: Path, encoding: str | None = None) -> ResultFile | None:
    """None for a table of some other kind."""
    roles = {name: [plain_name(name)] for name in _COLUMNS}
    table = open_table(path, Hints(roles, encoding=encoding))
    table.find(roles)
    kind = next(
        (kind for kind, needed in _NEEDED.items() if table.columns.keys() >= set(needed)), None
    )
    if kind is None:
        return None
    provenance = read_provenance(path)
    check_version(provenance.get("format_version"), str(path))
    table.read({name: NUMBER if name in _NUMBERS else TEXT for name in _COLUMNS})
    table.ids(
        _NEEDED[kind][0]
    )  # refuses a row with no solver or model, such as a spreadsheet's totals
    found = {
        name: table.numbers(name, "nan") if name in _NUMBERS else table.texts(name)
        for name in table.columns
    }
    rows = pd.DataFrame({name: np.nan if name in _NUMBERS else "" for name in _COLUMNS} | found)
    with table.locating():
        for name in (name for name in _NUMBERS if name in found):
            for row in np.flatnonzero(
                ~(rows[name].abs() < 1e100) & (rows[name].notna() | (name in _NEEDED[kind]))
            ):
                raise RowError([int(row)], f"the {name} is empty or not finite")
            for row in np.flatnonzero((rows[name] < 0) & name.endswith("_margin")):
                raise RowError([int(row)], f"the {name} is negative")
    if (rows["result_version"] > NEWEST_RESULT).any():
        raise InputError(
            f"{path}: written by a newer seqsel (result version {rows['result_version'].max():g}); upgrade"
        )
    done, total = provenance.get("tasks_done"), provenance.get("tasks")
    partial = done != total
    if partial:
        note(f"{path} is partial: {done} of {total} tasks; run its command again")
    return ResultFile(path.stem, kind, rows, partial)


def mean_and_margin(values: pd.Series) -> tuple[float, float]:
    """The mean, and half the width of its 95% Student interval, which is NaN for a single value."""
    values = values.dropna()
    if len(values) < 2:
        return float(values.mean()), np.nan
    return float(values.mean()), float(
        stdtrit(len(values) - 1, 0.975) * values.std() / np.sqrt(len(values))
    )


def interval_text(mean: float, margin: float, sign: str = "") -> str:
    return (
        "n/a"
        if np.isnan(mean)
        else f"{mean:{sign}.3f}" + ("" if np.isnan(margin) else f" ± {margin:.3f}")
    )
