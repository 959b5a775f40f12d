"""Local search by sifting: each item in turn moves to its best place among its neighbours.

Places are real numbers, so that a move shifts no other item, and a pass costs O(m log m). Of
equally good places a random one is taken, to cross the plateaus of sparse graphs.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import helper, kernel
from seqsel.base.primitives import WORK_PER_CALL, random_below, random_state, random_unit, sort_by
from seqsel.solvers.exact.orders.branch_and_cut import WorkLimit
from seqsel.solvers.exact.orders.cycle_cover.adjacency import BACKWARD, Adjacency, positions

_VISITS_PER_NEIGHBOUR = 8  # most of it is sorting


class _Neighbours(NamedTuple):
    place: Floats
    entry: Ints  # of the adjacency


class Sifter:
    def __init__(self, graph: Adjacency, weight: Floats) -> None:
        self._graph = graph
        self._weight = weight
        self._random = random_state(0)
        most = int(np.diff(graph.start[::2]).max())
        self._neighbours = _Neighbours(np.empty(most), np.empty(most, np.int64))

    def sifted(self, order: Ints, limit: WorkLimit) -> Ints:
        """The order after one pass. Only rounding can make it worse."""
        place = positions(order).astype(float)
        item = 0
        while item < len(order) and not limit.is_reached():
            item, visits = _sift(
                self._graph, self._weight, place, self._neighbours, self._random, item
            )
            limit.visits_left -= int(visits)
        return place.argsort(kind="stable")


@kernel
def _sift(
    graph: Adjacency,
    weight: Floats,
    place: Floats,
    neighbours: _Neighbours,
    random: Ints,
    item: int,
) -> tuple[int, int]:
    """Move the items from `item` on. Returns the next one, and the work done."""
    visits = 0
    while item < len(place) and visits < WORK_PER_CALL:
        first = graph.start[2 * item]
        count = graph.start[2 * item + 2] - first
        for index in range(count):
            neighbours.place[index] = place[graph.neighbour[first + index] >> 1]
            neighbours.entry[index] = first + index
        sort_by(neighbours.place, neighbours.entry, count)
        if count:
            passed = _best_gap(graph, weight, neighbours, count, random)
            low = neighbours.place[passed - 1] if passed else neighbours.place[0] - 1
            high = neighbours.place[passed] if passed < count else low + 1
            place[item] = low + (high - low) * random_unit(random)
        visits += _VISITS_PER_NEIGHBOUR * (count + 1)
        item += 1
    return item, visits


@helper
def _best_gap(
    graph: Adjacency, weight: Floats, neighbours: _Neighbours, count: int, random: Ints
) -> int:
    """How many of the sorted neighbours should come before the item."""
    best = 0
    gain = best_gain = 0.0
    ties = 1
    for index in range(count):
        entry = neighbours.entry[index]
        is_in_arc = graph.neighbour[entry] & 1 == BACKWARD
        gain += weight[graph.arc[entry]] if is_in_arc else -weight[graph.arc[entry]]
        has_gap = index + 1 == count or neighbours.place[index] < neighbours.place[index + 1]
        if has_gap and gain >= best_gain:
            ties = ties + 1 if gain == best_gain else 1
            if random_below(random, ties) == 0:
                best, best_gain = index + 1, gain
    return best
