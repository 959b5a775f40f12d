"""The primal heuristic: an order from the LP's fractions.

It sorts the kept arcs topologically, as far as they allow, and improves that order by local search
with insertion moves, the usual neighbourhood for linear ordering. Each pass costs O(n²).
"""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import helper, kernel

# Where weights tie it takes many passes to cross a plateau, so small graphs get more.
_FEWEST_PASSES = 3
_MOST_PASSES = 30
_EFFORT = 500_000  # passes times n²


def round_to_order(kept: Floats, net_weight: Floats) -> Ints:
    """`kept[i, j]` is how much the LP keeps of that arc; `net_weight[i, j]` is w(i, j) - w(j, i).

    If the kept arcs are whole and have no cycle, the order is as good as one that keeps them all.
    """
    order = np.empty(len(kept), np.int64)
    passes = max(_FEWEST_PASSES, min(_MOST_PASSES, _EFFORT // net_weight.size))
    _sort_and_improve(kept, kept.sum(axis=0), net_weight, order, passes)
    return order


@kernel
def _sort_and_improve(
    kept: Floats, in_degree: Floats, net_weight: Floats, order: Ints, passes: int
) -> None:
    size = len(order)
    # Kahn's algorithm, with the least fractional in-degree in place of none.
    for position in range(size):
        source = 0
        for item in range(size):
            if in_degree[item] < in_degree[source]:
                source = item
        order[position] = source
        in_degree[source] = np.inf
        for head in range(size):
            in_degree[head] -= kept[source, head]
    for _ in range(passes):
        for position in range(size):
            _reinsert(net_weight, order, position)


@helper
def _reinsert(net_weight: Floats, order: Ints, position: int) -> None:
    """Move an item to its best position: of equal ones the last tried, so as to cross plateaus."""
    item = order[position]
    target = position
    best_gain = 0.0
    gain = 0.0
    for earlier in range(position - 1, -1, -1):
        gain += net_weight[item, order[earlier]]
        if gain >= best_gain:
            target, best_gain = earlier, gain
    gain = 0.0
    for later in range(position + 1, len(order)):
        gain -= net_weight[item, order[later]]
        if gain >= best_gain:
            target, best_gain = later, gain

    step = 1 if target > position else -1
    for vacant in range(position, target, step):
        order[vacant] = order[vacant + step]
    order[target] = item
