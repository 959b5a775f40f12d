"""The set of items in a sequence, the hyperedges within it, and what each other item would add.

Order plays no part here. Invariant: `missing` counts each hyperedge's outsiders, and `contained`
lists the hyperedges with none. An outsider's estimated gain is its base, plus the weights of the
hyperedges that lack only it, plus a share of the longer ones that lack one more. A change of
membership costs the items of all hyperedges through that item.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR, csr_from_entries
from seqsel.base.jit import Record, helper, plain_int, record
from seqsel.base.tournament import ABSENT, enter, new_tournament
from seqsel.problem.hyperedges import Hyperedges

_SHARE_OF_LAST_TWO = 0.15  # of a hyperedge's weight, for each of its last two missing items
_WORK_PER_ENTRY = 4  # in edge visits, for each item of a hyperedge that is updated


class Membership(NamedTuple):
    hyperedges: Hyperedges
    incidence: CSR  # each item's hyperedges
    is_member: Flags
    missing: Ints  # per hyperedge, how many of its items are outsiders
    contained: Ints  # the first `counters.contained` are the hyperedges with none
    slot: Ints  # per contained hyperedge, its index in `contained`
    estimated_gain: Floats  # per outsider
    outsiders: Floats  # a tournament tree, by estimated gain
    counters: Record


def incidence_matrix(hyperedges: Hyperedges, size: int) -> CSR:
    """A row for each of `size` items, with the hyperedges that hold it and their weights."""
    owners = hyperedges.row_indices()
    return csr_from_entries(hyperedges.item, owners, hyperedges.weight[owners], size)


def new_membership(hyperedges: Hyperedges, incidence: CSR, base: Floats) -> Membership:
    """With no members. The tournament is empty until `update_priority` has seen each item."""
    size, count = len(base), len(hyperedges.weight)
    is_loop = hyperedges.lengths() == 1
    loop_weights = np.bincount(hyperedges.heads()[is_loop], hyperedges.weight[is_loop], size)
    return Membership(
        hyperedges=hyperedges,
        incidence=incidence,
        is_member=np.zeros(size, bool),
        missing=hyperedges.lengths(),
        contained=np.zeros(count, np.int64),
        slot=np.zeros(count, np.int64),
        estimated_gain=base + loop_weights,
        outsiders=new_tournament(size),
        counters=record(contained=0, work=0),
    )


@helper
def update_priority(membership: Membership, item: int) -> None:
    priority = ABSENT if membership.is_member[item] else membership.estimated_gain[item]
    enter(membership.outsiders, item, priority)


@helper
def toggle(membership: Membership, item: int) -> None:
    """Make a member an outsider, or an outsider a member."""
    hyperedges, incidence = membership.hyperedges, membership.incidence
    counters = membership.counters
    was_member = membership.is_member[item]
    for entry in range(incidence.start[item], incidence.start[item + 1]):
        hyperedge = plain_int(incidence.item[entry])
        weight = hyperedges.weight[hyperedge]

        # Take the hyperedge out as it was, and put it back as it is now.
        _credit_outsiders(membership, hyperedge, -weight, item, was_member)
        if membership.missing[hyperedge] == 0:
            counters.contained -= 1
            last = membership.contained[counters.contained]
            membership.contained[membership.slot[hyperedge]] = last
            membership.slot[last] = membership.slot[hyperedge]
        membership.missing[hyperedge] += 1 if was_member else -1
        if membership.missing[hyperedge] == 0:
            membership.contained[counters.contained] = hyperedge
            membership.slot[hyperedge] = counters.contained
            counters.contained += 1
        _credit_outsiders(membership, hyperedge, weight, item, not was_member)

        length = hyperedges.start[hyperedge + 1] - hyperedges.start[hyperedge]
        counters.work += _WORK_PER_ENTRY * length
    membership.is_member[item] = not was_member
    update_priority(membership, item)


@helper
def _credit_outsiders(
    membership: Membership, hyperedge: int, amount: float, toggled: int, toggled_is_member: bool
) -> None:
    """Add their share of `amount` to the estimated gains of the hyperedge's outsiders."""
    hyperedges = membership.hyperedges
    items = hyperedges.item[hyperedges.start[hyperedge] : hyperedges.start[hyperedge + 1]]
    missing = membership.missing[hyperedge]
    if missing == 1:
        credit = amount
    elif missing == 2 and len(items) > 2:
        credit = amount * _SHARE_OF_LAST_TWO
    else:
        return
    for item in items:
        if item == toggled:
            if not toggled_is_member:
                membership.estimated_gain[item] += credit  # `toggle` updates its priority, once
        elif not membership.is_member[item]:
            membership.estimated_gain[item] += credit
            update_priority(membership, plain_int(item))
