"""OMEGA's greedy picks. A move is an item, or size + smaller * size + larger for two; the lower move wins a tie.

Gains can grow (the paper's Lemma 1 is false), so plain lazy evaluation is unsound. But a gain grows only
when a neighbour of one of its items is chosen. So items wait in a queue under ceilings, such that no move
adds more than the higher ceiling of its items. A scan of an item's edges lowers its ceiling, and choosing
a neighbour raises it.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.jit import Record, helper, kernel, plain_int, record
from seqsel.base.primitives import WORK_PER_CALL, beats
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import combine, marginal, worth
from seqsel.solvers.published.omega_gains import Gains, exact_gain, link, new_gains, overlap

_NOTHING = -1.0
# In edge visits: an edge of a scan, which reads several arrays; a climb to the queue's top; a climb that ends early.
_EDGE_WORK, _QUEUE_WORK, _RAISE_WORK = 6, 200, 40


class _Queue(NamedTuple):
    ceiling: Floats
    move: Ints  # the lowest that may reach the ceiling
    winner: Ints  # a binary tree: node 1 is the top, and the items are the leaves from `size` on


class Picks(NamedTuple):
    rank: Ints
    chosen: Flags
    alone: Flags  # some edge brings in just this item
    edge_worth: Floats  # at least what any one of its edges adds
    partner_gain: Floats  # at least the gain of any neighbour whose ceiling has not been raised since its scan, or the start
    scanned_at: Ints  # how many items were chosen then
    gains: Gains
    queue: _Queue
    best: Record  # of the moves seen since the last pick; and the most items that a queued move brings


def new_picks(instance: Instance, rank: Ints) -> Picks:
    size = len(rank)
    return Picks(
        rank=rank,
        chosen=np.zeros(size, bool),
        alone=instance.solo >= 0,
        edge_worth=np.empty(size),
        partner_gain=np.full(size, worth(instance.code, float(instance.base.max()))),
        scanned_at=np.full(size, -1, np.int32),
        gains=new_gains(instance),
        queue=_Queue(
            ceiling=np.empty(size),
            move=np.empty(size, np.int64),
            winner=np.empty(2 * size, np.int32),
        ),
        best=record(gain=_NOTHING, move=-1, width=0),
    )


@kernel
def pick_edges(instance: Instance, picks: Picks) -> bool:
    """True once no edge fits any more; False for a pause."""
    size, counters, queue, best = len(picks.rank), picks.gains.counters, picks.queue, picks.best
    counters.work = 0
    while counters.chosen < instance.k:
        if counters.work > WORK_PER_CALL:
            return False
        if best.width != min(2, instance.k - counters.chosen):
            _queue_all(instance, picks)
        top = plain_int(queue.winner[1])
        if picks.scanned_at[top] != counters.chosen and beats(
            queue.ceiling[top], queue.move[top], best.gain, best.move
        ):
            _scan(instance, picks, top)
        elif best.move < 0:
            break
        else:
            for item in (best.move // size - 1, best.move % size):
                if item >= 0:
                    _choose(instance, picks, item)
            best.gain, best.move = _NOTHING, -1
    return True


@helper
def _queue_all(instance: Instance, picks: Picks) -> None:
    """At the start, and again when only one place is left."""
    size, queue, gains = len(picks.rank), picks.queue, picks.gains
    picks.best.width = min(2, instance.k - gains.counters.chosen)
    for item in range(size):
        if gains.counters.chosen == 0:
            gains.at_most[item] = worth(instance.code, instance.base[item])
        gain = gains.at_most[item]
        ceiling, move = gain if picks.alone[item] and not picks.chosen[item] else _NOTHING, item
        if picks.best.width == 2:
            heaviest, lowest = 0.0, size - 1
            for rows in (instance.outgoing, instance.incoming):
                for edge in range(rows.start[item], rows.start[item + 1]):
                    heaviest, lowest = (
                        max(heaviest, rows.weight[edge]),
                        min(lowest, plain_int(rows.item[edge])),
                    )
            picks.edge_worth[item] = worth(instance.code, heaviest)
            # Of two neighbours, the one with the higher base answers for the pair.
            ceiling = gain + worth(
                instance.code, combine(instance.code, instance.base[item], heaviest)
            )
            if beats(ceiling, size, gain, item):
                move = _pair(item, lowest, size)
        queue.ceiling[item], queue.move[item], queue.winner[size + item] = ceiling, move, item
    for node in range(size - 1, 0, -1):
        queue.winner[node] = _better_child(queue, node)


@helper
def _pair(one: int, other: int, size: int) -> int:
    return size + min(one, other) * size + max(one, other)


@helper
def _better_child(queue: _Queue, node: int) -> int:
    left, right = queue.winner[2 * node], queue.winner[2 * node + 1]
    return (
        right
        if beats(queue.ceiling[right], queue.move[right], queue.ceiling[left], queue.move[left])
        else left
    )


@helper
def _requeue(queue: _Queue, item: int, ceiling: float, move: int) -> None:
    queue.ceiling[item], queue.move[item] = ceiling, move
    node = (len(queue.move) + item) >> 1
    while node:
        winner = _better_child(queue, node)
        if winner == queue.winner[node] and winner != item:
            break
        queue.winner[node] = winner
        node >>= 1


@helper
def _scan(instance: Instance, picks: Picks, item: int) -> None:
    """Offer the moves at `item` as the best, and lower its ceiling to them."""
    size, gains, best = len(picks.rank), picks.gains, picks.best
    own = exact_gain(gains, item)
    ceiling, its_move, edge_worth, partner_gain = _NOTHING, plain_int(-1), 0.0, 0.0
    if picks.alone[item]:
        ceiling, its_move = own, item
        if beats(own, item, best.gain, best.move):
            best.gain, best.move = own, item
    for inward in range(2 if best.width == 2 else 0):
        rows = instance.incoming if inward else instance.outgoing
        gains.counters.work += _EDGE_WORK * (rows.start[item + 1] - rows.start[item])
        for edge in range(rows.start[item], rows.start[item + 1]):
            other = plain_int(rows.item[edge])
            if picks.chosen[other]:
                continue
            tail, head = (other, item) if inward else (item, other)
            between = marginal(gains.code, gains.state[head], rows.weight[edge]) * (
                picks.rank[tail] < picks.rank[head]
            )
            edge_worth, partner_gain = (
                max(edge_worth, between),
                max(partner_gain, gains.at_most[other]),
            )
            picks.partner_gain[other] = max(picks.partner_gain[other], own)
            move = _pair(item, other, size)
            if not beats(own + gains.at_most[other] + between, move, ceiling, its_move):
                continue
            both = own + exact_gain(gains, other)
            if beats(
                both + between, move, best.gain, best.move
            ):  # otherwise, a ceiling is all that is needed
                both -= overlap(gains, tail, head)
                if beats(both + between, move, best.gain, best.move):
                    best.gain, best.move = both + between, move
            if beats(both + between, move, ceiling, its_move):
                ceiling, its_move = both + between, move
    picks.edge_worth[item], picks.partner_gain[item] = edge_worth, partner_gain
    picks.scanned_at[item] = gains.counters.chosen
    gains.counters.work += _QUEUE_WORK
    _requeue(picks.queue, item, ceiling, its_move)


@helper
def _choose(instance: Instance, picks: Picks, item: int) -> None:
    gains = picks.gains
    picks.chosen[item] = True
    gains.counters.chosen += 1
    _requeue(picks.queue, item, _NOTHING, item)
    for inward in range(2):
        rows = instance.incoming if inward else instance.outgoing
        gains.counters.work += _QUEUE_WORK + _RAISE_WORK * (rows.start[item + 1] - rows.start[item])
        for edge in range(rows.start[item], rows.start[item + 1]):
            other, weight = plain_int(rows.item[edge]), rows.weight[edge]
            if not inward and picks.rank[item] < picks.rank[other]:
                gains.at_most[other] += marginal(gains.code, gains.state[other], weight)
                gains.state[other] = combine(gains.code, gains.state[other], weight)
            if picks.chosen[other]:
                continue
            if inward and picks.rank[other] < picks.rank[item]:
                link(gains, other, item, weight)
            picks.alone[other] = True
            # Of two neighbours that both await a scan, the one with the higher gain answers for the pair.
            gain = gains.at_most[other]
            _requeue(
                picks.queue,
                other,
                gain + max(gain, picks.partner_gain[other]) + picks.edge_worth[other],
                other,
            )
