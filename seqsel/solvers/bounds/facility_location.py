"""The bound of facility location, for any graph under `max`.

Give each head a level, no lower than its base. It is worth at most that level, plus what each edge from a chosen
tail has above it. So an item's load is its level plus the excess of its out-edges, and the k largest loads bound
the optimum. Subgradient steps raise a level where several chosen tails exceed it, and lower it where none does.
"""

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import MAX
from seqsel.solvers.bounds.knapsack import Places
from seqsel.solvers.bounds.quick import credits
from seqsel.solvers.bounds.rounding import offer_rounded
from seqsel.solvers.contract import Deadline
from seqsel.solvers.incumbent import Incumbent

_EFFORT = 60_000_000  # items and edges visited, which take about half a second
_STEP_COST = 10_000  # NumPy's overhead for a step, in the same unit
_PRICED_STEP_COST = (
    6  # a step under a budget bisects for a price, and takes this many times as long
)
_FIRST_STEP, _LAST_STEP = (
    1.0,
    0.001,
)  # of the step that would close the gap if the bound were linear
_PATIENCE = 30  # steps without a better bound, after which they are halved
_PROGRESS = 1e-4  # of the gap: a smaller gain does not count as better
_MEMORY = 0.7  # the last direction's part in the next, which damps zigzags
_AVERAGING = 0.05  # the latest set's part in an item's presence
_STEPS_PER_OFFER = 20  # scoring a set costs about as much as several steps
_REACH = 8  # edges are kept at hand down to this many of the latest moves below a level
_ROUNDING = 1 + 1e-12  # for sums of numbers that are not negative


def suits(problem: Problem) -> bool:
    return problem.instance.code == MAX


def tighten(best: Incumbent, deadline: Deadline) -> None:
    problem, instance = best.problem, best.problem.instance
    if best.proven or deadline.passed():
        return
    places, edges = Places(instance), _HighEdges(instance)
    level = top = credits(problem, 1)[1]
    direction, presence, move = (
        np.zeros(problem.size),
        np.zeros(problem.size),
        np.zeros(problem.size),
    )
    step, least, stalled, steps = _FIRST_STEP, np.inf, 0, 0
    step_cost = (_STEP_COST + problem.size) * (_PRICED_STEP_COST if instance.budget < np.inf else 1)
    while step > _LAST_STEP and not best.proven:
        excess = edges.excess_over(level, move)
        load = level + np.bincount(edges.tail, excess, problem.size)
        bound, taken = places.fill(load)
        presence += _AVERAGING * (taken - presence)
        stalled = 0 if bound < least - _PROGRESS * (bound - best.value) else stalled + 1
        if bound < least:
            least, best.promise = bound, load
            best.tighten(bound * _ROUNDING)
        if stalled == _PATIENCE:
            step, stalled = step / 2, 0
        steps += 1
        if deadline.passed() or (
            not deadline.is_set and edges.visits + steps * step_cost > _EFFORT
        ):
            return
        slope = taken - np.bincount(edges.head, taken[edges.tail] * (excess > 0), problem.size)
        slope[((level <= instance.base) & (slope > 0)) | ((level >= top) & (slope < 0))] = 0
        if steps % _STEPS_PER_OFFER == 0 or not slope.any():
            offer_rounded(best, presence)
            offer_rounded(best, taken)
        direction = slope + _MEMORY * direction
        if not slope.any() or not direction.any():
            return
        move = direction * (
            step * (bound - best.value) / max(np.square(direction).sum(), np.square(slope).sum())
        )
        level = np.clip(level - move, instance.base, top)


class _HighEdges:
    """The edges near or above their head's level, which on a dense graph are few."""

    def __init__(self, instance: Instance) -> None:
        self._incoming, self._heads = instance.incoming, instance.incoming.row_indices()
        self._floor = np.full(len(instance.base), np.inf)
        self._visits_since, self.visits = 0, 0

    def excess_over(self, level: Floats, move: Floats) -> Floats:
        # Choosing afresh also sheds edges, which pays once the steps since have cost several times as much.
        if (level < self._floor).any() or self._visits_since > _REACH * len(self._heads):
            self._floor = level - _REACH * np.maximum(np.abs(move), np.abs(move).mean())
            kept = np.flatnonzero(
                self._incoming.weight > self._floor.repeat(self._incoming.lengths())
            )
            self.tail, self.head = (
                self._incoming.item[kept].astype(np.intp),
                self._heads[kept].astype(np.intp),
            )
            self._weight, self._visits_since = self._incoming.weight[kept], 0
            self.visits += len(self._heads) // 2
        self._visits_since += len(self.head)
        self.visits += len(self.head)
        return np.maximum(self._weight - level[self.head], 0)
