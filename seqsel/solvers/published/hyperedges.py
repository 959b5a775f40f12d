"""A problem's hyperedges, in the form that GREEDY and Sequence-Greedy take beside its edges."""

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.jit import helper
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine

UNPLACED = -1  # the place of an item that is not in the sequence
OUT_OF_ORDER = -1  # from `missing_items`: the hyperedge can never become active

_NO_HYPEREDGES = Hyperedges(np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0))


def split_hyperedges(problem: Problem) -> tuple[Instance, Hyperedges]:
    """The instance, and the hyperedges that still lack two or more items after the prefix.

    One that lacks only its head acts as a self-loop, and is folded into the instance.
    """
    instance, constraints = problem.instance, problem.constraints
    if problem.graph.hyperedges is None:
        return instance, _NO_HYPEREDGES
    hyperedges = problem.graph.hyperedges.after(constraints.prefix, constraints.free)
    is_loop = hyperedges.lengths() == 1
    heads = hyperedges.heads()[is_loop].tolist()
    weights = hyperedges.weight[is_loop].tolist()
    base = instance.base.copy()
    solo = instance.solo.copy()
    for head, weight in zip(heads, weights, strict=True):
        base[head] = combine(instance.code, base[head], weight)
        solo[head] = max(solo[head], weight)
    return instance._replace(base=base, solo=solo), hyperedges.taking(np.flatnonzero(~is_loop))


@helper
def missing_items(hyperedges: Hyperedges, hyperedge: int, place: Ints, forward: bool) -> int:
    """How many items the hyperedge lacks, or OUT_OF_ORDER.

    Its placed items must be its first ones, in order. If not `forward`, they must be its last
    ones, and `place` counts from the end of the sequence.
    """
    first = hyperedges.start[hyperedge]
    last = hyperedges.start[hyperedge + 1] - 1
    missing = 0
    previous_place = UNPLACED
    for step in range(last - first + 1):
        entry = first + step if forward else last - step
        item_place = place[hyperedges.item[entry]]
        if item_place == UNPLACED:
            missing += 1
        elif missing > 0 or item_place < previous_place:
            return OUT_OF_ORDER
        previous_place = item_place
    return missing
