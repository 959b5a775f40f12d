"""The best sequence so far and the best bound so far, which the anytime solvers improve in turn."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.primitives import TIE
from seqsel.problem.closures import prerequisite_closure, take_closures
from seqsel.problem.instance import Problem
from seqsel.solvers.contract import Outcome

# A value this close to a bound counts as optimal.
PROOF_GAP = 1e-10


def meets(value: float, bound: float) -> bool:
    """Whether a bound proves a value optimal, with room for summing the value in another order."""
    return bool(bound <= value * (1 + 2 * PROOF_GAP))


def first_that_fit(problem: Problem, preferred: Iterable[int]) -> list[int]:
    """The required items, and as many of `preferred` as k and the budget allow, each after its chain of needs."""
    given = preferred if isinstance(preferred, np.ndarray) else np.fromiter(preferred, np.int64)
    return _fitting(
        problem, np.concatenate([problem.instance.required.nonzero()[0], given])
    ).tolist()


def needs_first(problem: Problem, sequence: Ints) -> Ints:
    """A sequence that holds all that it needs, with each need moved ahead of the first item that needs it."""
    return prerequisite_closure(problem.instance.needs, sequence) if problem.has_needs else sequence


def is_allowed(problem: Problem, sequence: Ints) -> bool:
    """Whether it keeps to k, the budget, the required items and the needs, with no item twice."""
    instance, length = problem.instance, len(sequence)
    place = np.full(problem.size, length)
    place[sequence] = np.arange(length)
    if (
        length > problem.k
        or np.count_nonzero(place < length) < length
        or (place[instance.required] == length).any()
    ):
        return False
    if problem.has_needs:
        needing = place.repeat(instance.needs.lengths())
        if ((place[instance.needs.item] >= needing) & (needing < length)).any():
            return False
    return bool(instance.cost[sequence].sum() <= instance.budget)


def _fitting(problem: Problem, preferred: Ints) -> Ints:
    instance = problem.instance
    if problem.has_needs:
        return take_closures(instance.needs, instance.cost, preferred, problem.k, instance.budget)
    first_place = np.full(problem.size, len(preferred))
    np.minimum.at(first_place, preferred, np.arange(len(preferred)))
    waiting = preferred[first_place[preferred] == np.arange(len(preferred))]
    taken, places, funds = [waiting[:0]], problem.k, instance.budget
    while places and len(waiting := waiting[instance.cost[waiting] <= funds]):
        spent = instance.cost[waiting[:places]].cumsum()
        count = int(spent.searchsorted(funds, "right"))
        taken.append(waiting[:count])
        waiting, places, funds = waiting[count:], places - count, funds - spent[count - 1]
    return np.concatenate(taken)


class Incumbent:
    def __init__(self, problem: Problem, rank: Ints, start: list[int], bound: float) -> None:
        self.problem, self.rank, self.bound = problem, rank, problem.rounded_down(bound)
        self.promise: Floats | None = (
            None  # per item, from a relaxation: where better sequences may lie
        )
        fitting = np.array(first_that_fit(problem, start), np.int64)
        sequence = self._completed(needs_first(problem, self._by_rank(fitting)))
        self.sequence: list[int] = sequence.tolist()
        self.value = problem.value(sequence)
        if problem.topological is None and not np.array_equal(start, sequence[: len(start)]):
            self.offer(start)  # its own order may be the better one

    @property
    def proven(self) -> bool:
        return self.bound <= self.to_beat

    @property
    def to_beat(self) -> float:
        """Only a value or a bound above this is of interest."""
        return max(self.value * (1 + PROOF_GAP), self.problem.just_below_next(self.value))

    def offer(self, sequence: list[int] | Ints) -> None:
        """Keep `sequence` if it is allowed and better. Its order stands, unless there is a topological one."""
        offered = self._completed(np.asarray(sequence, np.int64))
        if is_allowed(self.problem, offered) and (
            value := self.problem.value(offered)
        ) > self.value * (1 + TIE):
            self.sequence, self.value = offered.tolist(), value

    def tighten(self, bound: float) -> None:
        self.bound = min(self.bound, max(self.problem.rounded_down(bound), self.value))

    def improved_by(self, work: Callable[["Incumbent"], None]) -> Outcome:
        """Run `work`, and keep what it has found if Ctrl-C cuts it short."""
        try:
            work(self)
        except KeyboardInterrupt:
            return Outcome(self.sequence, self.bound, interrupted=True)
        return Outcome(self.sequence, self.bound)

    def _completed(self, sequence: Ints) -> Ints:
        """More items never hurt, so there are k of them, unless they would spend a budget for nothing."""
        problem = self.problem
        if len(sequence) < problem.k and problem.instance.budget == math.inf:
            sequence = _fitting(problem, np.concatenate([sequence, self._fillers]))
        return sequence if problem.topological is None else self._by_rank(sequence)

    @cached_property
    def _fillers(self) -> Ints:
        """Those worth most alone go first. Under needs, an order follows in which any number of items fit."""
        best_alone = np.argsort(-self.problem.instance.base, kind="stable")[: self.problem.k]
        return np.concatenate([best_alone, needs_first(self.problem, best_alone)])

    def _by_rank(self, items: Ints) -> Ints:
        return items[self.rank[items].argsort()]
