"""Sequence-Greedy (Mitrovic, Feldman, Krause and Karbasi 2018), which needs no acyclic graph.

Forward, it takes the edge or hyperedge with the largest gain in h, among those whose chosen items
are its first ones and whose other items fit, and appends those. Backward is the mirror image, and
prepends. The better of the two sequences is kept. Like its authors' scripts, this fills all k
places. An edge from the prefix counts as a self-loop.

Invariant: `state` is right for every head that can still gain an edge. Forward, those are the items
not yet chosen, whose state is 0. Backward, they include the chosen ones. Each of at most k steps
reads every edge and hyperedge, so the cost is O(k m).
"""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import kernel
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine, marginal, worth
from seqsel.solvers.contract import Options, Outcome
from seqsel.solvers.published.hyperedges import UNPLACED, missing_items, split_hyperedges

_NO_GAIN = -1.0  # below every real gain
_NONE = -1  # for an item or a hyperedge


def sequence_greedy(problem: Problem, options: Options) -> Outcome:
    instance, hyperedges = split_hyperedges(problem)
    forward = _grow(instance, hyperedges, forward=True)
    backward = _grow(instance, hyperedges, forward=False)
    return Outcome(max(forward, backward, key=problem.value))


def _grow(instance: Instance, hyperedges: Hyperedges, forward: bool) -> list[int]:
    """Backward, the sequence is built last item first, and `place` counts from its end."""
    place = np.full(len(instance.base), UNPLACED, np.int32)
    state = np.zeros(len(instance.base))
    chosen: list[int] = []
    while room := instance.k - len(chosen):
        items = _best_items(instance, hyperedges, place, state, forward, room)
        if not items:  # no edge fits, so no item adds anything
            chosen += np.flatnonzero(place == UNPLACED)[:room].tolist()
            break
        for item in items if forward else reversed(items):
            if place[item] != UNPLACED:
                continue
            place[item] = len(chosen)
            chosen.append(item)
            if not forward:
                _activate_edges(instance, place, state, item)
                if len(hyperedges.weight):
                    _activate_hyperedges(instance.code, hyperedges, place, state, item)
    return chosen if forward else chosen[::-1]


def _best_items(
    instance: Instance, hyperedges: Hyperedges, place: Ints, state: Floats, forward: bool, room: int
) -> list[int]:
    """The items of the best edge or hyperedge that fits, if any does. An edge wins a tie."""
    gain, tail, head = _best_edge(instance, place, state, forward, room)
    if len(hyperedges.weight):  # otherwise, the kernel need not be compiled
        hyperedge = _better_hyperedge(instance.code, hyperedges, place, state, forward, room, gain)
        if hyperedge != _NONE:
            return hyperedges.items_of(hyperedge).tolist()
    return [] if gain < 0 else [int(tail), int(head)]


@kernel
def _best_edge(
    instance: Instance, place: Ints, state: Floats, forward: bool, room: int
) -> tuple[float, int, int]:
    """The gain, tail and head of the best edge or self-loop that fits."""
    code, outgoing = instance.code, instance.outgoing
    best_gain = _NO_GAIN
    best_tail = best_head = _NONE
    for tail in range(len(place)):
        if place[tail] == UNPLACED and instance.solo[tail] >= 0:
            gain = worth(code, instance.solo[tail])
            if gain > best_gain:
                best_gain = gain
                best_tail = best_head = tail
        for edge in range(outgoing.start[tail], outgoing.start[tail + 1]):
            head = outgoing.item[edge]
            gain = marginal(code, state[head], outgoing.weight[edge])
            first_added, last_added = (tail, head) if forward else (head, tail)
            if gain > best_gain and place[last_added] == UNPLACED:
                fits = room > 1 or place[first_added] != UNPLACED
                if fits:
                    best_gain = gain
                    best_tail, best_head = tail, head
    return best_gain, best_tail, best_head


@kernel
def _better_hyperedge(
    code: int,
    hyperedges: Hyperedges,
    place: Ints,
    state: Floats,
    forward: bool,
    room: int,
    to_beat: float,
) -> int:
    """The best hyperedge that fits, if its gain is above `to_beat`."""
    best = _NONE
    for hyperedge in range(len(hyperedges.weight)):
        head = hyperedges.item[hyperedges.start[hyperedge + 1] - 1]
        gain = marginal(code, state[head], hyperedges.weight[hyperedge])
        if gain > to_beat and 0 < missing_items(hyperedges, hyperedge, place, forward) <= room:
            to_beat = gain
            best = hyperedge
    return best


@kernel
def _activate_edges(instance: Instance, place: Ints, state: Floats, prepended: int) -> None:
    outgoing = instance.outgoing
    state[prepended] = instance.base[prepended]
    for edge in range(outgoing.start[prepended], outgoing.start[prepended + 1]):
        head = outgoing.item[edge]
        if place[head] != UNPLACED:
            state[head] = combine(instance.code, state[head], outgoing.weight[edge])


@kernel
def _activate_hyperedges(
    code: int, hyperedges: Hyperedges, place: Ints, state: Floats, prepended: int
) -> None:
    for hyperedge in range(len(hyperedges.weight)):
        starts_here = hyperedges.item[hyperedges.start[hyperedge]] == prepended
        if starts_here and missing_items(hyperedges, hyperedge, place, forward=False) == 0:
            head = hyperedges.item[hyperedges.start[hyperedge + 1] - 1]
            state[head] = combine(code, state[head], hyperedges.weight[hyperedge])
