"""OMEGA's greedy picks, by our own variant of lazy greedy evaluation.

A move brings in one item, or the two ends of an edge. Gains can grow (the paper's Lemma 1 is
false), so plain lazy evaluation is unsound. But a gain grows only when a neighbour of one of its
items is chosen. So the items wait in a priority queue, under upper bounds.

Invariant: no move adds more than the higher bound of its items. A scan of an item's edges lowers
its bound, and choosing a neighbour raises it. Once no unscanned bound beats the best move seen,
that move is the greedy pick. A scan costs O(d + log n) under the modular utility, and choosing an
item O(d log n), at degree d.

Moves are numbered so that the lower number wins a tie: a single item has its own number, and the
pairs follow from n on, in lexicographic order.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.jit import Record, helper, kernel, plain_int, record
from seqsel.base.primitives import WORK_PER_CALL, beats
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import combine, marginal, worth
from seqsel.solvers.published.omega_gains import (
    END_OF_LIST,
    OmegaGains,
    add_edge_into_chosen,
    exact_gain,
    new_gains,
    overlap,
)

_NO_GAIN = -1.0  # below every real gain
_NO_MOVE = -1
_NEVER = -1
_ROOT = 1

# Work, in edge visits.
_EDGE_WORK = 6  # an edge of a scan, which reads several arrays
_QUEUE_WORK = 200  # an update of the queue that climbs to the root
_RAISE_WORK = 40  # one that ends early


class _WinnerTree(NamedTuple):
    """The priority queue: a binary tournament tree whose leaves, from node n on, are the items."""

    bound: Floats  # per item
    move: Ints  # per item, the lowest move that may reach its bound
    winner: Ints  # per node, the best item below it


class OmegaState(NamedTuple):
    rank: Ints  # per item, its place in REORDER's order
    is_chosen: Flags
    may_come_alone: Flags  # some edge brings in just this item
    edge_bound: Floats  # on what any one of the item's edges adds
    # On the gain of any neighbour whose bound has not been raised since the item's last scan.
    partner_bound: Floats
    scanned_at: Ints  # how many items were chosen at that scan
    gains: OmegaGains
    queue: _WinnerTree
    best: Record  # of the moves seen since the last pick


def new_omega_state(instance: Instance, rank: Ints) -> OmegaState:
    """`_build_queue` fills the empty arrays: on a small graph, NumPy would take longer."""
    size = len(rank)
    return OmegaState(
        rank=rank,
        is_chosen=np.zeros(size, bool),
        may_come_alone=instance.solo >= 0,
        edge_bound=np.empty(size),
        partner_bound=np.empty(size),
        scanned_at=np.empty(size, np.int32),
        gains=new_gains(instance),
        queue=_WinnerTree(
            bound=np.empty(size),
            move=np.empty(size, np.int64),
            winner=np.empty(2 * size, np.int32),
        ),
        best=record(gain=_NO_GAIN, move=_NO_MOVE),
    )


@kernel
def pick_edges(instance: Instance, state: OmegaState) -> bool:
    """Continue picking. True once no edge fits any more; False for a pause."""
    size = len(state.rank)
    counters, queue, best = state.gains.counters, state.queue, state.best
    counters.work = 0
    while counters.chosen < instance.k:
        if counters.work > WORK_PER_CALL:
            return False
        move_size = min(2, instance.k - counters.chosen)
        if move_size != counters.move_size:  # at the start, and when only one place is left
            counters.move_size = move_size
            _build_queue(instance, state)
        top = plain_int(queue.winner[_ROOT])
        is_stale = state.scanned_at[top] != counters.chosen
        if is_stale and beats(queue.bound[top], queue.move[top], best.gain, best.move):
            _scan(instance, state, top)
        elif best.move == _NO_MOVE:
            break
        else:
            is_pair = best.move >= size
            if is_pair:
                _choose(instance, state, (best.move - size) // size)
            _choose(instance, state, best.move % size)
            best.gain, best.move = _NO_GAIN, _NO_MOVE
    return True


@helper
def _pair_move(one: int, other: int, size: int) -> int:
    return size + min(one, other) * size + max(one, other)


@helper
def _build_queue(instance: Instance, state: OmegaState) -> None:
    size = len(state.rank)
    code, queue = instance.code, state.queue
    highest_base = 0.0
    for base in instance.base:
        highest_base = max(highest_base, base)
    for item in range(size):
        if state.gains.counters.chosen == 0:
            state.gains.upper_bound[item] = worth(code, instance.base[item])
            state.gains.edges.first[item] = END_OF_LIST
            state.partner_bound[item] = worth(code, highest_base)
            state.scanned_at[item] = _NEVER
        gain = state.gains.upper_bound[item]
        bound = gain if state.may_come_alone[item] and not state.is_chosen[item] else _NO_GAIN
        move = item
        if state.gains.counters.move_size == 2:
            heaviest = 0.0
            lowest_neighbour = size - 1
            for edges in (instance.outgoing, instance.incoming):
                for edge in range(edges.start[item], edges.start[item + 1]):
                    heaviest = max(heaviest, edges.weight[edge])
                    lowest_neighbour = min(lowest_neighbour, plain_int(edges.item[edge]))
            state.edge_bound[item] = worth(code, heaviest)
            # Of two neighbours, the one with the higher base bounds the pair.
            bound = gain + worth(code, combine(code, instance.base[item], heaviest))
            first_pair_move = size
            if beats(bound, first_pair_move, gain, item):
                move = _pair_move(item, lowest_neighbour, size)
        queue.bound[item], queue.move[item] = bound, move
        queue.winner[size + item] = item
    for node in range(size - 1, 0, -1):
        queue.winner[node] = _better_child(queue, node)


@helper
def _better_child(queue: _WinnerTree, node: int) -> int:
    left, right = queue.winner[2 * node], queue.winner[2 * node + 1]
    if beats(queue.bound[right], queue.move[right], queue.bound[left], queue.move[left]):
        return right
    return left


@helper
def _update_queue(queue: _WinnerTree, item: int, bound: float, move: int) -> None:
    queue.bound[item], queue.move[item] = bound, move
    leaf = len(queue.move) + item
    node = leaf >> 1
    while node >= _ROOT:
        winner = _better_child(queue, node)
        if winner == queue.winner[node] and winner != item:
            break  # nothing changes further up
        queue.winner[node] = winner
        node >>= 1


@helper
def _scan(instance: Instance, state: OmegaState, item: int) -> None:
    """Compare the moves that hold `item` with the best move, and lower its bounds to them.

    The loop over pairs stays in here: as a helper of its own, it takes longer to compile.
    """
    size = len(state.rank)
    gains, best = state.gains, state.best
    gain = exact_gain(gains, item)
    bound, bound_move = _NO_GAIN, plain_int(_NO_MOVE)
    edge_bound = partner_bound = 0.0
    if state.may_come_alone[item]:
        bound, bound_move = gain, item
        _offer(best, gain, item)
    for is_incoming in (False, True):
        if gains.counters.move_size == 1:
            break  # no pair fits
        edges = instance.incoming if is_incoming else instance.outgoing
        gains.counters.work += _EDGE_WORK * (edges.start[item + 1] - edges.start[item])
        for edge in range(edges.start[item], edges.start[item + 1]):
            other = plain_int(edges.item[edge])
            if state.is_chosen[other]:
                continue
            tail, head = (other, item) if is_incoming else (item, other)
            edge_gain = marginal(gains.code, gains.state[head], edges.weight[edge])
            if state.rank[tail] > state.rank[head]:
                edge_gain = 0.0  # REORDER leaves the edge inactive
            edge_bound = max(edge_bound, edge_gain)
            partner_bound = max(partner_bound, gains.upper_bound[other])
            state.partner_bound[other] = max(state.partner_bound[other], gain)

            # Three estimates of the pair's gain, each tighter and dearer than the one before.
            move = _pair_move(item, other, size)
            if not beats(gain + gains.upper_bound[other] + edge_gain, move, bound, bound_move):
                continue
            item_gains = gain + exact_gain(gains, other)
            if beats(item_gains + edge_gain, move, best.gain, best.move):
                item_gains -= overlap(gains, tail, head)
                _offer(best, item_gains + edge_gain, move)
            if beats(item_gains + edge_gain, move, bound, bound_move):
                bound, bound_move = item_gains + edge_gain, move
    state.edge_bound[item] = edge_bound
    state.partner_bound[item] = partner_bound
    state.scanned_at[item] = gains.counters.chosen
    gains.counters.work += _QUEUE_WORK
    _update_queue(state.queue, item, bound, bound_move)


@helper
def _offer(best: Record, gain: float, move: int) -> None:
    if beats(gain, move, best.gain, best.move):
        best.gain, best.move = gain, move


@helper
def _choose(instance: Instance, state: OmegaState, item: int) -> None:
    """Add `item` to the chosen items, and raise the gains and bounds of its neighbours."""
    gains, rank = state.gains, state.rank
    state.is_chosen[item] = True
    gains.counters.chosen += 1
    _update_queue(state.queue, item, _NO_GAIN, item)
    for is_incoming in (False, True):
        edges = instance.incoming if is_incoming else instance.outgoing
        degree = edges.start[item + 1] - edges.start[item]
        gains.counters.work += _QUEUE_WORK + _RAISE_WORK * degree
        for edge in range(edges.start[item], edges.start[item + 1]):
            other, weight = plain_int(edges.item[edge]), edges.weight[edge]
            if not is_incoming and rank[item] < rank[other]:
                gains.upper_bound[other] += marginal(gains.code, gains.state[other], weight)
                gains.state[other] = combine(gains.code, gains.state[other], weight)
            if state.is_chosen[other]:
                continue
            if is_incoming and rank[other] < rank[item]:
                add_edge_into_chosen(gains, other, item, weight)
            state.may_come_alone[other] = True
            # Of two neighbours that both await a scan, the one with the higher gain bounds the
            # pair. So a partner adds no more than this item does, or than `partner_bound`.
            gain = gains.upper_bound[other]
            bound = gain + max(gain, state.partner_bound[other]) + state.edge_bound[other]
            _update_queue(state.queue, other, bound, other)
