"""What every item adds to the members, or would add, kept up to date as members come, go and move.

Members are ordered by real keys, so that a move shifts no other item. Between two members, the edge from the
lower key counts. An outsider has no place yet, so of two opposite edges the heavier is expected to count.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.jit import Record, helper, plain_int, record
from seqsel.base.tournament import ABSENT, enter, new_tournament
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import COVERAGE, MAX, MODULAR, combine, marginal, worth
from seqsel.solvers.search.links import LinkCSR

_SURE = 1 - 1e-6  # a weight of coverage that is too near 1 to be divided out again


class HeadStates(NamedTuple):
    """Each item's in-edges that count, folded. Modular gains need none of this, and are all in `cached_gain`."""

    state: Floats
    heaviest: Floats  # of a member's in-edges
    rest: Floats  # a member's state without that edge
    credit: Floats  # per link: what the other item adds, or would add, at a member
    lightest: Floats  # under `max`, no lighter link has any credit
    stale: Ints  # members whose in-edges have changed, until `refresh_stale`
    is_stale: Flags


class GainTable(NamedTuple):
    links: LinkCSR
    base: Floats
    cost: Floats
    is_member: Flags
    key: Floats
    cached_gain: Floats  # what an item adds at the members
    heads: HeadStates
    locks: Ints  # the reasons why an item may not come or go now
    joining: Floats  # a tournament of the outsiders, by gain less price
    leaving: Floats  # and of the members, by its negative
    counters: Record


def new_gains(instance: Instance, links: LinkCSR, keys: Floats) -> GainTable:
    """With no members. Items enter the tournaments when they are posted."""
    size, is_modular = len(instance.base), instance.code == MODULAR
    folded = 0 if is_modular else size
    return GainTable(
        links=links,
        base=instance.base,
        cost=instance.cost,
        is_member=np.zeros(size, bool),
        key=keys.copy(),
        cached_gain=instance.base.copy() if is_modular else np.zeros(size),
        heads=HeadStates(
            state=instance.base[:folded].copy(),
            heaviest=np.zeros(folded),
            rest=np.zeros(folded),
            credit=np.zeros(0 if is_modular else len(links.neighbour)),
            lightest=np.zeros(folded),
            stale=np.zeros(folded, np.int64),
            is_stale=np.zeros(folded, bool),
        ),
        locks=instance.required.astype(np.int32),
        joining=new_tournament(size),
        leaving=new_tournament(size),
        counters=record(code=instance.code, value=0.0, price=0.0, stale=0, work=0),
    )


@helper
def gain_of(gains: GainTable, item: int) -> float:
    """Exact for a member, and for any item of an acyclic graph."""
    if gains.counters.code == MODULAR:
        return gains.cached_gain[item]
    return gains.cached_gain[item] + worth(gains.counters.code, gains.heads.state[item])


@helper
def requeue(gains: GainTable, item: int) -> None:
    """Bring an item's score in its tournament up to date."""
    if gains.locks[item] == 0:
        net = gain_of(gains, item) - gains.counters.price * gains.cost[item]
        if gains.is_member[item]:
            enter(gains.leaving, item, -net)
        else:
            enter(gains.joining, item, net)


@helper
def change_locks(gains: GainTable, item: int, change: int) -> None:
    gains.locks[item] += change
    enter(gains.joining, item, ABSENT)
    enter(gains.leaving, item, ABSENT)
    requeue(gains, item)


@helper
def toggle(gains: GainTable, item: int) -> None:
    """Let an outsider join at its key, or a member leave. The gains are right again after `refresh_stale`."""
    gains.is_member[item] = not gains.is_member[item]
    gains.counters.work += gains.links.start[item + 1] - gains.links.start[item]
    if gains.counters.code == MODULAR:
        _toggle_modular(gains, item)
    else:
        _toggle_folded(gains, item)
    change_locks(gains, item, plain_int(0))


@helper
def _toggle_modular(gains: GainTable, item: int) -> None:
    links, sign = gains.links, 1.0 if gains.is_member[item] else -1.0
    adds, hopes = gains.base[item], gains.base[item]
    for link in range(links.start[item], links.start[item + 1]):
        other, weight = links.neighbour[link], max(links.in_weight[link], links.out_weight[link])
        if gains.is_member[other]:
            hopes += weight
            weight = (
                links.in_weight[link]
                if gains.key[other] < gains.key[item]
                else links.out_weight[link]
            )
            adds += weight
        gains.cached_gain[other] += sign * weight
        requeue(gains, plain_int(other))
    gains.counters.value += sign * adds
    gains.cached_gain[item] = adds if gains.is_member[item] else hopes


