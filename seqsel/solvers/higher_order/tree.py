"""Branch and bound over whole sequences, for small problems with hyperedges or skipped picks.

It appends one item at a time, and credits each place that is left with an item's worth under all its paths. Of
two neighbours in a sequence that share no path and no need, only the order by number is tried.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.jit import Record, helper, kernel, record
from seqsel.base.primitives import WORK_PER_CALL
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.scoring import NOWHERE, Scorer, activate, whole_value
from seqsel.problem.skipping import Skips, worst_value
from seqsel.problem.utilities import combine, worth
from seqsel.solvers.contract import Deadline
from seqsel.solvers.incumbent import PROOF_GAP, Incumbent

MOST_ITEMS = 200  # with more, the tree ends only for the shortest sequences
_WORK_PER_NODE = 20  # in edge visits, beside scoring it


class _Tree(NamedTuple):
    """Entry d belongs to the node that has placed `path[:d]`."""

    paths_into: Ints
    numbers: Ints  # of all paths, for slicing
    interacts: Flags  # [item, item]
    credit: Floats
    richest_first: Ints
    path: Ints
    active: Ints
    spent: Floats
    missing: Ints  # required items still to place
    best: Ints
    skips: Skips
    counters: Record


def branch_on_whole_sequences(best: Incumbent, deadline: Deadline, effort: float) -> None:
    problem, rows = best.problem, best.problem.k + 1
    credit, (scorer, skips) = _credits(problem), problem.new_scorer(rows)
    tree = _Tree(
        paths_into=problem.paths_into,
        numbers=np.arange(len(problem.paths.weight)),
        interacts=_interactions(problem),
        credit=credit,
        richest_first=np.argsort(-credit, kind="stable"),
        path=np.full(rows, -1),
        active=np.zeros(rows, np.int64),
        spent=np.zeros(rows),
        missing=np.full(rows, problem.instance.required.sum()),
        best=np.zeros(rows, np.int64),
        skips=skips,
        counters=record(
            depth=0,
            best_length=0,
            to_beat=float(best.to_beat),
            kept=1 - problem.constraints.may_skip / problem.k,
        ),
    )
    try:
        while tree.counters.depth >= 0 and scorer.counters.work < effort and not deadline.passed():
            _explore(
                problem.instance,
                scorer,
                tree,
                int(min(effort, scorer.counters.work + WORK_PER_CALL)),
            )
    finally:
        if tree.counters.best_length:
            best.offer(tree.best[: tree.counters.best_length])
    if tree.counters.depth < 0:
        best.tighten(best.value)


def _credits(problem: Problem) -> Floats:
    code, states = problem.instance.code, problem.instance.base.tolist()
    for head, weight in zip(
        problem.paths.heads().tolist(), problem.paths.weight.tolist(), strict=True
    ):
        states[head] = combine(code, states[head], weight)
    return np.array([worth(code, state) for state in states])


def _interactions(problem: Problem) -> Flags:
    """Swapping two neighbours can only matter to a path in which one directly follows the other."""
    paths, needs, interacts = (
        problem.paths,
        problem.instance.needs,
        np.zeros((problem.size, problem.size), bool),
    )
    is_step = np.diff(paths.row_indices()) == 0
    interacts[paths.item[:-1][is_step], paths.item[1:][is_step]] = True
    interacts[needs.item, needs.row_indices()] = True
    return interacts


@kernel
def _explore(instance: Instance, scorer: Scorer, tree: _Tree, pause: int) -> None:
    depth, path, counters = tree.counters.depth, tree.path, tree.counters
    while depth >= 0 and scorer.counters.work < pause:
        if path[depth] >= 0 and scorer.place[path[depth]] == depth:
            scorer.place[path[depth]] = NOWHERE
        path[depth] += 1
        item = path[depth]
        scorer.counters.work += 1
        if item == len(instance.base):
            depth -= 1
        elif _may_follow(instance, scorer, tree, depth, item):
            scorer.place[item], scorer.counters.active = depth, tree.active[depth]
            activate(scorer, tree.numbers[tree.paths_into[item] : tree.paths_into[item + 1]])
            depth += _visit(instance, scorer, tree, depth + 1)
    counters.depth = depth


@helper
def _may_follow(instance: Instance, scorer: Scorer, tree: _Tree, depth: int, item: int) -> bool:
    if scorer.place[item] != NOWHERE or tree.spent[depth] + instance.cost[item] > instance.budget:
        return False
    # Putting the item first would lose nothing, and that order is tried too.
    if depth and item < tree.path[depth - 1] and not tree.interacts[tree.path[depth - 1], item]:
        return False
    for needed in instance.needs.item[instance.needs.start[item] : instance.needs.start[item + 1]]:
        if scorer.place[needed] == NOWHERE:
            return False
    return tree.missing[depth] - instance.required[item] < instance.k - depth


@helper
def _visit(instance: Instance, scorer: Scorer, tree: _Tree, length: int) -> bool:
    """Keep the path if it is the best so far. Returns whether a longer one might be better still."""
    sequence, item, counters = tree.path[:length], tree.path[length - 1], tree.counters
    tree.spent[length] = tree.spent[length - 1] + instance.cost[item]
    tree.missing[length] = tree.missing[length - 1] - instance.required[item]
    tree.active[length], tree.path[length] = scorer.counters.active, -1
    scorer.counters.work += _WORK_PER_NODE
    whole = whole_value(scorer, sequence)
    if tree.missing[length] == 0 and whole * counters.kept > counters.to_beat:
        value = worst_value(scorer, tree.skips, sequence, counters.to_beat)
        if value > counters.to_beat:
            counters.to_beat, counters.best_length = value * (1 + PROOF_GAP), length
            for place in range(length):
                tree.best[place] = sequence[place]
    places = instance.k - length
    for other in tree.richest_first:
        if places and scorer.place[other] == NOWHERE:
            whole, places = whole + tree.credit[other], places - 1
    return length < instance.k and whole * counters.kept > counters.to_beat
