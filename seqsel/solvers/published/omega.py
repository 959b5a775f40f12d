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

from seqsel.base.compiled import Flags, Floats, Ints, Record, helper, kernel, plain_int, record
from seqsel.base.primitives import WORK_PER_CALL, beats
from seqsel.base.rows import Rows
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine, marginal, worth
from seqsel.solvers.contract import Deadline, Options, Outcome
from seqsel.solvers.reorder import ranks, reorder

_NOTHING = -1.0
_PACE_SAMPLE = 0.15  # of the time allowed: enough to judge the pace by
_HOPELESS = 2.0  # times the time left; later picks can be quicker than early ones


class _Scans(NamedTuple):
    """What each item's last scan of its edges found."""

    ceiling: Floats  # the best gain ...
    move: Ints  # ... and whose it was: an item, or size + smaller * size + larger for two
    stale: Flags  # a neighbour has been chosen since


class _Links(NamedTuple):
    """Per item, a linked list of its active edges into chosen items."""

    first: Ints
    next: Ints
    head: Ints
    edge: Ints


class _Progress(NamedTuple):
    rank: Ints
    chosen: Flags
    alone: Flags  # some edge brings in just this item
    state: Floats  # from the chosen items before it
    gain: Floats  # at least what the item adds alone
    edge_worth: Floats  # at least what any one of its edges adds
    scans: _Scans
    links: _Links
    tally: Record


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
    sequence = omega_within(problem, rank, Deadline(None))
    assert sequence is not None
    return sequence


def omega_within(problem: Problem, rank: Ints, deadline: Deadline) -> list[int] | None:
    """OMEGA's sequence, or None as soon as it is plain that the deadline comes first."""
    allowed = deadline.left()
    instance, size = problem.instance, problem.size
    links = min(len(instance.incoming.item), problem.k * int(instance.incoming.lengths().max()))
    progress = _Progress(
        rank=rank,
        chosen=np.zeros(size, bool),
        alone=instance.solo >= 0,
        state=instance.base.copy(),
        gain=np.empty(size),
        edge_worth=np.zeros(size),
        scans=_Scans(ceiling=np.zeros(size), move=np.zeros(size, np.int64), stale=np.ones(size, bool)),
        links=_Links(
            first=np.full(size, -1, np.int32),
            next=np.empty(links, np.int32),
            head=np.empty(links, np.int32),
            edge=np.empty(links, np.int32),
        ),
        tally=record(chosen=0, links=0, work=0, turn=-1, leader=0, top_gain=0.0, best_gain=0.0, best_move=0),
    )
    first_pick = None  # the time left and the items chosen then: the first pick costs more than the rest
    while not _pick_edges(instance, progress):
        left, chosen = deadline.left(), int(progress.tally.chosen)
        if left == 0:
            return None
        if deadline.is_set and chosen:
            first_pick = first_pick or (left, chosen)
            spent, picked = first_pick[0] - left, chosen - first_pick[1]
            if spent > _PACE_SAMPLE * allowed and spent * (problem.k - chosen) > _HOPELESS * left * (picked + 2):
                return None
    return reorder(progress.chosen.nonzero()[0], rank)


