"""OMEGA (Algorithm 2), and conditional OMEGA when the problem has a prefix.

An edge is scored by f(REORDER(E + e)), which depends only on the one or two items that it brings in.
Ties go to one item over two, then to the items that come first in the graph.

Gains can grow (the paper's Lemma 1 is false), so plain lazy evaluation is unsound. But a gain grows
only when a neighbour of one of its items is chosen. So each item keeps the best gain among its edges
as a ceiling, and a chosen item marks its neighbours stale, to be scanned again.
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.compiled import Flags, Floats, Ints, helper, kernel
from seqsel.base.primitives import WORK_PER_CALL, beats
from seqsel.base.rows import Rows
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine, marginal, worth
from seqsel.solvers.contract import Options, Outcome
from seqsel.solvers.reorder import ranks, reorder

_NOTHING = -1.0


class _Progress(NamedTuple):
    rank: Ints
    chosen: Flags
    alone: Flags  # some edge brings in just this item
    state: Floats  # from the chosen items before it
    gain: Floats  # at least what the item adds alone
    edge_worth: Floats  # at least what any one of its edges adds
    stale: Flags
    ceiling: Floats  # the best gain at its last scan ...
    move: Ints  # ... and whose it was: an item, or size + smaller * size + larger for two
    first_link: Ints  # per item, a linked list of its active edges into chosen items
    link_next: Ints
    link_head: Ints
    link_edge: Ints
    counts: Ints  # items chosen, links


def omega(problem: Problem, options: Options) -> Outcome:
    return with_guarantee(problem, omega_sequence(problem, ranks(problem, options)))


def with_guarantee(problem: Problem, sequence: list[int]) -> Outcome:
    """Theorems 2 to 4, in the form that their proofs give for any k."""
    if problem.topological is None:
        return Outcome(sequence, notes=["the graph has a cycle, so OMEGA's guarantee does not apply"])
    if len(problem.constraints.prefix):
        return Outcome(sequence)
    only_loops = len(problem.instance.outgoing.item) == 0
    share = 1.0 if only_loops else (problem.k // 2) / (problem.graph.delta * problem.k)
    return Outcome(sequence, guarantee=share if problem.utility == "modular" else -math.expm1(-share))


def omega_sequence(problem: Problem, rank: Ints) -> list[int]:
    instance, size = problem.instance, problem.size
    links = min(len(instance.incoming.item), problem.k * int(instance.incoming.lengths().max()))
    progress = _Progress(
        rank, np.zeros(size, bool), instance.solo >= 0, instance.base.copy(), np.empty(size), np.zeros(size),
        np.ones(size, bool), np.zeros(size), np.zeros(size, np.int64), np.full(size, -1, np.int32),
        np.empty(links, np.int32), np.empty(links, np.int32), np.empty(links, np.int32), np.zeros(2, np.int64),
    )  # fmt: skip
    while not _pick_edges(instance, progress):
        pass
    return reorder(progress.chosen.nonzero()[0], rank)


@kernel
def _pick_edges(instance: Instance, progress: _Progress) -> bool:
    """True once no edge fits any more; False for a pause."""
    size = len(instance.base)
    if progress.counts[0] == 0:
        _prepare(instance, progress)
    for _ in range(1 + WORK_PER_CALL // size):
        room = instance.k - progress.counts[0]
        move = _best_move(instance, progress, room) if room > 0 else -1
        if move < 0:
            return True
        if move >= size:
            _choose(instance, progress, move // size - 1)
        _choose(instance, progress, move % size)
    return False


@helper
def _prepare(instance: Instance, progress: _Progress) -> None:
    for item in range(len(instance.base)):
        heaviest = 0.0
        for rows in (instance.outgoing, instance.incoming):
            for edge in range(rows.start[item], rows.start[item + 1]):
                heaviest = max(heaviest, rows.weight[edge])
        progress.edge_worth[item] = worth(instance.code, heaviest)
        progress.gain[item] = worth(instance.code, instance.base[item])


@helper
def _best_move(instance: Instance, progress: _Progress, room: int) -> int:
    top_gain, leader = _NOTHING, 0
    for item in range(len(instance.base)):
        if not progress.chosen[item] and progress.gain[item] > top_gain:
            top_gain, leader = progress.gain[item], item
    best_gain, best_move = _NOTHING, -1
    # The leader goes first: a high gain early spares most other scans.
    for turn in range(-1, len(instance.base)):
        item = leader if turn < 0 else turn
        if progress.chosen[item] or turn == leader:
            continue
        if room == 1:
            promising = beats(progress.gain[item], item, best_gain, best_move)
        elif progress.stale[item]:
            promising = beats(progress.gain[item] + top_gain + progress.edge_worth[item], item, best_gain, best_move)
        else:
            promising = beats(progress.ceiling[item], progress.move[item], best_gain, best_move)
        if promising:
            _scan(instance, progress, item, room)
            if beats(progress.ceiling[item], progress.move[item], best_gain, best_move):
                best_gain, best_move = progress.ceiling[item], progress.move[item]
    return best_move


@helper
def _scan(instance: Instance, progress: _Progress, item: int, room: int) -> None:
    """Find the best edge at `item`."""
    progress.gain[item] = _exact_gain(instance, progress, item)
    progress.stale[item] = False
    progress.ceiling[item], progress.move[item] = _NOTHING, -1
    if progress.alone[item]:
        progress.ceiling[item], progress.move[item] = progress.gain[item], item
    if room >= 2:
        for side in range(2):
            _scan_pairs(instance, progress, item, instance.incoming if side else instance.outgoing, side == 1)


@helper
def _scan_pairs(instance: Instance, progress: _Progress, item: int, rows: Rows, inward: bool) -> None:
    size = len(instance.base)
    for edge in range(rows.start[item], rows.start[item + 1]):
        other = np.int64(rows.item[edge]).item()
        move = size + min(item, other) * size + max(item, other)
        at_most = progress.gain[item] + progress.gain[other] + worth(instance.code, rows.weight[edge])
        if progress.chosen[other] or not beats(at_most, move, progress.ceiling[item], progress.move[item]):
            continue
        tail, head = (other, item) if inward else (item, other)
        gain = _exact_gain(instance, progress, tail) + _exact_gain(instance, progress, head)
        gain -= _overlap(instance, progress, tail, head)
        if progress.rank[tail] < progress.rank[head]:
            gain += marginal(instance.code, progress.state[head], rows.weight[edge])
        if beats(gain, move, progress.ceiling[item], progress.move[item]):
            progress.ceiling[item], progress.move[item] = gain, move


@helper
def _exact_gain(instance: Instance, progress: _Progress, item: int) -> float:
    gain, link = worth(instance.code, progress.state[item]), progress.first_link[item]
    while link >= 0:
        weight = instance.incoming.weight[progress.link_edge[link]]
        gain += marginal(instance.code, progress.state[progress.link_head[link]], weight)
        link = progress.link_next[link]
    return gain


@helper
def _overlap(instance: Instance, progress: _Progress, one: int, other: int) -> float:
    """What two items lose by pointing to the same chosen items."""
    code, weights, lost = instance.code, instance.incoming.weight, 0.0
    mine, theirs = progress.first_link[one], progress.first_link[other]
    # Links are numbered as their heads were chosen, so both lists descend and can be merged.
    while mine >= 0 and theirs >= 0:
        if progress.link_head[mine] == progress.link_head[theirs]:
            state, weight = progress.state[progress.link_head[mine]], weights[progress.link_edge[theirs]]
            with_mine = combine(code, state, weights[progress.link_edge[mine]])
            lost += marginal(code, state, weight) - marginal(code, with_mine, weight)
        if mine > theirs:
            mine = progress.link_next[mine]
        else:
            theirs = progress.link_next[theirs]
    return lost


@helper
def _choose(instance: Instance, progress: _Progress, item: int) -> None:
    code, outgoing, incoming = instance.code, instance.outgoing, instance.incoming
    progress.chosen[item] = True
    progress.counts[0] += 1
    for edge in range(outgoing.start[item], outgoing.start[item + 1]):
        head = outgoing.item[edge]
        progress.alone[head] = progress.stale[head] = True
        if progress.rank[item] < progress.rank[head]:
            progress.gain[head] += marginal(code, progress.state[head], outgoing.weight[edge])
            progress.state[head] = combine(code, progress.state[head], outgoing.weight[edge])
    for edge in range(incoming.start[item], incoming.start[item + 1]):
        tail = incoming.item[edge]
        progress.alone[tail] = progress.stale[tail] = True
        if progress.rank[tail] < progress.rank[item] and not progress.chosen[tail]:
            progress.gain[tail] += marginal(code, progress.state[item], incoming.weight[edge])
            link = progress.counts[1]
            progress.counts[1] += 1
            progress.link_head[link], progress.link_edge[link] = item, edge
            progress.link_next[link], progress.first_link[tail] = progress.first_link[tail], link