@helper
def _toggle_folded(gains: GainTable, item: int) -> None:
    code, links, heads, joins = gains.counters.code, gains.links, gains.heads, gains.is_member[item]
    # `refresh_stale` keeps the value by the change in a member's worth.
    gains.counters.value += (1.0 if joins else -1.0) * worth(code, heads.state[item])
    mark_stale(gains, item)
    for link in range(links.start[item], links.start[item + 1]):
        head, weight = plain_int(links.neighbour[link]), links.out_weight[link]
        if weight == 0:
            continue
        if gains.is_member[head]:
            if code != MAX or weight >= heads.rest[head]:
                mark_stale(gains, head)
        elif _is_heavier(weight, links.in_weight[link], item < head):
            if joins:
                heads.state[head] = combine(code, heads.state[head], weight)
            elif weight >= (
                heads.state[head] if code == MAX else _SURE if code == COVERAGE else np.inf
            ):
                mark_stale(gains, head)
            else:
                heads.state[head] = _without(code, heads.state[head], weight)
            requeue(gains, head)


@helper
def _is_heavier(weight: float, opposite: float, wins_ties: bool) -> bool:
    return weight > opposite or (weight == opposite and wins_ties)


@helper
def _without(code: int, state: float, weight: float) -> float:
    """Undo `combine`, for an edge that is not alone the heaviest."""
    if code == MAX:
        return state
    return max(0.0, state - weight) / (1.0 - weight if code == COVERAGE else 1.0)


@helper
def loss_at(gains: GainTable, head: int, weight: float) -> float:
    """What a member loses with one of its in-edges that count."""
    code, heads = gains.counters.code, gains.heads
    rest = (
        heads.rest[head]
        if weight >= heads.heaviest[head]
        else _without(code, heads.state[head], weight)
    )
    return marginal(code, rest, weight)


@helper
def mark_stale(gains: GainTable, head: int) -> None:
    if not gains.heads.is_stale[head]:
        gains.heads.is_stale[head] = True
        gains.heads.stale[gains.counters.stale] = head
        gains.counters.stale += 1


@helper
def refresh_stale(gains: GainTable) -> None:
    """Fold the stale heads afresh, and pass the change on to their tails."""
    for head in gains.heads.stale[: gains.counters.stale]:
        gains.heads.is_stale[head] = False
        _fold(gains, head)
        _credit_tails(gains, head)
        requeue(gains, head)
    gains.counters.stale = 0


@helper
def _counts(gains: GainTable, head: int, link: int) -> bool:
    tail = gains.links.neighbour[link]
    if gains.is_member[head] and gains.is_member[tail]:
        return gains.key[tail] < gains.key[head]
    return _is_heavier(gains.links.in_weight[link], gains.links.out_weight[link], tail < head)


@helper
def _fold(gains: GainTable, head: int) -> None:
    code, links, heads = gains.counters.code, gains.links, gains.heads
    rest, heaviest = gains.base[head], 0.0
    for link in range(links.start[head], links.start[head + 1]):
        if gains.is_member[links.neighbour[link]] and _counts(gains, head, link):
            rest = combine(code, rest, min(heaviest, links.in_weight[link]))
            heaviest = max(heaviest, links.in_weight[link])
        gains.counters.work += 1
        if code == MAX and links.in_weight[link] <= rest:
            break
    state = combine(code, rest, heaviest)
    if gains.is_member[head]:
        gains.counters.value += worth(code, state) - worth(code, heads.state[head])
    heads.state[head], heads.rest[head], heads.heaviest[head] = state, rest, heaviest


@helper
def _credit_tails(gains: GainTable, head: int) -> None:
    links, heads = gains.links, gains.heads
    lightest = min(heads.lightest[head], heads.state[head]) if gains.counters.code == MAX else 0.0
    heads.lightest[head] = heads.state[head]
    for link in range(links.start[head], links.start[head + 1]):
        tail, weight, credit = links.neighbour[link], links.in_weight[link], 0.0
        if weight < lightest:
            break
        gains.counters.work += 3
        if gains.is_member[head] and weight > 0 and _counts(gains, head, link):
            if gains.is_member[tail]:
                credit = loss_at(gains, head, weight)
            else:
                credit = marginal(gains.counters.code, heads.state[head], weight)
        if credit != heads.credit[link]:
            gains.cached_gain[tail] += credit - heads.credit[link]
            heads.credit[link] = credit
            requeue(gains, plain_int(tail))
