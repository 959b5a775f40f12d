"""The current set of a set-union search: some payers, the members, and all that they need.

Invariant: every payer whose item is covered is a member. For each outsider, `missing` sums the
uncovered items of its closure; for each member, `sole` sums the items that no other member holds.

Cost: a payer's entry or exit visits its closure, and the holders of each item that comes or goes.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.jit import Record, helper, record
from seqsel.solvers.search.shared_needs.model import UnionModel


class Totals(NamedTuple):
    """Per payer, sums over some of the items in its closure."""

    worth: Floats
    cost: Floats
    places: Floats


class Cover(NamedTuple):
    is_member: Flags  # per payer
    holder_count: Ints  # per item, the members that hold it
    holder_sum: Ints  # the sum of their numbers, which names the holder if there is only one
    worth: Floats  # per item, with its links to covered items
    missing: Totals
    sole: Totals
    counters: Record


def new_totals(payers: int) -> Totals:
    return Totals(worth=np.zeros(payers), cost=np.zeros(payers), places=np.zeros(payers))


def closure_totals(model: UnionModel) -> Totals:
    holders, held = model.closures.row_indices(), model.closures.item
    return Totals(
        worth=np.bincount(holders, model.own_worth[held]).astype(float),
        cost=np.bincount(holders, model.cost[held]).astype(float),
        places=model.closures.lengths().astype(float),
    )


def empty_cover(model: UnionModel) -> Cover:
    payers, items = len(model.payers), len(model.cost)
    return Cover(
        is_member=np.zeros(payers, bool),
        holder_count=np.zeros(items, np.int64),
        holder_sum=np.zeros(items, np.int64),
        worth=model.own_worth.copy(),
        missing=closure_totals(model),
        sole=new_totals(payers),
        counters=record(value=0.0, spent=0.0, picks=0, work=0),
    )


@helper
def clear(model: UnionModel, cover: Cover, whole: Totals) -> None:
    """Empty the cover, and with it the rounding in its sums. `whole` is `closure_totals`."""
    for payer in range(len(model.payers)):
        cover.is_member[payer] = False
        cover.missing.worth[payer] = whole.worth[payer]
        cover.missing.cost[payer] = whole.cost[payer]
        cover.missing.places[payer] = whole.places[payer]
        cover.sole.worth[payer] = cover.sole.cost[payer] = cover.sole.places[payer] = 0.0
    for item in range(len(model.cost)):
        cover.holder_count[item] = cover.holder_sum[item] = 0
        cover.worth[item] = model.own_worth[item]
    cover.counters.value = cover.counters.spent = 0.0
    cover.counters.picks = 0
    cover.counters.work += 4 * len(model.cost)


@helper
def add(model: UnionModel, cover: Cover, payer: int) -> None:
    """Make members of a payer and of those that it needs."""
    closures = model.closures
    for item in closures.item[closures.start[payer] : closures.start[payer + 1]]:
        other = model.payer_of[item]
        if other >= 0 and not cover.is_member[other]:
            flip(model, cover, other)


@helper
def is_droppable(model: UnionModel, cover: Cover, payer: int) -> bool:
    """Whether it is a member that no other member needs."""
    return cover.is_member[payer] and cover.holder_count[model.payers[payer]] == 1


@helper
def flip(model: UnionModel, cover: Cover, payer: int) -> None:
    """Let one payer enter or leave."""
    closures, sole = model.closures, cover.sole
    step = -1 if cover.is_member[payer] else 1
    cover.is_member[payer] = step > 0
    closure = closures.item[closures.start[payer] : closures.start[payer + 1]]
    for item in closure:
        other_holders = cover.holder_count[item] + min(step, 0)
        other_sum = cover.holder_sum[item] + min(step, 0) * payer
        cover.holder_count[item] += step
        cover.holder_sum[item] += step * payer
        if other_holders <= 1:
            holder = payer if other_holders == 0 else other_sum
            sign = step if other_holders == 0 else -step
            sole.worth[holder] += sign * cover.worth[item]
            sole.cost[holder] += sign * model.cost[item]
            sole.places[holder] += sign
        if other_holders == 0:
            _flip_item(model, cover, item, step)
    cover.counters.work += 2 * len(closure)


@helper
def _flip_item(model: UnionModel, cover: Cover, item: int, step: int) -> None:
    """An item has been covered, if `step` is 1, or uncovered, if it is -1."""
    holders, links, missing = model.holders, model.links, cover.missing
    worth, cost = step * cover.worth[item], step * model.cost[item]
    cover.counters.value += worth
    cover.counters.spent += cost
    cover.counters.picks += step
    for entry in range(holders.start[item], holders.start[item + 1]):
        holder = np.uint64(holders.item[np.uint64(entry)])  # spares the check for a negative index
        missing.worth[holder] -= worth
        missing.cost[holder] -= cost
        missing.places[holder] -= step
    work = holders.start[item + 1] - holders.start[item]
    for link in range(links.start[item], links.start[item + 1]):
        other, change = links.item[link], step * links.weight[link]
        cover.worth[other] += change
        if cover.holder_count[other] == 1:
            cover.sole.worth[cover.holder_sum[other]] += change
        elif cover.holder_count[other] == 0:
            for entry in range(holders.start[other], holders.start[other + 1]):
                missing.worth[holders.item[entry]] += change
            work += holders.start[other + 1] - holders.start[other]
        work += 2
    cover.counters.work += 2 * work
