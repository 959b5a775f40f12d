"""The state of one annealing run over items and order, and the steps that all its moves share."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import Record, helper, plain_int, record
from seqsel.base.primitives import random_state, sort_by
from seqsel.problem.instance import Instance
from seqsel.solvers.search.gains import Gains, hold, new_gains, toggle
from seqsel.solvers.search.links import Links

_WORK_PER_SORTED = 40  # in edge visits
_CHEAP_COPY = 300  # items; saving so many costs about as much as a move


class Rules(NamedTuple):
    k: int
    budget: float
    is_cyclic: bool  # if not, the keys stay a topological order
    exchanges: bool  # whether any item has to stay out
    needs: CSR
    needed_by: CSR
    cheapest_first: Ints
    costs_in_order: Floats


class Members(NamedTuple):
    items: Ints  # in no order
    slot: Ints  # per item, where it stands in `items`
    best: Ints
    best_keys: Floats


class Scratch(NamedTuple):
    numbers: Ints  # with `keys`, what is being sorted
    keys: Floats
    bundle: Ints  # an item and all that it still needs
    in_bundle: Flags


class Frozen(NamedTuple):
    """Items that have just come or gone, and stay put for a few moves."""

    items: Ints
    until: Ints


class Chain(NamedTuple):
    rules: Rules
    gains: Gains
    members: Members
    scratch: Scratch
    frozen: Frozen
    rng: Ints
    counters: Record


def new_chain(instance: Instance, links: Links, rules: Rules, rank: Ints) -> Chain:
    size = len(instance.base)
    return Chain(
        rules=rules,
        gains=new_gains(instance, links, rank.astype(np.float64)),
        members=Members(
            items=np.zeros(size, np.int64),
            slot=np.zeros(size, np.int64),
            best=np.zeros(instance.k, np.int64),
            best_keys=np.zeros(instance.k),
        ),
        scratch=Scratch(
            numbers=np.zeros(size, np.int64),
            keys=np.zeros(size),
            bundle=np.zeros(size, np.int64),
            in_bundle=np.zeros(size, bool),
        ),
        frozen=Frozen(items=np.zeros(64, np.int64), until=np.zeros(64, np.int64)),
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
def flip(chain: Chain, item: int) -> None:
    """Add an outsider at its key, or remove a member. What a member needs is held in place."""
    gains, members, counters, needs = chain.gains, chain.members, chain.counters, chain.rules.needs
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
        hold(gains, plain_int(needed), change)


@helper
def is_overfull(chain: Chain) -> bool:
    return chain.counters.members > chain.rules.k or chain.counters.spent > chain.rules.budget


@helper
def keep_if_best(chain: Chain) -> None:
    """A long sequence is saved only now and then, and at the end of a run, where it is at its best anyway."""
    gains, members, counters = chain.gains, chain.members, chain.counters
    if (
        gains.counters.value > counters.best_value
        and gains.counters.work >= counters.next_save
        and not is_overfull(chain)
    ):
        counters.best_value, counters.best_size = gains.counters.value, counters.members
        counters.next_save = gains.counters.work + 8 * (counters.members - _CHEAP_COPY)
        for slot in range(counters.members):
            members.best[slot], members.best_keys[slot] = (
                members.items[slot],
                gains.key[members.items[slot]],
            )


@helper
def spread_keys(chain: Chain) -> None:
    """Make the members' keys 0, 1, 2, ... again, since moves into the same gap keep halving it."""
    count, scratch = chain.counters.members, chain.scratch
    for slot in range(count):
        scratch.numbers[slot] = chain.members.items[slot]
        scratch.keys[slot] = chain.gains.key[scratch.numbers[slot]]
    sort_by(scratch.keys, scratch.numbers, count)
    for place in range(count):
        chain.gains.key[scratch.numbers[place]] = place
    chain.counters.is_cramped = False
    chain.gains.counters.work += _WORK_PER_SORTED * count
