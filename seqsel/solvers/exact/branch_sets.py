"""Branch and bound over sets, for the modular utility, with the Lagrangian bound at every node.

A level has chosen some items. It drops each item whose load is too low to be in a better set, descends
with the most promising item chosen, and then goes on without that item. What a chosen item needs is
chosen next, and what needs a dropped item is dropped too.
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import Record, helper, kernel, record
from seqsel.base.primitives import WORK_PER_CALL
from seqsel.solvers.bounds.lagrangian import required_bonus
from seqsel.solvers.bounds.lagrangian.dual import Pairs, Relaxation, relax, sweep
from seqsel.solvers.contract import Deadline
from seqsel.solvers.exact.branch_sequences import has_time_for_a_tree
from seqsel.solvers.exact.subsets import best_order
from seqsel.solvers.incumbent import Incumbent

# On a cyclic graph each promising set must be ordered exactly, which takes 2^k steps.
LARGEST_CYCLIC_K = 16
_SWEEPS = 8  # few, since a node starts from its parent's split and tolls
_STEP = 0.15  # fixed: so few sweeps leave no time to shrink it
_WORK_PER_OFFER = 50_000  # going back to Python with a set, in edge visits
_GONE, _FREE, _CHOSEN = 0, 1, 2
_NONE, _LOST = -1, -2  # in place of an item that the chosen ones need


class _Tree(NamedTuple):
    """Level d has chosen `path[:d]`. Its free items and edges stand at the front of the relaxation's arrays."""

    path: Ints
    items: Ints
    edges: Ints
    value: Floats
    room: Floats
    bound: Floats
    needs: CSR
    dropped: Flags  # scratch
    standing: Ints  # scratch, all _GONE between uses
    counters: Record


def branch_on_sets(best: Incumbent, deadline: Deadline, effort: float) -> None:
    if not has_time_for_a_tree(best.problem, deadline):
        return
    problem, instance, bonus = best.problem, best.problem.instance, required_bonus(best)
    acyclic, levels = problem.topological is not None, problem.k + 1
    own = instance.base + bonus
    relaxation = relax(
        instance, Pairs(instance, acyclic), own, instance.outgoing.weight, best.value, levels
    )
    tree = _Tree(
        path=np.zeros(levels, np.int64),
        items=np.full(levels, problem.size),
        edges=np.full(levels, len(relaxation.edges.weight)),
        value=np.full(levels, -bonus.sum()),
        room=np.full(levels, instance.budget),
        bound=np.full(levels, best.bound),
        needs=instance.needs,
        dropped=np.zeros(problem.size, bool),
        standing=np.zeros(problem.size, np.int8),
        counters=record(level=0, sweeps=0),
    )
    while tree.counters.level >= 0 and effort > 0 and not deadline.passed():
        work, found = _explore(relaxation, tree, best.to_beat)
        effort -= work
        if found:
            chosen = tree.path[: tree.counters.level].tolist()
            best.offer(chosen if acyclic else best_order(instance, chosen))
            effort -= _WORK_PER_OFFER + (0 if acyclic else len(chosen) << len(chosen))
        best.tighten(tree.bound[: tree.counters.level + 1].max(initial=0.0))


@kernel
def _explore(relaxation: Relaxation, tree: _Tree, to_beat: float) -> tuple[int, bool]:
    """Returns the work done, and whether the path is a set that may beat the incumbent."""
    level, work = tree.counters.level, 0
    while level >= 0 and work < WORK_PER_CALL:
        places = len(tree.path) - 1 - level
        needed = _follow_needs(relaxation, tree, level) if len(tree.needs.item) else _NONE
        work += len(tree.needs.item) * tree.items[level] // len(tree.dropped)
        if places == 0 or tree.items[level] == 0 or needed == _LOST:
            tree.bound[level] = -math.inf
        if tree.bound[level] <= to_beat:
            level, tree.counters.sweeps = level - 1, 0
        elif needed == _NONE and tree.counters.sweeps < _SWEEPS:
            work += 3 * (tree.items[level] + tree.edges[level])  # a sweep's three passes
            bound = tree.value[level] + sweep(
                relaxation,
                level,
                tree.items[level],
                tree.edges[level],
                places,
                tree.room[level],
                _STEP,
            )
            tree.bound[level] = min(tree.bound[level], bound)
            if bound > to_beat and tree.counters.sweeps % 2:
                _drop(relaxation, tree, level, relaxation.counters.cutoff - (bound - to_beat))
            tree.counters.sweeps += 1
        else:
            work += tree.items[level] + tree.edges[level] if needed >= 0 else 0
            _descend(relaxation, tree, level, needed)
            level, tree.counters.sweeps = level + 1, 0
            if tree.value[level] > to_beat and (
                len(tree.needs.item) == 0 or _follow_needs(relaxation, tree, level) == _NONE
            ):
                tree.counters.level = level
                return work, True
    tree.counters.level = level
    return work, False


