"""OMEGA's marginal gains: what an item or a pair would add to the chosen items, in REORDER's order.

An item adds its own worth as a head, and what its edges add at the chosen items after it.
Invariant: `upper_bound[item]` is at least that gain. It is exact under the modular utility. Under
any other, diminishing returns make it stale, and `exact_gain` works it out again on demand, in time
linear in the item's edges into chosen items.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import Record, helper, record
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import MODULAR, combine, marginal, worth

END_OF_LIST = -1
_LINK_WORK = 3  # in edge visits: following a link usually misses the cache


class _EdgesIntoChosen(NamedTuple):
    """Per item, a linked list of its edges into chosen items that come after it, newest first."""

    first: Ints  # per item
    next: Ints  # this and the others, per link
    head: Ints
    weight: Floats


class OmegaGains(NamedTuple):
    code: int
    state: Floats  # per item as a head, from the chosen items before it
    upper_bound: Floats  # on what the item adds alone
    exact_at: Ints  # how many items were chosen when `upper_bound` was last exact
    edges: _EdgesIntoChosen
    counters: Record


def new_gains(instance: Instance) -> OmegaGains:
    """The caller's kernel fills `upper_bound` and `edges.first`."""
    size, incoming = len(instance.base), instance.incoming
    most_links = 0  # modular gains neither shrink nor overlap, so they need no lists
    if instance.code != MODULAR:
        most_links = min(len(incoming.item), instance.k * int(incoming.lengths().max()))
    return OmegaGains(
        code=instance.code,
        state=instance.base.copy(),
        upper_bound=np.empty(size),
        exact_at=np.zeros(size, np.int32),
        edges=_EdgesIntoChosen(
            first=np.empty(size, np.int32),
            next=np.empty(most_links, np.int32),
            head=np.empty(most_links, np.int32),
            weight=np.empty(most_links),
        ),
        # `move_size` is the most items that a move may bring in; 0 before the first pick.
        counters=record(chosen=0, move_size=0, links=0, work=0),
    )


@helper
def add_edge_into_chosen(gains: OmegaGains, tail: int, head: int, weight: float) -> None:
    """Count towards the gain of `tail` its edge into `head`, which has just been chosen."""
    gains.upper_bound[tail] += marginal(gains.code, gains.state[head], weight)
    if gains.code != MODULAR:
        edges = gains.edges
        link = gains.counters.links
        gains.counters.links += 1
        edges.head[link] = head
        edges.weight[link] = weight
        edges.next[link] = edges.first[tail]
        edges.first[tail] = link


@helper
def exact_gain(gains: OmegaGains, item: int) -> float:
    """What the item adds alone. Its upper bound is lowered to that."""
    if gains.code == MODULAR or gains.exact_at[item] == gains.counters.chosen:
        return gains.upper_bound[item]
    edges = gains.edges
    gain = worth(gains.code, gains.state[item])
    link = edges.first[item]
    previous = END_OF_LIST
    steps = 0
    while link != END_OF_LIST:
        added = marginal(gains.code, gains.state[edges.head[link]], edges.weight[link])
        # An edge that adds nothing never will again, so it leaves the list.
        if added > 0:
            gain += added
            previous = link
        elif previous == END_OF_LIST:
            edges.first[item] = edges.next[link]
        else:
            edges.next[previous] = edges.next[link]
        link = edges.next[link]
        steps += 1
    gains.upper_bound[item] = gain
    gains.exact_at[item] = gains.counters.chosen
    gains.counters.work += _LINK_WORK * steps
    return gain


@helper
def overlap(gains: OmegaGains, one: int, other: int) -> float:
    """By how much two items add less together than apart, through edges into the same heads."""
    code, edges = gains.code, gains.edges
    link, other_link = edges.first[one], edges.first[other]
    lost = 0.0
    # Links are numbered as their heads were chosen, so both lists descend and can be merged.
    while link != END_OF_LIST and other_link != END_OF_LIST:
        if edges.head[link] == edges.head[other_link]:
            state = gains.state[edges.head[link]]
            state_with_one = combine(code, state, edges.weight[link])
            weight = edges.weight[other_link]
            lost += marginal(code, state, weight) - marginal(code, state_with_one, weight)
        if link > other_link:
            link = edges.next[link]
        else:
            other_link = edges.next[other_link]
        gains.counters.work += _LINK_WORK
    return lost
