"""The short table after a synthetic run. It reads a row at a time, so that memory stays flat."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from scipy.special import stdtrit

from seqsel.experiments.synth import PROVEN
from seqsel.report.markup import for_terminal
from seqsel.tables.escapes import unescaped

# Each value of may_skip has the same graphs, so pooling them would count a graph several times.
_GROUPED_BY = ("utility", "may_skip")

_Group = tuple[tuple[str, str], ...]  # those columns, with their values
_Task = dict[str, dict[str, str]]  # each solver's row


@dataclass
class _Mean:
    """Welford's running mean and sum of squared deviations."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self.squares += step * (value - self.mean)

    def with_interval(self) -> str:
        if self.count < 2:
            return f"{self.mean:+.3f}"
        error = math.sqrt(self.squares / (self.count - 1) / self.count)
        return f"{self.mean:+.3f} ± {stdtrit(self.count - 1, 0.975) * error:.3f}"


@dataclass
class _Totals:
    ratio: _Mean = field(default_factory=_Mean)
    seconds: _Mean = field(default_factory=_Mean)
    to_best: _Mean = field(default_factory=_Mean)
    worst: float = 1.0


def summarise(table: Path) -> str:
    groups: dict[_Group, dict[str, _Totals]] = defaultdict(lambda: defaultdict(_Totals))
    unproven = False
    for group, task in _tasks(table):
        for solver, row in task.items():
            total = groups[group][solver]
            total.ratio.add(float(row["ratio"]))
            total.seconds.add(float(row["seconds"]))
            total.worst = min(total.worst, float(row["ratio"]))
            unproven |= row["optimum_is"] != PROVEN
    best = {
        group: max(totals, key=lambda solver: totals[solver].ratio.mean)
        for group, totals in groups.items()
    }
    for group, task in _tasks(table):
        for solver, row in task.items():
            groups[group][solver].to_best.add(
                float(row["ratio"]) - float(task[best[group]]["ratio"])
            )
    against = (
        "the best found where the optimum was out of reach" if unproven else "the proven optimum"
    )
    return (
        f"{_as_table(groups, best)}\n\nRatios are to {against}.\n"
        "To best: the mean difference from the best solver's ratio, paired by instance, with its 95% interval."
    )


def _as_table(groups: dict[_Group, dict[str, _Totals]], best: dict[_Group, str]) -> str:
    names = [name.replace("_", " ") for name, _ in next(iter(groups))]
    rows = [[*names, "solver", "instances", "mean ratio", "worst ratio", "mean ms", "to best"]]
    for group, totals in groups.items():
        for solver, total in totals.items():
            figures = (
                f"{total.ratio.mean:.3f}",
                f"{total.worst:.3f}",
                f"{1000 * total.seconds.mean:.2f}",
            )
            to_best = "best" if solver == best[group] else total.to_best.with_interval()
            rows.append(
                [
                    *(value for _, value in group),
                    solver,
                    f"{total.ratio.count:,}",
                    *figures,
                    to_best,
                ]
            )
    return for_terminal(rows, right=range(len(names) + 1, len(rows[0])))


def _tasks(table: Path) -> Iterator[tuple[_Group, _Task]]:
    """A task's rows stand together, one for every solver, so the next begins where a solver comes again."""
    csv.field_size_limit(2**31 - 1)
    group: _Group = ()
    task: _Task = {}
    with table.open(encoding="utf-8", newline="") as stream:
        for row in csv.DictReader(stream):
            if (solver := unescaped(row["solver"])) in task:
                yield group, task
                task = {}
            group, task[solver] = (
                tuple((name, row[name]) for name in _GROUPED_BY if name in row),
                row,
            )
    yield group, task
