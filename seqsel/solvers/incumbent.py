"""The best sequence so far and the best bound so far, which the anytime solvers improve in turn."""

import math
from collections.abc import Callable, Iterable
from itertools import chain

import numpy as np

from seqsel.base.compiled import Floats, Ints
from seqsel.base.primitives import TIE
from seqsel.problem.instance import Problem
from seqsel.solvers.contract import Outcome
from seqsel.solvers.reorder import reorder

# A value this close to a bound counts as optimal.
PROOF_GAP = 1e-10


def meets(value: float, bound: float) -> bool:
    """Whether a bound proves a value optimal, with room for summing the value in another order."""
    return bool(bound <= value * (1 + 2 * PROOF_GAP))


def first_that_fit(problem: Problem, preferred: Iterable[int]) -> list[int]:
    """The required items, and as many of `preferred` as k and the budget allow."""
    instance = problem.instance
    taken = dict.fromkeys(instance.required.nonzero()[0].tolist())
    spent = float(instance.cost[instance.required].sum())
    for item in preferred:
        if len(taken) == problem.k:
            break
        if item not in taken and spent + instance.cost[item] <= instance.budget:
            taken[int(item)] = None
            spent += instance.cost[item]
    return list(taken)


class Incumbent:
    def __init__(self, problem: Problem, rank: Ints, start: list[int], bound: float) -> None:
        self.problem, self.rank, self.bound = problem, rank, bound
        self.sequence = self._completed(reorder(first_that_fit(problem, start), rank))
        self.value = problem.value(self.sequence)
        self.promise: Floats | None = None  # per item, from a relaxation: where better sequences may lie

    @property
    def proven(self) -> bool:
        return self.bound <= self.to_beat

    @property
    def to_beat(self) -> float:
        return self.value * (1 + PROOF_GAP)

    def offer(self, sequence: list[int] | Ints) -> None:
        instance, sequence = self.problem.instance, self._completed([int(item) for item in sequence])
        if instance.required[sequence].sum() < instance.required.sum():
            return
        if (value := self.problem.value(sequence)) > self.value * (1 + TIE):
            self.sequence, self.value = sequence, value

    def tighten(self, bound: float) -> None:
        self.bound = min(self.bound, max(bound, self.value))

    def improved_by(self, work: Callable[["Incumbent"], None]) -> Outcome:
        """Run `work`, and keep what it has found if Ctrl-C cuts it short."""
        try:
            work(self)
        except KeyboardInterrupt:
            return Outcome(self.sequence, self.bound, interrupted=True)
        return Outcome(self.sequence, self.bound)

    def _completed(self, sequence: list[int]) -> list[int]:
        """More items never hurt, so there are k of them, unless they would spend a budget for nothing."""
        if len(sequence) < self.problem.k and self.problem.instance.budget == math.inf:
            best_alone = np.argsort(-self.problem.instance.base, kind="stable")[: self.problem.k].tolist()
            sequence = list(dict.fromkeys(chain(sequence, best_alone)))[: self.problem.k]
        return sequence if self.problem.topological is None else reorder(sequence, self.rank)
