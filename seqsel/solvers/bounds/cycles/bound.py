"""The bound from cycle inequalities: any order of all the items breaks an edge of every cycle.

More items never hurt, so it holds for any k and any constraints.
"""

import math

import numpy as np

from seqsel.problem.instance import Problem
from seqsel.solvers.bounds.cycles.arcs import net_arcs, single_gains, strong_components
from seqsel.solvers.bounds.cycles.packing import ROUNDING, Packing
from seqsel.solvers.bounds.quick import quick_bound
from seqsel.solvers.contract import Deadline
from seqsel.solvers.incumbent import Incumbent

_LEAST_TAKEN = 0.6  # of the items: with fewer, leaving items out loses more than cycles do
_USUALLY_KEPT = (
    0.6  # of the edges' weight: any order or its reverse keeps half, and the LP keeps more
)
_EFFORT = 100_000_000  # edge visits, if there is no deadline
# Seconds for each edge or pair, in steps that cannot be cut short: setting up, and the end of a round.
_TO_SET_UP, _TO_FINISH = 3e-7, 4e-8
_PATIENCE = 8  # rounds
_WORTHWHILE = 0.003  # of the gap: what those rounds must close for more to follow


def suits(problem: Problem) -> bool:
    if (
        callable(problem.utility)
        or problem.k < _LEAST_TAKEN * problem.size
        or problem.topological is not None
    ):
        return False
    alone, gains = single_gains(problem.instance)
    return bool(alone + _USUALLY_KEPT * gains.sum() < quick_bound(problem))


def has_time_to_start(problem: Problem, deadline: Deadline) -> bool:
    return deadline.left() > _TO_SET_UP * len(problem.instance.incoming.item)


def tighten(best: Incumbent, deadline: Deadline) -> None:
    if not has_time_to_start(best.problem, deadline):
        return
    rows, ceiling = net_arcs(best.problem.instance)
    ceiling *= 1 + ROUNDING
    best.tighten(ceiling)
    if best.proven or deadline.passed():
        return
    component = strong_components(rows)
    sizes = np.bincount(component)
    if len(sizes) > 1:
        rows = rows.where(component[rows.row_indices()] == component[rows.item]).among(
            (sizes[component] > 1).nonzero()[0]
        )
    if len(rows.item) == 0 or deadline.passed():
        return
    packing, bounds = Packing(rows), [ceiling]
    effort = math.inf if deadline.is_set else _EFFORT
    if deadline.is_set:
        deadline = Deadline(deadline.left() - _TO_FINISH * len(packing.weight))
    while not (
        best.proven
        or deadline.passed()
        or packing.visits > effort
        or _has_stalled(bounds, best.value)
    ):
        packing.improve(deadline)
        bounds.append(min(bounds[-1], ceiling - packing.loss * packing.unit))
        best.tighten(bounds[-1])


def _has_stalled(bounds: list[float], value: float) -> bool:
    """The gap is measured to the value, or if that is far off, by what the cycles have taken so far."""
    gap = min(bounds[-1] - value, bounds[0] - bounds[-1])
    return len(bounds) > _PATIENCE and bounds[-1 - _PATIENCE] - bounds[-1] <= _WORTHWHILE * gap
