"""Separation of cycle inequalities: the cycles that are shorter than 1 under the LP's values.

Every cycle holds a backward arc of any order, so it is enough to close each of those with a
shortest path, found by Dijkstra's algorithm from both ends. A search costs O(m log m) at worst.

Shortest cycles tend to share arcs, and the LP would cover them all by breaking one. So each cycle
that is found uses up weight on its arcs, as in the local-ratio method, and the arcs with none left
grow longer for the round's later searches. A round that finds nothing has changed no length.

Short cycles come first: long searches are abandoned, until they outnumber the cycles found.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import Record, helper, kernel, record
from seqsel.base.primitives import WORK_PER_CALL
from seqsel.solvers.exact.orders.branch_and_cut import WorkLimit
from seqsel.solvers.exact.orders.cycle_cover.adjacency import BACKWARD, FORWARD, Adjacency

_LEAST_VIOLATION = 1e-4  # well above HiGHS's tolerance, so that no row is found twice
_CLOSED = 1.0  # a length, or a distance, that is too long for any violated cycle
_NO_ITEM = -1
_VISITS_PER_STEP = 5  # a search jumps about in memory
_FIRST_MOST_STEPS = 1000  # in a search
_STEP_GROWTH = 2
_MOST_CYCLES_PER_ARC = 10
# The cycles that prove an order optimal each hold just one of its backward arcs.
_HOPS_PER_BACKWARD_ARC = 20
_ENTRIES_PER_ARC = 4  # room for a round's cycles


class _Round(NamedTuple):
    length: Floats  # by arc
    weight_left: Floats
    cycle_start: Ints
    cycle_arc: Ints
    counters: Record


class _Search(NamedTuple):
    distance: Floats  # by node; all _CLOSED between searches
    reached_by: Ints  # by node, an arc
    reached: Ints  # the nodes that have a distance
    # A binary heap for each side. A node enters again when its distance falls.
    heap_key: Floats
    heap_node: Ints
    heap_size: Ints
    steps: Ints  # by side


class Separator:
    def __init__(self, graph: Adjacency) -> None:
        self._graph = graph
        nodes, arcs = len(graph.start) - 1, len(graph.tail)
        # Added to each length, so that of equally short cycles the one with fewest arcs wins.
        self._hop_length = _LEAST_VIOLATION / nodes
        self._most_steps = _FIRST_MOST_STEPS
        self._search = _Search(
            distance=np.full(nodes, _CLOSED),
            reached_by=np.zeros(nodes, np.int32),
            reached=np.empty(nodes, np.int32),
            heap_key=np.empty((2, arcs + 1)),
            heap_node=np.empty((2, arcs + 1), np.int32),
            heap_size=np.zeros(2, np.int64),
            steps=np.zeros(2, np.int64),
        )

    def violated_cycles(
        self, broken: Floats, weight: Floats, order: Ints, limit: WorkLimit
    ) -> CSR | None:
        """A row of arcs for each cycle; or None, if the limit came before the first was found."""
        while not limit.is_reached():
            found = self._search_round(broken, weight, order, limit)
            counters = found.counters
            if counters.abandoned > counters.cycles:
                self._most_steps *= _STEP_GROWTH
            if counters.cycles or not (counters.abandoned or limit.is_reached()):
                start = found.cycle_start[: counters.cycles + 1]
                return CSR(start, found.cycle_arc[: start[-1]], np.ones(start[-1]))
        return None

    def _search_round(
        self, broken: Floats, weight: Floats, order: Ints, limit: WorkLimit
    ) -> _Round:
        is_backward = self._graph.is_backward(order)
        waiting = np.flatnonzero(is_backward & (broken < 1))
        waiting = waiting[np.argsort(broken[waiting], kind="stable")]
        found = _Round(
            length=broken + self._hop_length * np.where(is_backward, _HOPS_PER_BACKWARD_ARC, 1),
            weight_left=weight.copy(),
            cycle_start=np.zeros(_MOST_CYCLES_PER_ARC * len(waiting) + 1, np.int64),
            cycle_arc=np.empty(_ENTRIES_PER_ARC * len(broken) + len(order), np.int32),
            counters=record(cycles=0, abandoned=0, visits=0, most_steps=self._most_steps),
        )
        for _ in range(_MOST_CYCLES_PER_ARC):
            is_fruitful = np.zeros(len(waiting), bool)
            tried = 0
            while tried < len(waiting) and not limit.is_reached():
                tried += _close_arcs(
                    self._graph, self._search, found, waiting[tried:], is_fruitful[tried:]
                )
                limit.visits_left -= int(found.counters.visits)
            waiting = waiting[is_fruitful]
        return found


@kernel
def _close_arcs(
    graph: Adjacency, search: _Search, found: _Round, waiting: Ints, is_fruitful: Flags
) -> int:
    """Seek one cycle through each arc. Returns how many were tried."""
    counters = found.counters
    counters.visits = 0
    item_count = len(search.distance) // 2
    tried = 0
    while tried < len(waiting) and counters.visits < WORK_PER_CALL:
        arc = waiting[tried]
        has_room = found.cycle_start[counters.cycles] + item_count <= len(found.cycle_arc)
        if has_room and found.length[arc] < _CLOSED:
            meeting = _meeting_item(graph, search, found, arc)
            counters.visits += _VISITS_PER_STEP * (search.steps[FORWARD] + search.steps[BACKWARD])
            if meeting == _NO_ITEM:
                found.length[arc] = _CLOSED  # it is on no violated cycle that is in reach
            else:
                _record_cycle(graph, search, found, arc, meeting)
                is_fruitful[tried] = True
        tried += 1
    return tried


@helper
def _meeting_item(graph: Adjacency, search: _Search, found: _Round, arc: int) -> int:
    """An item on the shortest path from the arc's head to its tail, if that is short enough."""
    distance, steps, heap_key = search.distance, search.steps, search.heap_key
    length, counters = found.length, found.counters
    for side in range(2):
        root = 2 * (graph.head[arc] if side == FORWARD else graph.tail[arc]) + side
        search.heap_size[side] = steps[side] = 0
        distance[root] = 0.0
        search.reached[side] = root
        _push(search, side, 0.0, root)
    reached = 2
    shortest = 1 - _LEAST_VIOLATION - length[arc]
    meeting = _NO_ITEM
    while _may_find_shorter(search, shortest):
        if meeting == _NO_ITEM and steps[FORWARD] + steps[BACKWARD] > counters.most_steps:
            counters.abandoned += 1
            break
        side = FORWARD if steps[FORWARD] <= steps[BACKWARD] else BACKWARD
        key, node = heap_key[side, 0], search.heap_node[side, 0]
        _pop(search, side)
        if key > distance[node]:
            continue
        steps[side] += 4 + graph.start[node + 1] - graph.start[node]
        for entry in range(graph.start[node], graph.start[node + 1]):
            neighbour = graph.neighbour[entry]
            further = key + length[graph.arc[entry]]
            if further >= shortest or further >= distance[neighbour]:
                continue
            if distance[neighbour] == _CLOSED:
                search.reached[reached] = neighbour
                reached += 1
            distance[neighbour] = further
            search.reached_by[neighbour] = graph.arc[entry]
            _push(search, side, further, neighbour)
            if further + distance[neighbour ^ 1] < shortest:
                shortest, meeting = further + distance[neighbour ^ 1], neighbour >> 1
    _forget(search, reached)
    return meeting