@helper
def _follow_needs(relaxation: Relaxation, tree: _Tree, level: int) -> int:
    """Drop the items that have lost a need. Returns an item that the chosen ones still need, _NONE or _LOST."""
    needs, free, count, wanted = tree.needs, relaxation.free, tree.items[level], _NONE
    for place in range(count):
        tree.standing[free[place]] = _FREE
    for item in tree.path[:level]:
        tree.standing[item] = _CHOSEN
    for item in free[:count]:
        tree.dropped[item] = relaxation.cost[item] > tree.room[level]
        for edge in range(needs.start[item], needs.start[item + 1]):
            tree.dropped[item] |= tree.standing[needs.item[edge]] == _GONE
        tree.standing[item] = _GONE if tree.dropped[item] else _FREE
    for item in tree.path[:level]:
        for edge in range(needs.start[item], needs.start[item + 1]):
            if tree.standing[needs.item[edge]] != _CHOSEN and wanted != _LOST:
                wanted = needs.item[edge] if tree.standing[needs.item[edge]] == _FREE else _LOST
    for item in free[:count]:
        tree.standing[item] = _GONE
    for item in tree.path[:level]:
        tree.standing[item] = _GONE
    _retire_dropped(relaxation, tree, level)
    return wanted


@helper
def _drop(relaxation: Relaxation, tree: _Tree, level: int, too_low: float) -> None:
    for item in relaxation.free[: tree.items[level]]:
        tree.dropped[item] = (
            relaxation.load[item] <= too_low or relaxation.cost[item] > tree.room[level]
        )
    _retire_dropped(relaxation, tree, level)


@helper
def _retire_dropped(relaxation: Relaxation, tree: _Tree, level: int) -> None:
    free, kept = relaxation.free, 0
    for place in range(tree.items[level]):
        item = free[place]
        if not tree.dropped[item]:
            free[place], free[kept] = free[kept], item
            kept += 1
    if kept < tree.items[level]:
        tree.items[level] = kept
        _retire_edges(relaxation, tree, level)


@helper
def _retire_edges(relaxation: Relaxation, tree: _Tree, level: int) -> None:
    """Move the edges of dropped items behind the live ones, where the levels above still see them."""
    tail, head, weight, to_tail = relaxation.edges
    last = tree.edges[level]
    for edge in range(last - 1, -1, -1):
        if tree.dropped[tail[edge]] or tree.dropped[head[edge]]:
            last -= 1
            tail[edge], tail[last], head[edge], head[last] = (
                tail[last],
                tail[edge],
                head[last],
                head[edge],
            )
            weight[edge], weight[last] = weight[last], weight[edge]
            to_tail[edge], to_tail[last] = to_tail[last], to_tail[edge]
    tree.edges[level] = last


@helper
def _descend(relaxation: Relaxation, tree: _Tree, level: int, needed: int) -> None:
    """Choose `needed`, or if that is _NONE the most promising item."""
    free, promise, last, edges = (
        relaxation.free,
        relaxation.scratch,
        tree.items[level] - 1,
        tree.edges[level],
    )
    for item in free[: last + 1]:
        promise[item] = relaxation.own[level, item]
    for edge in range(edges):
        tail, head = relaxation.edges.tail[edge], relaxation.edges.head[edge]
        promise[tail] += relaxation.edges.weight[edge] * relaxation.presence[head]
        promise[head] += relaxation.edges.weight[edge] * relaxation.presence[tail]
    for place in range(last):
        item, rival = free[place], free[last]
        is_better = (
            promise[item] * relaxation.presence[item] > promise[rival] * relaxation.presence[rival]
        )
        if item == needed or (is_better and rival != needed):
            free[place], free[last] = free[last], free[place]
    chosen = free[last]
    for item in free[: last + 1]:
        tree.dropped[item] = item == chosen
        relaxation.own[level + 1, item] = relaxation.own[level, item]
        relaxation.toll[level + 1, item] = relaxation.toll[level, item]
    _retire_edges(relaxation, tree, level)
    for edge in range(tree.edges[level], edges):
        neighbour = relaxation.edges.tail[edge] + relaxation.edges.head[edge] - chosen
        relaxation.own[level + 1, neighbour] += relaxation.edges.weight[edge]
    tree.path[level] = chosen
    tree.items[level] = tree.items[level + 1] = last
    tree.edges[level + 1], tree.bound[level + 1] = tree.edges[level], tree.bound[level]
    tree.value[level + 1] = tree.value[level] + relaxation.own[level, chosen]
    tree.room[level + 1] = tree.room[level] - relaxation.cost[chosen]
    relaxation.price[level + 1] = relaxation.price[level]
