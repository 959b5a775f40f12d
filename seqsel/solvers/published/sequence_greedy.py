"""Sequence-Greedy (Mitrovic, Feldman, Krause and Karbasi 2018), which needs no acyclic graph.

Forward: take the edge with the largest gain in h among those whose head is not chosen and whose missing ends
fit, and append those. Backward is the mirror image, and prepends. The better one is kept. Like its authors'
scripts, this fills all k places. An edge from the prefix counts like a self-loop.
"""

import numpy as np

from seqsel.base.compiled import Flags, Floats, kernel
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine, marginal, worth
from seqsel.solvers.contract import Options, Outcome


def sequence_greedy(problem: Problem, options: Options) -> Outcome:
    return Outcome(max(_grow(problem, forward=True), _grow(problem, forward=False), key=problem.value))


def _grow(problem: Problem, forward: bool) -> list[int]:
    instance, chosen, state = problem.instance, np.zeros(problem.size, bool), np.zeros(problem.size)
    sequence: list[int] = []
    while room := problem.k - len(sequence):
        tail, head = _best_edge(instance, chosen, state, forward, room)
        if tail < 0:
            sequence += np.flatnonzero(~chosen)[:room].tolist()  # no edge fits, so no item adds anything
            break
        for item in (tail, head) if forward else (head, tail):
            if not chosen[item]:
                sequence.append(item)
                if not forward:
                    _prepend(instance, chosen, state, item)
                chosen[item] = True
    return sequence if forward else sequence[::-1]


@kernel
def _best_edge(instance: Instance, chosen: Flags, state: Floats, forward: bool, room: int) -> tuple[int, int]:
    """`state` is 0 for an item that is not chosen: none of its edges is active yet."""
    outgoing, best_gain, best_tail, best_head = instance.outgoing, -1.0, -1, -1
    for tail in range(len(chosen)):
        if not chosen[tail] and instance.solo[tail] >= 0 and worth(instance.code, instance.solo[tail]) > best_gain:
            best_gain, best_tail, best_head = worth(instance.code, instance.solo[tail]), tail, tail
        for edge in range(outgoing.start[tail], outgoing.start[tail + 1]):
            head = outgoing.item[edge]
            gain = marginal(instance.code, state[head], outgoing.weight[edge])
            if (
                gain > best_gain
                and not chosen[head if forward else tail]
                and (room > 1 or chosen[tail] or chosen[head])
            ):
                best_gain, best_tail, best_head = gain, tail, head
    return best_tail, best_head


@kernel
def _prepend(instance: Instance, chosen: Flags, state: Floats, item: int) -> None:
    outgoing = instance.outgoing
    state[item] = instance.base[item]
    for edge in range(outgoing.start[item], outgoing.start[item + 1]):
        head = outgoing.item[edge]
        if chosen[head]:
            state[head] = combine(instance.code, state[head], outgoing.weight[edge])
