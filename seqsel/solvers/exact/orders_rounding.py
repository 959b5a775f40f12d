"""An order from the LP's fractions."""

import numpy as np

from seqsel.base.compiled import Floats, Ints, helper, kernel

_PASSES = 3  # the fractions give a nearly optimal order, which only needs small repairs


def round_to_order(kept: Floats, net: Floats) -> Ints:
    """`kept[i, j]` is how much of the arc from i to j the LP keeps, and `net[i, j]` is w(i, j) - w(j, i).

    If the kept arcs are whole and have no cycle, the order is at least as good as one that keeps them all.
    """
    order = np.empty(len(kept), np.int64)
    _peel_and_repair(kept, kept.sum(axis=0), net, order)
    return order


@kernel
def _peel_and_repair(kept: Floats, against: Floats, net: Floats, order: Ints) -> None:
    for place in range(len(order)):
        first = 0
        for item in range(len(order)):
            if against[item] < against[first]:
                first = item
        order[place], against[first] = first, np.inf
        for head in range(len(order)):
            against[head] -= kept[first, head]
    for _ in range(_PASSES):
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
