"""Branch and bound over sequences, for any utility and constraints.

It appends one item at a time, so that an item's worth is final once it is placed, and credits each
remaining item with its heaviest in-edges. On an acyclic graph it appends in topological order only,
which makes it a search over subsets. An item is appended only after all that it needs.
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import Record, helper, kernel, record
from seqsel.base.primitives import WORK_PER_CALL
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine, worth
from seqsel.solvers.contract import Deadline
from seqsel.solvers.incumbent import PROOF_GAP, Incumbent, needs_first

# Twice what renumbering and sorting take. They cannot be cut short, and with less time a tree gets nowhere.
_SET_UP_SECONDS_PER_EDGE = 1e-6
_CREDITS_PER_VISIT = 8  # moving this many along takes as long as visiting an edge


def has_time_for_a_tree(problem: Problem, deadline: Deadline) -> bool:
    return deadline.left() > _SET_UP_SECONDS_PER_EDGE * (
        problem.size + len(problem.instance.incoming.item)
    )


class _Tree(NamedTuple):
    """Row d describes the node that has placed `path[:d]`."""

    acyclic: bool
    least_gain: float  # by which one value can exceed another
    path: Ints
    used: Flags
    state: Floats
    child_bound: Floats
    value: Floats
    spent: Floats
    missing: Ints  # required items still to place
    lacking: Ints  # scratch: each item's longest path of needs that are still to place
    largest: Floats  # scratch: the largest credits, descending
    best: Ints
    counters: Record


def branch_on_sequences(best: Incumbent, deadline: Deadline, effort: float) -> None:
    problem = best.problem
    if not has_time_for_a_tree(problem, deadline):
        return
    order = (
        needs_first(problem, np.arange(problem.size))
        if problem.topological is None
        else problem.topological
    )
    instance, rows = problem.instance.among(order), problem.k + 1
    incoming = instance.incoming
    by_weight = np.lexsort((-incoming.weight, incoming.row_indices()))
    instance = instance._replace(
        incoming=CSR(incoming.start, incoming.item[by_weight], incoming.weight[by_weight])
    )
    tree = _Tree(
        acyclic=problem.topological is not None,
        least_gain=problem.just_below_next(best.bound) - best.bound
        if best.bound < math.inf
        else 0.0,
        path=np.full(rows, -1),
        used=np.zeros(problem.size, bool),
        state=np.zeros((rows, problem.size)),
        child_bound=np.zeros((rows, problem.size)),
        value=np.zeros(rows),
        spent=np.zeros(rows),
        missing=np.full(rows, instance.required.sum()),
        lacking=np.zeros(problem.size, np.int64),
        largest=np.zeros(rows),
        best=np.zeros(rows, np.int64),
        counters=record(depth=0, opened=0, best_length=0, to_beat=float(best.to_beat)),
    )
    tree.state[0] = instance.base
    try:
        while tree.counters.depth >= 0 and effort > 0 and not deadline.passed():
            explore(instance, tree, int(min(effort, WORK_PER_CALL)))
            effort -= WORK_PER_CALL
    finally:
        if tree.counters.best_length:
            best.offer(order[tree.best[: tree.counters.best_length]])
        if tree.counters.opened:
            unexplored = (
                tree.child_bound[depth, tree.path[depth] + 1 :]
                for depth in range(tree.counters.depth + 1)
            )
            best.tighten(max((bounds.max(initial=0.0) for bounds in unexplored), default=0.0))


@kernel
def explore(instance: Instance, tree: _Tree, allowed_work: int) -> None:
    size, depth, work = len(instance.base), tree.counters.depth, 0
    fresh = tree.counters.opened == 0
    while depth >= 0:
        if fresh:
            work += _bound_children(instance, tree, depth)
            tree.counters.opened += 1
            fresh = False
            if work >= allowed_work:
                break
        item = tree.path[depth] + 1
        while item < size and tree.child_bound[depth, item] <= tree.counters.to_beat:
            item += 1
        if item == size:
            depth -= 1
            tree.used[tree.path[max(depth, 0)]] = False
            continue
        tree.path[depth] = item
        if not tree.acyclic and depth > 0 and _better_swapped(instance, tree, depth):
            continue
        _place(instance, tree, depth, item)
        if depth + 1 < instance.k:
            depth += 1
            tree.used[item] = fresh = True
    tree.counters.depth = depth


@helper
def _place(instance: Instance, tree: _Tree, depth: int, item: int) -> None:
    tree.value[depth + 1] = tree.value[depth] + worth(instance.code, tree.state[depth, item])
    tree.spent[depth + 1] = tree.spent[depth] + instance.cost[item]
    tree.missing[depth + 1] = tree.missing[depth] - instance.required[item]
    if tree.missing[depth + 1] == 0 and tree.value[depth + 1] > tree.counters.to_beat:
        tree.counters.to_beat = max(
            tree.value[depth + 1] * (1 + PROOF_GAP), tree.value[depth + 1] + tree.least_gain
        )
        tree.counters.best_length = depth + 1
        for place in range(depth + 1):
            tree.best[place] = tree.path[place]
    tree.path[depth + 1] = item if tree.acyclic else -1
    for other in range(tree.path[depth + 1] + 1, len(instance.base)):
        tree.state[depth + 1, other] = tree.state[depth, other]
    outgoing = instance.outgoing
    for edge in range(outgoing.start[item], outgoing.start[item + 1]):
        head = outgoing.item[edge]
        tree.state[depth + 1, head] = combine(
            instance.code, tree.state[depth, head], outgoing.weight[edge]
        )


@helper
def _bound_children(instance: Instance, tree: _Tree, depth: int) -> int:
    """For each next item, a bound on all sequences that go on with it. Returns the work done."""
    code, incoming, size = instance.code, instance.incoming, len(instance.base)
    first, later, room = (
        tree.path[depth] + 1,
        instance.k - depth - 1,
        instance.budget - tree.spent[depth],
    )
    for place in range(later):
        tree.largest[place] = 0.0
    total, rate, work = 0.0, 0.0, size - first
    if len(instance.needs.item):
        work += _find_lacking(instance, tree, first)
    for item in range(size - 1, first - 1, -1):
        tree.child_bound[depth, item] = -1.0
        if (
            tree.used[item]
            or instance.cost[item] > room
            or tree.lacking[item] > later
            or (tree.missing[depth] > later and not instance.required[item])
        ):
            continue
        state, edges, edge = tree.state[depth, item], 0, incoming.start[item]
        tree.child_bound[depth, item] = total  # on an acyclic graph, only later items can follow
        while edges < later and edge < incoming.start[item + 1]:
            if incoming.item[edge] >= first and not tree.used[incoming.item[edge]]:
                state = combine(code, state, incoming.weight[edge])
                edges += 1
            edge += 1
        work += edge - incoming.start[item]
        credit = worth(code, state)
        if room < math.inf and credit > 0:
            rate = max(rate, credit / instance.cost[item])
        if later and credit > tree.largest[later - 1]:
            total = _admit(tree.largest, later, credit)
            work += later // _CREDITS_PER_VISIT
    passed_required = False
    for item in range(first, size):
        if passed_required or tree.lacking[item]:
            tree.child_bound[depth, item] = -1.0
        elif tree.child_bound[depth, item] >= 0:
            rest = tree.child_bound[depth, item] if tree.acyclic else total
            if room < math.inf and rate < math.inf:
                rest = min(rest, rate * (room - instance.cost[item]))
            tree.child_bound[depth, item] = (
                tree.value[depth] + worth(code, tree.state[depth, item]) + rest
            )
        passed_required |= tree.acyclic and instance.required[item]
    return work


@helper
def _find_lacking(instance: Instance, tree: _Tree, first: int) -> int:
    """Needs have lower numbers, and one below `first` can no longer be placed. Returns the work done."""
    needs, size = instance.needs, len(instance.base)
    for item in range(first, size):
        lacking = 0
        for edge in range(needs.start[item], needs.start[item + 1]):
            needed = needs.item[edge]
            if not tree.used[needed]:
                lacking = max(lacking, tree.lacking[needed] + 1 if needed >= first else size)
        tree.lacking[item] = lacking
    return needs.start[size] - needs.start[first]


@helper
def _admit(largest: Floats, count: int, credit: float) -> float:
    """Put `credit` in place of the smallest, and return the new sum."""
    total = 0.0
    for place in range(count):
        largest[place], credit = max(largest[place], credit), min(largest[place], credit)
        total += largest[place]
    return total


@helper
def _better_swapped(instance: Instance, tree: _Tree, depth: int) -> bool:
    """Whether the last two items do better the other way round, or as well and in item order."""
    code, outgoing, before, item = (
        instance.code,
        instance.outgoing,
        tree.path[depth - 1],
        tree.path[depth],
    )
    for edge in range(instance.needs.start[item], instance.needs.start[item + 1]):
        if instance.needs.item[edge] == before:
            return False
    state = tree.state[depth - 1, before]
    kept = worth(code, state) + worth(code, tree.state[depth, item])
    for edge in range(outgoing.start[item], outgoing.start[item + 1]):
        if outgoing.item[edge] == before:
            state = combine(code, state, outgoing.weight[edge])
    swapped = worth(code, state) + worth(code, tree.state[depth - 1, item])
    return swapped > kept or (swapped == kept and item < before)
