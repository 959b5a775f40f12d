"""Separation of cycle inequalities among a graph's own arcs, by bidirectional breadth-first search.

For each arc it looks for a path from the head back to the tail that makes a cycle shorter than 1.
It is a heuristic of our own: a search stops after a fixed number of nodes, which bounds its cost.
Missing a cycle only weakens the bound.

The two searches share their arrays. Node 2 * item + side is an item as one side sees it, so
`node >> 1` is the item, and `node ^ 1` is the same item on the other side.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR, csr_from_entries
from seqsel.base.jit import helper, kernel
from seqsel.solvers.bounds.cycles.cut_pool import CutPool, PairVariables, add_cycle, has_room

_FORWARD, _BACKWARD = 0, 1
_NO_ITEM = -1
_UNREACHED = 1.0  # a distance that is too long for any violated cycle
_VIOLATED_BELOW = 1 - 1e-6  # a cycle any longer is not worth adding
_MOST_REACHED = 4096  # items on one side of a search: two such sides meet in graphs of millions
_VISITS_PER_STEP = 4  # a search jumps about in memory, where a sweep runs through it
_STRIDE = 1_000_003  # a prime: spreads the searches over the graph, in case time ends first


class _TwoWayAdjacency(NamedTuple):
    """CSR over nodes: out-arcs for a forward node, and in-arcs for a backward one."""

    start: Ints
    neighbour: Ints
    pair: Ints


class _PathSearch(NamedTuple):
    distance: Floats  # by node; all _UNREACHED between searches
    reached_by: Ints  # by node, a pair
    queue: Ints


class PathSeparator:
    """Pair p is the graph's arc from `tail[p]` to `head[p]`. No cycle runs against an arc."""

    arcs_per_cycle = 8  # on average; only sizes the pool

    def __init__(self, arcs: CSR) -> None:
        self.tail = arcs.row_indices()
        self.head = arcs.item
        self.weight = arcs.weight
        node_count = 2 * (len(arcs.start) - 1)
        sources = np.concatenate([2 * self.tail + _FORWARD, 2 * self.head + _BACKWARD])
        targets = np.concatenate([2 * self.head + _FORWARD, 2 * self.tail + _BACKWARD])
        pair_numbers = np.tile(np.arange(len(arcs.item), dtype=float), 2)  # carried as weights
        by_source = csr_from_entries(sources, targets, pair_numbers, node_count)
        self._adjacency = _TwoWayAdjacency(
            start=by_source.start.astype(np.int32),
            neighbour=by_source.item,
            pair=by_source.weight.astype(np.int32),
        )
        self._search = _PathSearch(
            distance=np.full(node_count, _UNREACHED),
            reached_by=np.zeros(node_count, np.int32),
            queue=np.empty(2 * _MOST_REACHED, np.int32),
        )

    def separate(self, pool: CutPool, pairs: PairVariables, visits: int) -> None:
        _separate(pool, pairs, self.tail, self.head, self._adjacency, self._search, visits)


@kernel
def _separate(
    pool: CutPool,
    pairs: PairVariables,
    tail: Ints,
    head: Ints,
    adjacency: _TwoWayAdjacency,
    search: _PathSearch,
    visits: int,
) -> None:
    """Close each arc with a path of few arcs, going on from the pool's cursor."""
    pair_count = len(tail)
    stride = _STRIDE if pair_count % _STRIDE else 1  # coprime, so that every pair has its turn
    visit_limit = pool.counters.visits + visits
    for _ in range(pair_count):
        if pool.counters.visits > visit_limit or not has_room(pool, 1):
            break
        pool.counters.cursor += 1
        pair = pool.counters.cursor * stride % pair_count
        roots = (2 * head[pair] + _FORWARD, 2 * tail[pair] + _BACKWARD)
        length_limit = _VIOLATED_BELOW - max(0.0, pairs.broken[pair])
        meeting = _meeting_item(pool, pairs, adjacency, search, roots, length_limit)
        if meeting == _NO_ITEM:
            continue

        # Write the arc, and then the way back from the meeting to each root.
        end = pool.start[pool.counters.cycles] + 1
        pool.arc[end - 1] = 2 * pair
        for side in range(2):
            nearer_root = tail if side == _FORWARD else head
            node = 2 * meeting + side
            while node != roots[side] and end < len(pool.arc):
                pool.arc[end] = 2 * search.reached_by[node]
                node = 2 * nearer_root[search.reached_by[node]] + side
                end += 1
        if end < len(pool.arc):
            add_cycle(pool, pairs, end)


@helper
def _meeting_item(
    pool: CutPool,
    pairs: PairVariables,
    adjacency: _TwoWayAdjacency,
    search: _PathSearch,
    roots: tuple[int, int],
    length_limit: float,
) -> int:
    """Where paths from the two roots meet, together shorter than `length_limit`; or _NO_ITEM."""
    distance, reached_by, queue = search
    queue[0], queue[1] = roots
    distance[roots[0]] = distance[roots[1]] = 0.0
    queued = 2
    expanded = 0
    steps = 1
    meeting = _NO_ITEM
    while expanded < queued < len(queue) and meeting == _NO_ITEM:
        node = queue[expanded]
        expanded += 1
        steps += adjacency.start[node + 1] - adjacency.start[node]
        for entry in range(adjacency.start[node], adjacency.start[node + 1]):
            neighbour = adjacency.neighbour[entry]
            pair = adjacency.pair[entry]
            length = distance[node] + max(0.0, pairs.broken[pair])
            if length < length_limit and length < distance[neighbour] and queued < len(queue):
                distance[neighbour] = length
                reached_by[neighbour] = pair
                queue[queued] = neighbour
                queued += 1
                whole_length = length + distance[neighbour ^ 1]
                if whole_length < length_limit:
                    meeting = neighbour >> 1
                    length_limit = whole_length
    for index in range(queued):
        distance[queue[index]] = _UNREACHED
    pool.counters.visits += _VISITS_PER_STEP * steps
    return meeting
