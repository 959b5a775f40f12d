"""REORDER (Algorithm 3): one fixed order of all items, by which any set is sorted."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.csr import CSR
from seqsel.base.errors import InputError, counted, listed, unknown
from seqsel.base.jit import Record, helper, kernel, plain_int, record
from seqsel.problem.closures import prerequisite_closure
from seqsel.problem.instance import Problem
from seqsel.solvers.construction import weighted_order
from seqsel.solvers.contract import Deadline, Options

ORDERS = ("feedback", "weighted", "random")
_SOURCE, _SINK, _FEEDBACK = 1, 2, 3


class _Peeling(NamedTuple):
    side: Ints  # what an item was when it was removed; 0 until then
    removed: Ints  # the items, in that order
    counters: Record


def ranks(problem: Problem, options: Options) -> Ints:
    """Each item's place: topological where the graph allows, otherwise as `options.order` says, needs first."""
    if isinstance(options.order, str):
        if options.order not in ORDERS:
            raise unknown("order", options.order, ORDERS)
        order = problem.topological
        if order is None and options.order == "random":
            order = np.random.default_rng(options.seed).permutation(problem.size)
        elif order is None and options.order == "weighted":
            order = weighted_order(problem.instance, Deadline(None))
        elif order is None:
            order = _feedback_order(problem)
            order = (
                prerequisite_closure(problem.instance.needs, order) if problem.has_needs else order
            )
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
    peeling = _Peeling(
        side=np.zeros(problem.size, np.int8),
        removed=np.empty(problem.size, np.int64),
        counters=record(removed=0),
    )
    _peel(outgoing, incoming, tails_left, heads_left, busiest_first, peeling)
    is_sink = peeling.side[peeling.removed] == _SINK
    return np.concatenate([peeling.removed[~is_sink], peeling.removed[is_sink][::-1]])


@kernel
def _peel(
    outgoing: CSR,
    incoming: CSR,
    tails_left: Ints,
    heads_left: Ints,
    busiest_first: Ints,
    peeling: _Peeling,
) -> None:
    """Remove sources and sinks; when there is none, the busiest item goes into the feedback set."""
    for item in range(len(peeling.side)):
        if tails_left[item] == 0 or heads_left[item] == 0:
            _remove(peeling, item, _SOURCE if tails_left[item] == 0 else _SINK)
    busiest = 0
    for done in range(len(peeling.side)):
        if done == peeling.counters.removed:
            while peeling.side[busiest_first[busiest]]:
                busiest += 1
            _remove(peeling, busiest_first[busiest], plain_int(_FEEDBACK))
        _release(outgoing, peeling.removed[done], tails_left, plain_int(_SOURCE), peeling)
        _release(incoming, peeling.removed[done], heads_left, plain_int(_SINK), peeling)


@helper
def _release(rows: CSR, item: int, left: Ints, becomes: int, peeling: _Peeling) -> None:
    for edge in range(rows.start[item], rows.start[item + 1]):
        other = plain_int(rows.item[edge])
        left[other] -= 1
        if left[other] == 0 and peeling.side[other] == 0:
            _remove(peeling, other, becomes)


@helper
def _remove(peeling: _Peeling, item: int, side: int) -> None:
    peeling.side[item] = side
    peeling.removed[peeling.counters.removed] = item
    peeling.counters.removed += 1
