"""The result of a solve, and how it explains itself."""

from dataclasses import dataclass

import numpy as np

from seqsel.problem.instance import Problem
from seqsel.problem.utilities import combine, worth


@dataclass(frozen=True)
class Step:
    """An item, what it adds, and the earlier items that it owes this to, with their edges' weights."""

    item: str
    gain: float
    owes: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The items added after the prefix, what they add, and a number that no sequence can exceed."""

    sequence: list[str]
    value: float
    upper_bound: float
    optimal: bool
    solver: str
    seconds: float
    steps: list[Step]
    cost: float | None  # None without a budget
    guarantee: float | None  # OMEGA's worst-case ratio, where the paper's theorems apply
    interrupted: bool
    notes: list[str]


def explain(problem: Problem, sequence: list[int]) -> list[Step]:
    labels = problem.labels(sequence)
    into: dict[str, dict[str, float]] = {label: {} for label in labels}
    for tail, head, weight in problem.graph.edges_among(np.r_[problem.constraints.prefix, problem.items[sequence]]):
        if head in into:
            into[head][tail] = weight
    steps: list[Step] = []
    for place, label in enumerate(labels):
        if callable(problem.utility):
            gain = problem.value(sequence[: place + 1]) - sum(step.gain for step in steps)
        else:
            state = 0.0
            for weight in into[label].values():
                state = combine(problem.instance.code, state, weight)
            gain = worth(problem.instance.code, state)
        heaviest_first = sorted(into[label].items(), key=lambda edge: -edge[1])
        steps.append(Step(label, gain, {tail: w for tail, w in heaviest_first if tail != label and w > 0}))
    return steps
