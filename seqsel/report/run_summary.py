"""The short table after a synthetic run. It reads a row at a time, so that memory stays flat."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from seqsel.experiments.synth import PROVEN
from seqsel.report.markup import for_terminal
from seqsel.tables.escapes import unescaped


@dataclass
class _Totals:
    count: int = 0
    ratio: float = 0.0
    worst: float = 1.0
    seconds: float = 0.0


def summarise(table: Path) -> str:
    totals: dict[tuple[str, str], _Totals] = defaultdict(_Totals)
    unproven = False
    csv.field_size_limit(2**31 - 1)
    with table.open(encoding="utf-8", newline="") as stream:
        for row in csv.DictReader(stream):
            total, ratio = totals[row["utility"], unescaped(row["solver"])], float(row["ratio"])
            total.count += 1
            total.ratio += ratio
            total.worst = min(total.worst, ratio)
            total.seconds += float(row["seconds"])
            unproven |= row["optimum_is"] != PROVEN
    rows = [["utility", "solver", "instances", "mean ratio", "worst ratio", "mean ms"]]
    for key, total in totals.items():
        means = (
            f"{total.ratio / total.count:.3f}",
            f"{total.worst:.3f}",
            f"{1000 * total.seconds / total.count:.2f}",
        )
        rows.append([*key, f"{total.count:,}", *means])
    against = "the best found where the optimum was out of reach" if unproven else "the proven optimum"
    return f"{for_terminal(rows, right=range(2, 6))}\n\nRatios are to {against}."
