"""An order from the LP's fractions."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import helper, kernel

# Repairs are a few passes of reinsertion. Where weights tie it takes many to cross a plateau, so small graphs get more.
_LEAST_PASSES, _MOST_PASSES, _STEPS = 3, 30, 500_000


def round_to_order(kept: Floats, net: Floats) -> Ints:
    """`kept[i, j]` is how much of the arc from i to j the LP keeps, and `net[i, j]` is w(i, j) - w(j, i).

    If the kept arcs are whole and have no cycle, the order is at least as good as one that keeps them all.
    """
    order = np.empty(len(kept), np.int64)
    passes = max(_LEAST_PASSES, min(_MOST_PASSES, _STEPS // net.size))
    _peel_and_repair(kept, kept.sum(axis=0), net, order, passes)
    return order


@kernel
def _peel_and_repair(kept: Floats, against: Floats, net: Floats, order: Ints, passes: int) -> None:
    for place in range(len(order)):
        first = 0
        for item in range(len(order)):
            if against[item] < against[first]:
                first = item
        order[place], against[first] = first, np.inf
        for head in range(len(order)):
            against[head] -= kept[first, head]
    for _ in range(passes):
        for place in range(len(order)):
            _reinsert(net, order, place)


@helper
def _reinsert(net: Floats, order: Ints, place: int) -> None:
    """Move an item to its best place: of equally good ones the last tried, so as to cross plateaus."""
    item, target, most = order[place], place, 0.0
    for step in range(-1, 2, 2):
        gain = 0.0
        for other in range(place + step, -1 if step < 0 else len(order), step):
            gain -= step * net[item, order[other]]
            if gain >= most:
                target, most = other, gain
    step = 1 if target > place else -1
    for other in range(place, target, step):
        order[other] = order[other + step]
    order[target] = item
