"""The result of a solve, and how it explains itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.problem.instance import Problem
from seqsel.problem.utilities import combine, worth

# Steps for this many edges take some tens of milliseconds. Built at once, they let the graph be freed.
_MOST_EDGES_AT_ONCE = 50_000
_EDGES_PER_STEP = 5  # what a step costs to build, without its edges


@dataclass(frozen=True)
class Step:
    """An item, what it adds, and the earlier items that it owes this to, with their edges' weights."""

    item: str
    gain: float
    owes: dict[str, float]
    paths: Sequence[
        tuple[list[str], float]
    ] = ()  # the active hyperedges that end here, with their weights


class _StepsOnDemand:
    """A field that reads as a list of steps, and may be given a function that builds them at the first reading."""

    def __get__(self, selection: object, owner: type | None = None) -> list[Step]:
        if selection is None:
            raise AttributeError("steps")  # tells `dataclass` that the field has no default
        if callable(steps := vars(selection)["steps"]):
            steps = vars(selection)["steps"] = steps()
        return steps

    def __set__(self, selection: object, steps: list[Step] | Callable[[], list[Step]]) -> None:
        vars(selection)["steps"] = steps


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The items added after the prefix, what they add, and a number that no sequence can exceed."""

    sequence: list[str]
    value: float
    upper_bound: float
    optimal: bool
    solver: str
    seconds: float
    steps: _StepsOnDemand = _StepsOnDemand()
    cost: float | None  # None without a budget
    guarantee: float | None  # OMEGA's worst-case ratio, where the paper's theorems apply
    interrupted: bool
    notes: list[str]
    skipped: list[str] = field(
        default_factory=list
    )  # with `may_skip`, the picks whose loss leaves only `value`

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "steps": self.steps}


def explain(problem: Problem, sequence: list[int]) -> list[Step] | Callable[[], list[Step]]:
    """The steps; or where they would take a noticeable part of a time limit, a function that builds them."""
    items, start = problem.items[sequence], problem.graph.incoming.start
    edges = (start[items + 1] - start[items]).sum() + problem.graph.hyperedge_count
    is_long = len(items) * _EDGES_PER_STEP + edges > _MOST_EDGES_AT_ONCE
    build = partial(_steps, problem, items)
    return build if is_long and not callable(problem.utility) else build()


def _steps(problem: Problem, items: Ints) -> list[Step]:
    first, items = len(problem.constraints.prefix), np.r_[problem.constraints.prefix, items]
    labels = np.array([problem.graph.labels[item] for item in items.tolist()], object)
    rows = problem.graph.incoming.among(items)
    rows = rows.where((rows.item < rows.row_indices()) & (rows.weight > 0))
    heaviest_first = np.lexsort((-rows.weight, rows.row_indices()))
    tails, weights = (
        labels[rows.item[heaviest_first]].tolist(),
        rows.weight[heaviest_first].tolist(),
    )
    spans = [slice(*ends) for ends in pairwise(rows.start[first:].tolist())]
    paths = _paths_by_head(problem, items)
    if callable(problem.utility):
        gains = _called_gains(problem, problem.items.searchsorted(items[first:]).tolist())
    else:
        code, in_graph_order = problem.instance.code, rows.weight.tolist()
        fold, loops = (
            partial(combine, code),
            np.maximum(problem.graph.loop[items[first:]], 0).tolist(),
        )
        states = [
            reduce(fold, in_graph_order[span], loop)
            for span, loop in zip(spans, loops, strict=True)
        ]
        for place, label in enumerate(labels[first:] if paths else ()):
            states[place] = reduce(
                fold, (weight for _, weight in paths.get(label, ())), states[place]
            )
        gains = [worth(code, state) for state in states]
    return [
        Step(label, gain, dict(zip(tails[span], weights[span], strict=True)), paths.get(label, ()))
        for label, gain, span in zip(labels[first:].tolist(), gains, spans, strict=True)
    ]


def _paths_by_head(problem: Problem, items: Ints) -> dict[str, list[tuple[list[str], float]]]:
    """The active hyperedges that weigh anything, the heaviest first."""
    found: dict[str, list[tuple[list[str], float]]] = {}
    for path, weight in sorted(
        problem.graph.hyperedges(items), key=lambda hyperedge: -hyperedge[1]
    ):
        if weight > 0:
            found.setdefault(path[-1], []).append((path, weight))
    return found


def _called_gains(problem: Problem, sequence: list[int]) -> list[float]:
    gains: list[float] = []
    for place in range(len(sequence)):
        gains.append(problem.value(sequence[: place + 1]) - sum(gains))
    return gains
