"""What one or two more items would add to OMEGA's chosen items, when all stand in REORDER's order."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import Record, helper, record
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import MODULAR, combine, marginal, worth

_LINK_WORK = 3  # in edge visits: following a link usually misses the cache


class Links(NamedTuple):
    """Per item, a linked list of its active edges into chosen items, newest first."""

    first: Ints
    next: Ints
    head: Ints
    weight: Floats


class Gains(NamedTuple):
    code: int
    state: Floats  # from the chosen items before it
    at_most: Floats  # what the item adds alone, or more
    exact_at: Ints  # how many items were chosen when `at_most` was last exact
    links: Links
    counters: Record


def new_gains(instance: Instance) -> Gains:
    size, incoming = len(instance.base), instance.incoming
    links = (
        0
        if instance.code == MODULAR
        else min(len(incoming.item), instance.k * int(incoming.lengths().max()))
    )
    return Gains(
        code=instance.code,
        state=instance.base.copy(),
        at_most=np.empty(size),
        exact_at=np.zeros(size, np.int32),
        links=Links(
            first=np.full(size, -1, np.int32),
            next=np.empty(links, np.int32),
            head=np.empty(links, np.int32),
            weight=np.empty(links),
        ),
        counters=record(chosen=0, links=0, work=0),
    )


@helper
def link(gains: Gains, tail: int, head: int, weight: float) -> None:
    """Count an edge into `head`, which has just been chosen."""
    gains.at_most[tail] += marginal(gains.code, gains.state[head], weight)
    if gains.code != MODULAR:  # modular gains neither shrink nor overlap
        links, new = gains.links, gains.counters.links
        gains.counters.links += 1
        links.head[new], links.weight[new] = head, weight
        links.next[new], links.first[tail] = links.first[tail], new


@helper
def exact_gain(gains: Gains, item: int) -> float:
    if gains.code != MODULAR and gains.exact_at[item] != gains.counters.chosen:
        links = gains.links
        gain, at, newer, steps = worth(gains.code, gains.state[item]), links.first[item], -1, 0
        while at >= 0:
            added = marginal(gains.code, gains.state[links.head[at]], links.weight[at])
            # An edge that adds nothing never will again, so it leaves the list.
            if added > 0:
                gain, newer = gain + added, at
            elif newer < 0:
                links.first[item] = links.next[at]
            else:
                links.next[newer] = links.next[at]
            at, steps = links.next[at], steps + 1
        gains.at_most[item], gains.exact_at[item] = gain, gains.counters.chosen
        gains.counters.work += _LINK_WORK * steps
    return gains.at_most[item]


@helper
def overlap(gains: Gains, one: int, other: int) -> float:
    """What two items lose by pointing to the same chosen items."""
    code, links, lost = gains.code, gains.links, 0.0
    mine, theirs = links.first[one], links.first[other]
    # Links are numbered as their heads were chosen, so both lists descend and can be merged.
    while mine >= 0 and theirs >= 0:
        if links.head[mine] == links.head[theirs]:
            state, weight = gains.state[links.head[mine]], links.weight[theirs]
            lost += marginal(code, state, weight) - marginal(
                code, combine(code, state, links.weight[mine]), weight
            )
        if mine > theirs:
            mine = links.next[mine]
        else:
            theirs = links.next[theirs]
        gains.counters.work += _LINK_WORK
    return lost
