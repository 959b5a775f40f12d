"""The primal heuristic: keep arcs one by one, the least broken first, unless they close a cycle.

A topological order of the kept arcs is maintained as by Marchetti-Spaccamela, Nanni and Rohnert,
"Maintaining a topological order under edge insertions" (1996), but with a search from both ends of
the new arc. An arc that already points forward is free. Any other costs at most the items between
its ends, and their arcs.

If the LP's values are whole and cover every cycle, the order breaks no more than they do.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.jit import helper, kernel
from seqsel.base.primitives import WORK_PER_CALL
from seqsel.solvers.exact.orders.branch_and_cut import WorkLimit
from seqsel.solvers.exact.orders.cycle_cover.adjacency import (
    BACKWARD,
    FORWARD,
    Adjacency,
    positions,
)

_VISITS_PER_STEP = 2  # a search jumps about in memory


class _AcyclicSubgraph(NamedTuple):
    is_kept: Flags  # by arc
    order: Ints
    position: Ints


class _Search(NamedTuple):
    is_reached: Flags  # by node; none between searches
    queue: Ints  # by side
    queued: Ints  # by side, and so are the next two
    expanded: Ints
    steps: Ints


def round_to_order(
    graph: Adjacency, weight: Floats, broken: Floats, start: Ints, limit: WorkLimit
) -> Ints:
    """`broken` is the LP's value for each arc. The order changes `start` only where it must."""
    is_kept = (broken == 0) & ~graph.is_backward(start)
    waiting = np.flatnonzero(~is_kept)
    waiting = waiting[np.lexsort((-weight[waiting], broken[waiting]))]
    subgraph = _AcyclicSubgraph(is_kept, start.astype(np.int32), positions(start))
    search = _Search(
        is_reached=np.zeros(2 * len(start), bool),
        queue=np.empty((2, len(start)), np.int32),
        queued=np.zeros(2, np.int64),
        expanded=np.zeros(2, np.int64),
        steps=np.zeros(2, np.int64),
    )
    while len(waiting) and not limit.is_reached():
        tried, visits = _keep_arcs(graph, subgraph, search, waiting)
        waiting = waiting[tried:]
        limit.visits_left -= int(visits)
    return subgraph.order


@kernel
def _keep_arcs(
    graph: Adjacency, subgraph: _AcyclicSubgraph, search: _Search, waiting: Ints
) -> tuple[int, int]:
    """Returns how many arcs were tried, and the work done."""
    tried = visits = 0
    while tried < len(waiting) and visits < WORK_PER_CALL:
        arc = waiting[tried]
        tried += 1
        first, last = subgraph.position[graph.head[arc]], subgraph.position[graph.tail[arc]]
        if last < first:
            subgraph.is_kept[arc] = True
            continue
        closes_cycle, side = _search_between(graph, subgraph, search, first, last)
        visits += _VISITS_PER_STEP * (search.steps[FORWARD] + search.steps[BACKWARD])
        if not closes_cycle:
            _shift(subgraph, search, side, first, last)
            subgraph.is_kept[arc] = True
            visits += last - first
        for side in range(2):
            for index in range(search.queued[side]):
                search.is_reached[search.queue[side, index]] = False
    return tried, visits


@helper
def _search_between(
    graph: Adjacency, subgraph: _AcyclicSubgraph, search: _Search, first: int, last: int
) -> tuple[bool, int]:
    """Whether kept arcs lead from position `first` to `last`; if not, a side that was exhausted."""
    is_reached, queue, queued, expanded, steps = search
    for side in range(2):
        root = 2 * subgraph.order[first if side == FORWARD else last] + side
        is_reached[root] = True
        queue[side, 0] = root
        queued[side], expanded[side], steps[side] = 1, 0, 0
    while True:
        side = FORWARD if steps[FORWARD] <= steps[BACKWARD] else BACKWARD
        node = queue[side, expanded[side]]
        expanded[side] += 1
        steps[side] += 1 + graph.start[node + 1] - graph.start[node]
        for entry in range(graph.start[node], graph.start[node + 1]):
            neighbour = graph.neighbour[entry]
            is_between = first <= subgraph.position[neighbour >> 1] <= last
            if is_between and not is_reached[neighbour] and subgraph.is_kept[graph.arc[entry]]:
                if is_reached[neighbour ^ 1]:
                    return True, side
                is_reached[neighbour] = True
                queue[side, queued[side]] = neighbour
                queued[side] += 1
        if expanded[side] == queued[side]:
            return False, side


@helper
def _shift(subgraph: _AcyclicSubgraph, search: _Search, side: int, first: int, last: int) -> None:
    """Move the items that `side` reached to the far end of the span, in their present order."""
    order, position = subgraph.order, subgraph.position
    vacant, step = (first, 1) if side == FORWARD else (last, -1)
    moved = 0
    for place in range(vacant, vacant + step * (last - first + 1), step):
        item = order[place]
        if search.is_reached[2 * item + side]:
            search.queue[side, moved] = 2 * item + side  # the same nodes, now sorted
            moved += 1
        else:
            order[vacant], position[item] = item, vacant
            vacant += step
    for index in range(moved):
        item = search.queue[side, index] >> 1
        order[vacant], position[item] = item, vacant
        vacant += step
