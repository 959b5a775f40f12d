"""Finds cycles that are too short among a graph's own arcs, searching from both ends of an arc at once."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR, csr_from_entries
from seqsel.base.jit import helper, kernel
from seqsel.solvers.bounds.cycles.cut_pool import Pairs, Pool, admit, has_room

_SHORT = 1 - 1e-6  # a cycle any longer is not worth a price
_MOST_REACHED = 4096  # items on one side of a search: two such sides meet in graphs of millions
_VISITS_PER_LINK = 4  # a search jumps about in memory, where a sweep runs through it
_STRIDE = (
    1_000_003  # a prime: spreads the searches over the graph, in case time ends before they do
)


class Links(NamedTuple):
    """Side 0 goes forwards and side 1 backwards. Node 2 * item + side lists its arcs as `CSR` would."""

    start: Ints
    node: Ints
    pair: Ints


class Search(NamedTuple):
    distance: Floats  # by node; 1 if it has not been reached
    via: Ints  # by node, the pair that reached it
    queue: Ints


class ShortCycles:
    longest = 8  # on average; only sizes the pool

    def __init__(self, rows: CSR) -> None:
        self.tail, self.head, self.weight = rows.row_indices(), rows.item, rows.weight
        nodes, numbers = 2 * (len(rows.start) - 1), np.arange(len(rows.item), dtype=np.int32)
        ends = np.r_[2 * self.tail, 2 * self.head + 1], np.r_[2 * self.head, 2 * self.tail + 1]
        links = csr_from_entries(*ends, np.r_[numbers, numbers].astype(float), nodes)
        self._links = Links(
            start=links.start.astype(np.int32), node=links.item, pair=links.weight.astype(np.int32)
        )
        self._search = Search(
            distance=np.ones(nodes),
            via=np.zeros(nodes, np.int32),
            queue=np.empty(2 * _MOST_REACHED, np.int32),
        )

    def find(self, pool: Pool, pairs: Pairs, visits: int) -> None:
        _find(pool, pairs, self.tail, self.head, self._links, self._search, visits)


@kernel
def _find(
    pool: Pool, pairs: Pairs, tail: Ints, head: Ints, links: Links, search: Search, visits: int
) -> None:
    """Close each arc with a path of few arcs, going on from the last call's arc."""
    enough = pool.counters.visits + visits
    for _ in range(len(tail)):
        if pool.counters.visits > enough or not has_room(pool, 1):
            break
        pool.counters.cursor += 1
        pair = pool.counters.cursor * (_STRIDE if len(tail) % _STRIDE else 1) % len(tail)
        ends = (2 * head[pair], 2 * tail[pair] + 1)
        meeting = _meet(pool, pairs, links, search, ends, _SHORT - max(0.0, pairs.broken[pair]))
        if meeting < 0:
            continue
        end = pool.start[pool.counters.cycles] + 1
        pool.arc[end - 1] = 2 * pair
        for side in range(2):
            node = 2 * meeting + side
            while node != ends[side] and end < len(pool.arc):
                pool.arc[end] = 2 * search.via[node]
                node = 2 * (head if side else tail)[search.via[node]] + side
                end += 1
        if end < len(pool.arc):
            admit(pool, pairs, end)


@helper
def _meet(
    pool: Pool, pairs: Pairs, links: Links, search: Search, ends: tuple[int, int], allowed: float
) -> int:
    """An item at which paths from the two ends meet, together shorter than `allowed`; or -1."""
    distance, queue = search.distance, search.queue
    queue[0], queue[1] = ends
    distance[ends[0]] = distance[ends[1]] = 0.0
    done, queued, meeting, visits = 0, 2, -1, 1
    while done < queued < len(queue) and meeting < 0:
        node = queue[done]
        done += 1
        visits += links.start[node + 1] - links.start[node]
        for link in range(links.start[node], links.start[node + 1]):
            other, reach = (
                links.node[link],
                distance[node] + max(0.0, pairs.broken[links.pair[link]]),
            )
            if reach < allowed and reach < distance[other] and queued < len(queue):
                distance[other], search.via[other], queue[queued] = reach, links.pair[link], other
                queued += 1
                if reach + distance[other ^ 1] < allowed:
                    meeting, allowed = other >> 1, reach + distance[other ^ 1]
    for place in range(queued):
        distance[queue[place]] = 1.0
    pool.counters.visits += _VISITS_PER_LINK * visits
    return meeting
