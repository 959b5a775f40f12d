"""A good set and a good order from the weights alone, each in about m log n steps."""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import Record, helper, kernel, plain_int, record
from seqsel.base.primitives import WORK_PER_CALL, random_state
from seqsel.base.tournament import ABSENT, draw, enter, new_tournament
from seqsel.problem.instance import Instance
from seqsel.solvers.contract import Deadline
from seqsel.solvers.scale_free import ScaleFree

_PEELED = 0.2  # of the excess at a time: less finds hardly better sets, and takes longer
_LAST_ROUNDS = 200  # an excess of one item in so many goes at once
_WORK_PER_ITEM = 100  # a draw, in edge visits
_FIRST = 1e300  # the score of an item that can be placed at no loss


def most_attached(instance: Instance, deadline: Deadline) -> Ints:
    """All items, those first that stay longest when the least attached for their cost are peeled off in rounds."""
    instance, size = ScaleFree(instance).instance, len(instance.base)
    tails, heads, weights = (
        instance.outgoing.row_indices(),
        instance.outgoing.item,
        instance.outgoing.weight,
    )
    # The share of the limits that an item takes up.
    burden = np.maximum(1 / instance.k, instance.cost / instance.budget if instance.budget else 0.0)
    left, peeled = np.arange(size), list[Ints]()
    while True:
        attachment = instance.base[left] + np.bincount(tails, weights, len(left))
        attachment += np.bincount(heads, weights, len(left))
        attachment = np.where(instance.required[left], math.inf, attachment / burden[left])
        cost = instance.cost[left].sum()
        excess = len(left) - min(instance.k, len(left) * instance.budget / cost if cost else size)
        if excess <= len(left) / _LAST_ROUNDS or len(left) == 1 or deadline.passed():
            return np.concatenate([left[np.argsort(-attachment, kind="stable")], *reversed(peeled)])
        count = math.ceil(excess * (_PEELED if len(left) < 20 * instance.k else 0.5))
        stays = attachment >= np.sort(attachment)[count - 1]
        ties = np.flatnonzero(attachment == attachment[stays].min())
        stays[ties[len(ties) - (count - np.count_nonzero(~stays)) :]] = False
        peeled.append(left[~stays])
        number, kept = (
            np.cumsum(stays, dtype=np.int32) - 1,
            np.flatnonzero(stays[tails] & stays[heads]),
        )
        left, tails, heads, weights = (
            left[stays],
            number[tails[kept]],
            number[heads[kept]],
            weights[kept],
        )


class _Ordering(NamedTuple):
    """Counts and weights are of the edges to items that have no place yet."""

    tails: Ints
    heads: Ints
    lead: Floats  # the weight out less the weight in
    waiting: Floats  # a tournament
    is_placed: Flags
    order: Ints
    rng: Ints
    counters: Record


def weighted_order(instance: Instance, deadline: Deadline) -> Ints:
    """Fill the order from both ends: sources and sinks first, else the item whose weights in and out differ most."""
    instance, size = ScaleFree(instance).instance, len(instance.base)
    outgoing, incoming = instance.outgoing, instance.incoming
    ordering = _Ordering(
        tails=incoming.lengths(),
        heads=outgoing.lengths(),
        lead=np.bincount(incoming.item, incoming.weight, size)
        - np.bincount(outgoing.item, outgoing.weight, size)
        + 0.0,
        waiting=new_tournament(size),
        is_placed=np.zeros(size, bool),
        order=np.empty(size, np.int64),
        rng=random_state(0),
        counters=record(front=0, back=size),
    )
    while ordering.counters.front < ordering.counters.back and not deadline.passed():
        _place(outgoing, incoming, ordering)
    rest = np.flatnonzero(~ordering.is_placed)
    ordering.order[ordering.counters.front : ordering.counters.back] = rest[
        np.argsort(-ordering.lead[rest], kind="stable")
    ]
    return ordering.order


@kernel
def _place(outgoing: CSR, incoming: CSR, ordering: _Ordering) -> None:
    counters, work = ordering.counters, 0
    if counters.back - counters.front == len(ordering.order):
        for item in range(len(ordering.order)):
            _post(ordering, item)
    while counters.front < counters.back and work < WORK_PER_CALL // 4:
        item = draw(ordering.waiting, 0.0, ordering.rng)
        ordering.is_placed[item] = True
        _post(ordering, item)
        if ordering.tails[item] == 0 or (ordering.heads[item] > 0 and ordering.lead[item] >= 0):
            ordering.order[counters.front] = item
            counters.front += 1
        else:
            counters.back -= 1
            ordering.order[counters.back] = item
        for rows, left, sign in ((outgoing, ordering.tails, 1.0), (incoming, ordering.heads, -1.0)):
            for edge in range(rows.start[item], rows.start[item + 1]):
                other = plain_int(rows.item[edge])
                left[other] -= 1
                ordering.lead[other] += sign * rows.weight[edge]
                _post(ordering, other)
            work += _WORK_PER_ITEM // 2 + rows.start[item + 1] - rows.start[item]


@helper
def _post(ordering: _Ordering, item: int) -> None:
    score = (
        _FIRST
        if ordering.tails[item] == 0 or ordering.heads[item] == 0
        else abs(ordering.lead[item])
    )
    enter(ordering.waiting, item, ABSENT if ordering.is_placed[item] else score)