@helper
def _may_find_shorter(search: _Search, shortest: float) -> bool:
    if search.heap_size[FORWARD] == 0 or search.heap_size[BACKWARD] == 0:
        return False
    return search.heap_key[FORWARD, 0] + search.heap_key[BACKWARD, 0] < shortest


@helper
def _forget(search: _Search, reached: int) -> None:
    for index in range(reached):
        search.distance[search.reached[index]] = _CLOSED


@helper
def _record_cycle(graph: Adjacency, search: _Search, found: _Round, arc: int, meeting: int) -> None:
    """Write the arc, and the way back from the meeting to each of its ends."""
    start = found.cycle_start[found.counters.cycles]
    found.cycle_arc[start] = arc
    end = start + 1
    for side in range(2):
        nearer_root = graph.tail if side == FORWARD else graph.head
        root = graph.head[arc] if side == FORWARD else graph.tail[arc]
        item = meeting
        while item != root:
            step = search.reached_by[2 * item + side]
            found.cycle_arc[end] = step
            end += 1
            item = nearer_root[step]
    found.counters.cycles += 1
    found.cycle_start[found.counters.cycles] = end
    _use_up_weight(found, found.cycle_arc[start:end])


@helper
def _use_up_weight(found: _Round, cycle: Ints) -> None:
    """The arcs that have none left share what the cycle lacks of length 1."""
    lightest = np.inf
    violation = 1.0
    for arc in cycle:
        lightest = min(lightest, found.weight_left[arc])
        violation -= found.length[arc]
    spent = 0
    for arc in cycle:
        found.weight_left[arc] -= lightest
        if found.weight_left[arc] == 0:
            spent += 1
    for arc in cycle:
        if found.weight_left[arc] == 0:
            found.length[arc] += violation / spent


@helper
def _push(search: _Search, side: int, key: float, node: int) -> None:
    keys, nodes = search.heap_key, search.heap_node
    hole = search.heap_size[side]
    search.heap_size[side] += 1
    while hole > 0 and keys[side, (hole - 1) >> 1] > key:
        parent = (hole - 1) >> 1
        keys[side, hole], nodes[side, hole] = keys[side, parent], nodes[side, parent]
        hole = parent
    keys[side, hole], nodes[side, hole] = key, node


@helper
def _pop(search: _Search, side: int) -> None:
    keys, nodes = search.heap_key, search.heap_node
    search.heap_size[side] -= 1
    size = search.heap_size[side]
    key, node = keys[side, size], nodes[side, size]
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and keys[side, child + 1] < keys[side, child]:
            child += 1
        if keys[side, child] >= key:
            break
        keys[side, hole], nodes[side, hole] = keys[side, child], nodes[side, child]
        hole = child
    keys[side, hole], nodes[side, hole] = key, node
