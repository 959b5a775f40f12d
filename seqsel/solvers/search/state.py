"""The state of one annealing run over items and order, and the steps that all its moves share."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import Record, helper, plain_int, record
from seqsel.base.primitives import random_state, sort_by
from seqsel.problem.instance import Instance
from seqsel.solvers.search.gains import GainTable, change_locks, new_gains, toggle
from seqsel.solvers.search.links import LinkCSR

_WORK_PER_SORTED = 40  # in edge visits
_CHEAP_COPY = 300  # items; saving so many costs about as much as a move


class MoveRules(NamedTuple):
    k: int
    budget: float
    is_cyclic: bool  # if not, the keys stay a topological order
    exchanges: bool  # whether any item has to stay out
    needs: CSR
    needed_by: CSR
    cheapest_first: Ints
    costs_in_order: Floats


class MemberList(NamedTuple):
    items: Ints  # in no order
    slot: Ints  # per item, where it stands in `items`
    best: Ints
    best_keys: Floats


class MoveScratch(NamedTuple):
    numbers: Ints  # with `keys`, what is being sorted
    keys: Floats
    bundle: Ints  # an item and all that it still needs
    in_bundle: Flags


class TabuList(NamedTuple):
    """Items that have just come or gone, and stay put for a few moves."""

    items: Ints
    until: Ints


class SearchState(NamedTuple):
    rules: MoveRules
    gains: GainTable
    members: MemberList
    scratch: MoveScratch
    frozen: TabuList
    rng: Ints
    counters: Record


def new_search_state(
    instance: Instance, links: LinkCSR, rules: MoveRules, rank: Ints
) -> SearchState:
    size = len(instance.base)
    return SearchState(
        rules=rules,
        gains=new_gains(instance, links, rank.astype(np.float64)),
        members=MemberList(
            items=np.zeros(size, np.int64),
            slot=np.zeros(size, np.int64),
            best=np.zeros(instance.k, np.int64),
            best_keys=np.zeros(instance.k),
        ),
        scratch=MoveScratch(
            numbers=np.zeros(size, np.int64),
            keys=np.zeros(size),
            bundle=np.zeros(size, np.int64),
            in_bundle=np.zeros(size, bool),
        ),
        frozen=TabuList(items=np.zeros(64, np.int64), until=np.zeros(64, np.int64)),
        rng=random_state(0),
        counters=record(
            members=0,
            spent=0.0,
            place_price=0.0,
            moves=0,
            turn=0,
            frozen=0,
            is_cramped=False,
            best_value=0.0,
            best_size=0,
            next_save=0,
        ),
    )


@helper
def flip(search: SearchState, item: int) -> None:
    """Add an outsider at its key, or remove a member. What a member needs is held in place."""
    gains, members, counters, needs = (
        search.gains,
        search.members,
        search.counters,
        search.rules.needs,
    )
    change = -1 if gains.is_member[item] else 1
    if change > 0:
        members.items[counters.members], members.slot[item] = item, counters.members
    else:
        last = members.items[counters.members - 1]
        members.items[members.slot[item]], members.slot[last] = last, members.slot[item]
    counters.members += change
    counters.spent += change * gains.cost[item]
    toggle(gains, item)
    for needed in needs.item[needs.start[item] : needs.start[item + 1]]:
        change_locks(gains, plain_int(needed), change)


@helper
def is_overfull(search: SearchState) -> bool:
    return search.counters.members > search.rules.k or search.counters.spent > search.rules.budget


@helper
def keep_if_best(search: SearchState) -> None:
    """A long sequence is saved only now and then, and at the end of a run, where it is at its best anyway."""
    gains, members, counters = search.gains, search.members, search.counters
    if (
        gains.counters.value > counters.best_value
        and gains.counters.work >= counters.next_save
        and not is_overfull(search)
    ):
        counters.best_value, counters.best_size = gains.counters.value, counters.members
        counters.next_save = gains.counters.work + 8 * (counters.members - _CHEAP_COPY)
        for slot in range(counters.members):
            members.best[slot], members.best_keys[slot] = (
                members.items[slot],
                gains.key[members.items[slot]],
            )


@helper
def renumber_keys(search: SearchState) -> None:
    """Make the members' keys 0, 1, 2, ... again, since moves into the same gap keep halving it."""
    count, scratch = search.counters.members, search.scratch
    for slot in range(count):
        scratch.numbers[slot] = search.members.items[slot]
        scratch.keys[slot] = search.gains.key[scratch.numbers[slot]]
    sort_by(scratch.keys, scratch.numbers, count)
    for place in range(count):
        search.gains.key[scratch.numbers[place]] = place
    search.counters.is_cramped = False
    search.gains.counters.work += _WORK_PER_SORTED * count
