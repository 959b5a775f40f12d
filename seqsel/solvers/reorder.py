"""REORDER (Algorithm 3): one fixed order of all items, by which any set is sorted."""

import numpy as np

from seqsel.base.compiled import Ints, helper, kernel
from seqsel.base.errors import InputError, counted, listed, unknown
from seqsel.base.rows import Rows
from seqsel.problem.instance import Problem
from seqsel.solvers.contract import Options


def ranks(problem: Problem, options: Options) -> Ints:
    """Each item's place: topological where the graph allows, otherwise as `options.order` says."""
    if isinstance(options.order, str):
        if options.order not in ("feedback", "random"):
            raise unknown("order", options.order, ("feedback", "random"))
        order = problem.topological
        if order is None and options.order == "random":
            order = np.random.default_rng(options.seed).permutation(problem.size)
        elif order is None:
            order = _feedback_order(problem)
    else:
        given = _given_order(problem, options.order)
        order = given if problem.topological is None else problem.topological
    rank = np.empty(problem.size, np.int32)
    rank[order] = np.arange(problem.size, dtype=np.int32)
    return rank


def reorder(items: Ints | list[int], rank: Ints) -> list[int]:
    return sorted(map(int, items), key=rank.item)


def _given_order(problem: Problem, labels: tuple[str, ...]) -> Ints:
    given = problem.graph.numbers(labels, "item in the order")
    order = problem.items.searchsorted(given[problem.constraints.free[given]])
    if missing := problem.labels(np.setdiff1d(np.arange(problem.size), order)):
        raise InputError(f"the order leaves out {counted(len(missing), 'item')}: {listed(missing)}")
    return order


def _feedback_order(problem: Problem) -> Ints:
    """A topological order of the graph without a feedback vertex set, whose items go where they were cut out."""
    outgoing, incoming = problem.instance.outgoing, problem.instance.incoming
    tails_left, heads_left = incoming.lengths(), outgoing.lengths()
    busiest_first = np.argsort(-tails_left * heads_left, kind="stable")
    side, removed = np.zeros(problem.size, np.int8), np.empty(problem.size, np.int64)
    _peel(outgoing, incoming, tails_left, heads_left, busiest_first, side, removed)
    is_sink = side[removed] == _SINK
    return np.concatenate([removed[~is_sink], removed[is_sink][::-1]])


_SOURCE, _SINK, _FEEDBACK = 1, 2, 3


@kernel
def _peel(
    outgoing: Rows,
    incoming: Rows,
    tails_left: Ints,
    heads_left: Ints,
    busiest_first: Ints,
    side: Ints,
    removed: Ints,
) -> None:
    """Remove sources and sinks; when there is none, the busiest item goes into the feedback set."""
    count = 0
    for item in range(len(side)):
        if tails_left[item] == 0 or heads_left[item] == 0:
            side[item] = _SOURCE if tails_left[item] == 0 else _SINK
            removed[count] = item
            count += 1
    busiest = 0
    for done in range(len(side)):
        if done == count:
            while side[busiest_first[busiest]]:
                busiest += 1
            side[busiest_first[busiest]] = _FEEDBACK
            removed[count] = busiest_first[busiest]
            count += 1
        count = _release(outgoing, removed[done], tails_left, _SOURCE, side, removed, count)
        count = _release(incoming, removed[done], heads_left, _SINK, side, removed, count)


@helper
def _release(rows: Rows, item: int, left: Ints, becomes: int, side: Ints, removed: Ints, count: int) -> int:
    for edge in range(rows.start[item], rows.start[item + 1]):
        other = rows.item[edge]
        left[other] -= 1
        if left[other] == 0 and side[other] == 0:
            side[other] = becomes
            removed[count] = other
            count += 1
    return count