@kernel
def _pick_edges(instance: Instance, progress: _Progress) -> bool:
    """True once no edge fits any more; False for a pause."""
    size, tally = len(instance.base), progress.tally
    if tally.chosen == 0 and tally.turn < 0:
        _prepare(instance, progress)
    tally.work = 0
    while tally.chosen < instance.k:
        if not _find_move(instance, progress, instance.k - tally.chosen):
            return False
        move = tally.best_move
        if move < 0:
            break
        if move >= size:
            _choose(instance, progress, move // size - 1)
        _choose(instance, progress, move % size)
    return True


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
def _find_move(instance: Instance, progress: _Progress, room: int) -> bool:
    """Leaves the best move in the tally. False for a pause, after which it goes on where it was."""
    scans, tally = progress.scans, progress.tally
    top_gain, leader, best_gain, best_move = tally.top_gain, tally.leader, tally.best_gain, tally.best_move
    if tally.turn < 0:
        top_gain, best_gain, best_move = _NOTHING, _NOTHING, -1
        for item in range(len(instance.base)):
            if not progress.chosen[item] and progress.gain[item] > top_gain:
                top_gain, leader = progress.gain[item], item
    # The leader goes first: a high gain early spares most other scans.
    for turn in range(tally.turn, len(instance.base)):
        item = leader if turn < 0 else turn
        if progress.chosen[item] or turn == leader:
            continue
        if room == 1:
            promising = beats(progress.gain[item], item, best_gain, best_move)
        elif scans.stale[item]:
            promising = beats(progress.gain[item] + top_gain + progress.edge_worth[item], item, best_gain, best_move)
        else:
            promising = beats(scans.ceiling[item], scans.move[item], best_gain, best_move)
        if promising:
            _scan(instance, progress, item, room)
            if beats(scans.ceiling[item], scans.move[item], best_gain, best_move):
                best_gain, best_move = scans.ceiling[item], scans.move[item]
            if tally.work > WORK_PER_CALL:
                tally.top_gain, tally.leader, tally.best_gain, tally.best_move = top_gain, leader, best_gain, best_move
                tally.turn = turn + 1
                return False
    tally.turn, tally.best_move = -1, best_move
    tally.work += len(instance.base)
    return True


@helper
def _scan(instance: Instance, progress: _Progress, item: int, room: int) -> None:
    """Find the best edge at `item`."""
    scans = progress.scans
    progress.gain[item] = _exact_gain(instance, progress, item)
    scans.stale[item] = False
    scans.ceiling[item], scans.move[item] = _NOTHING, -1
    if progress.alone[item]:
        scans.ceiling[item], scans.move[item] = progress.gain[item], item
    if room >= 2:
        for side in range(2):
            _scan_pairs(instance, progress, item, instance.incoming if side else instance.outgoing, side == 1)


@helper
def _scan_pairs(instance: Instance, progress: _Progress, item: int, rows: Rows, inward: bool) -> None:
    scans, size = progress.scans, len(instance.base)
    progress.tally.work += rows.start[item + 1] - rows.start[item]
    for edge in range(rows.start[item], rows.start[item + 1]):
        other = plain_int(rows.item[edge])
        move = size + min(item, other) * size + max(item, other)
        at_most = progress.gain[item] + progress.gain[other] + worth(instance.code, rows.weight[edge])
        if progress.chosen[other] or not beats(at_most, move, scans.ceiling[item], scans.move[item]):
            continue
        tail, head = (other, item) if inward else (item, other)
        gain = _exact_gain(instance, progress, tail) + _exact_gain(instance, progress, head)
        gain -= _overlap(instance, progress, tail, head)
        if progress.rank[tail] < progress.rank[head]:
            gain += marginal(instance.code, progress.state[head], rows.weight[edge])
        if beats(gain, move, scans.ceiling[item], scans.move[item]):
            scans.ceiling[item], scans.move[item] = gain, move


@helper
def _exact_gain(instance: Instance, progress: _Progress, item: int) -> float:
    gain, link = worth(instance.code, progress.state[item]), progress.links.first[item]
    while link >= 0:
        weight = instance.incoming.weight[progress.links.edge[link]]
        gain += marginal(instance.code, progress.state[progress.links.head[link]], weight)
        link = progress.links.next[link]
        progress.tally.work += 2
    return gain


@helper
def _overlap(instance: Instance, progress: _Progress, one: int, other: int) -> float:
    """What two items lose by pointing to the same chosen items."""
    code, weights, lost = instance.code, instance.incoming.weight, 0.0
    mine, theirs = progress.links.first[one], progress.links.first[other]
    # Links are numbered as their heads were chosen, so both lists descend and can be merged.
    while mine >= 0 and theirs >= 0:
        if progress.links.head[mine] == progress.links.head[theirs]:
            state, weight = progress.state[progress.links.head[mine]], weights[progress.links.edge[theirs]]
            with_mine = combine(code, state, weights[progress.links.edge[mine]])
            lost += marginal(code, state, weight) - marginal(code, with_mine, weight)
        if mine > theirs:
            mine = progress.links.next[mine]
        else:
            theirs = progress.links.next[theirs]
    return lost


@helper
def _choose(instance: Instance, progress: _Progress, item: int) -> None:
    code, outgoing, incoming, scans = instance.code, instance.outgoing, instance.incoming, progress.scans
    progress.chosen[item] = True
    progress.tally.chosen += 1
    for edge in range(outgoing.start[item], outgoing.start[item + 1]):
        head = outgoing.item[edge]
        progress.alone[head] = scans.stale[head] = True
        if progress.rank[item] < progress.rank[head]:
            progress.gain[head] += marginal(code, progress.state[head], outgoing.weight[edge])
            progress.state[head] = combine(code, progress.state[head], outgoing.weight[edge])
    for edge in range(incoming.start[item], incoming.start[item + 1]):
        tail = incoming.item[edge]
        progress.alone[tail] = scans.stale[tail] = True
        if progress.rank[tail] < progress.rank[item] and not progress.chosen[tail]:
            progress.gain[tail] += marginal(code, progress.state[item], incoming.weight[edge])
            link = progress.tally.links
            progress.tally.links += 1
            progress.links.head[link], progress.links.edge[link] = item, edge
            progress.links.next[link], progress.links.first[tail] = progress.links.first[tail], link
