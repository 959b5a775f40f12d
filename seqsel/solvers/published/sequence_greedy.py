"""Sequence-Greedy (Mitrovic, Feldman, Krause and Karbasi 2018), which needs no acyclic graph.

Forward: take the edge or hyperedge with the largest gain in h among those whose chosen items are its beginning and
whose other items fit, and append those. Backward is the mirror image, and prepends. The better one is kept. Like its
authors' scripts, this fills all k places. An edge from the prefix counts like a self-loop.
"""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import kernel
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine, marginal, worth
from seqsel.solvers.contract import Options, Outcome
from seqsel.solvers.published.hyperedges import UNPLACED, missing_items, split_hyperedges


def sequence_greedy(problem: Problem, options: Options) -> Outcome:
    instance, paths = split_hyperedges(problem)
    return Outcome(
        max(
            _grow(instance, paths, forward=True),
            _grow(instance, paths, forward=False),
            key=problem.value,
        )
    )


def _grow(instance: Instance, paths: Hyperedges, forward: bool) -> list[int]:
    place, state = np.full(len(instance.base), UNPLACED, np.int32), np.zeros(len(instance.base))
    sequence: list[int] = []
    while room := instance.k - len(sequence):
        gain, *items = _best_edge(instance, place, state, forward, room)
        if (
            len(paths.weight)
            and (path := _better_path(instance.code, paths, place, state, forward, room, gain)) >= 0
        ):
            items = paths.items_of(path).tolist()
        elif gain < 0:
            sequence += np.flatnonzero(place == UNPLACED)[
                :room
            ].tolist()  # nothing fits, so no item adds anything
            break
        for item in map(int, items if forward else items[::-1]):
            if place[item] == UNPLACED:
                place[item] = len(sequence)
                sequence.append(item)
                if not forward:
                    _prepend(instance, place, state, item)
                    if len(paths.weight):
                        _complete_paths(instance.code, paths, place, state, item)
    return sequence if forward else sequence[::-1]


@kernel
def _best_edge(
    instance: Instance, place: Ints, state: Floats, forward: bool, room: int
) -> tuple[float, int, int]:
    """Its gain, tail and head. `state` is 0 for an item that is not chosen: none of its edges is active yet."""
    outgoing, best_gain, best_tail, best_head = instance.outgoing, -1.0, -1, -1
    for tail in range(len(place)):
        is_new = place[tail] == UNPLACED
        if (
            is_new
            and instance.solo[tail] >= 0
            and worth(instance.code, instance.solo[tail]) > best_gain
        ):
            best_gain, best_tail, best_head = worth(instance.code, instance.solo[tail]), tail, tail
        for edge in range(outgoing.start[tail], outgoing.start[tail + 1]):
            head = outgoing.item[edge]
            gain = marginal(instance.code, state[head], outgoing.weight[edge])
            inner, outer = (tail, head) if forward else (head, tail)
            if (
                gain > best_gain
                and place[outer] == UNPLACED
                and (room > 1 or place[inner] != UNPLACED)
            ):
                best_gain, best_tail, best_head = gain, tail, head
    return best_gain, best_tail, best_head


@kernel
def _better_path(
    code: int,
    paths: Hyperedges,
    place: Ints,
    state: Floats,
    forward: bool,
    room: int,
    to_beat: float,
) -> int:
    best = -1
    for path in range(len(paths.weight)):
        gain = marginal(code, state[paths.item[paths.start[path + 1] - 1]], paths.weight[path])
        if gain > to_beat and 0 < missing_items(paths, path, place, forward) <= room:
            to_beat, best = gain, path
    return best


@kernel
def _prepend(instance: Instance, place: Ints, state: Floats, item: int) -> None:
    outgoing = instance.outgoing
    state[item] = instance.base[item]
    for edge in range(outgoing.start[item], outgoing.start[item + 1]):
        head = outgoing.item[edge]
        if place[head] != UNPLACED:
            state[head] = combine(instance.code, state[head], outgoing.weight[edge])


@kernel
def _complete_paths(
    code: int, paths: Hyperedges, place: Ints, state: Floats, prepended: int
) -> None:
    for path in range(len(paths.weight)):
        if (
            paths.item[paths.start[path]] == prepended
            and missing_items(paths, path, place, False) == 0
        ):
            head = paths.item[paths.start[path + 1] - 1]
            state[head] = combine(code, state[head], paths.weight[path])
