"""An item's chain is the item and all that it needs, directly or not. These walk chains, without recursion."""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import helper, kernel, plain_int

# Needs visited on chains that are then not taken; about 50 ms. No method sizes all chains in linear time.
_MOST_WASTED = 5_000_000
_OPEN, _TAKEN, _UNFIT = 0, 1, 2


class _Walk(NamedTuple):
    needs: CSR
    cost: Floats
    state: Ints
    stack: Ints
    next_need: Ints
    found: Ints  # items in the order taken, needs first


def _walk(needs: CSR, cost: Floats) -> _Walk:
    stack, next_need, found = np.empty((3, len(cost)), np.int64)
    state = np.zeros(len(cost), np.int8)
    return _Walk(needs=needs, cost=cost, state=state, stack=stack, next_need=next_need, found=found)


def take_closures(needs: CSR, cost: Floats, preferred: Ints, places: int, funds: float) -> Ints:
    """Each of `preferred` in turn with the rest of its chain, needs first, if that fits the places and the funds."""
    walk = _walk(needs, cost)
    return walk.found[
        : _take(walk, np.array(preferred, np.int64), int(places), float(funds), _MOST_WASTED)
    ]


def prerequisite_closure(needs: CSR, items: Ints) -> Ints:
    """`items` and all that they need, in the order given except that a need moves ahead of what needs it."""
    size = len(needs.start) - 1
    return take_closures(needs, np.zeros(size), items, size, math.inf)


def closures_that_fit(needs: CSR, order: Ints, cost: Floats, places: int, funds: float) -> Flags:
    """False for items whose chain is too long or too dear, and so for all that need them.

    `order` has needs first. Where very many long chains overlap, some that do not fit may stay True.
    """
    walk, fits = _walk(needs, cost), np.zeros(len(cost), bool)
    _rule_out(walk, order, int(places), float(funds), np.zeros((2, len(cost))))
    _try_each(walk, order, int(places), float(funds), fits)
    return walk.state != _UNFIT


def depths(needs: CSR, order: Ints) -> Floats:
    """The number of items on the longest path of needs from each."""
    size = len(order)
    least = np.zeros((2, size))
    _rule_out(_walk(needs, np.zeros(size)), order, size, math.inf, least)
    return least[0]


@kernel
def _take(walk: _Walk, preferred: Ints, places: int, funds: float, may_waste: int) -> int:
    count = plain_int(0)
    for item in preferred:
        if count < places and walk.state[item] == _OPEN:
            # Once too much is wasted, only items that lack nothing are taken.
            end, spent, work = _follow(
                walk, item, count, places if may_waste > 0 else count + 1, funds
            )
            if end > count:
                count, funds = end, funds - spent
            elif may_waste > 0:
                walk.state[item] = _UNFIT  # for good, since what is taken only grows
                may_waste -= work
    return count


@kernel
def _rule_out(walk: _Walk, order: Ints, places: int, funds: float, least: Floats) -> None:
    """A chain is at least as long as its longest path, and as dear as its dearest."""
    for item in order:
        for edge in range(walk.needs.start[item], walk.needs.start[item + 1]):
            least[0, item] = max(least[0, item], least[0, walk.needs.item[edge]])
            least[1, item] = max(least[1, item], least[1, walk.needs.item[edge]])
        least[0, item] += 1
        least[1, item] += walk.cost[item]
        if least[0, item] > places or least[1, item] > funds:
            walk.state[item] = _UNFIT


@kernel
def _try_each(walk: _Walk, order: Ints, places: int, funds: float, fits: Flags) -> None:
    """From the last item back, since a chain that fits settles all of its items."""
    wasted = 0
    for place in range(len(order) - 1, -1, -1):
        item = plain_int(order[place])
        if wasted < _MOST_WASTED and not fits[item] and walk.state[item] == _OPEN:
            end, _, work = _follow(walk, item, plain_int(0), places, funds)
            wasted += work
            walk.state[item] = _UNFIT
            for member in walk.found[:end]:
                walk.state[member], fits[member] = _OPEN, True


@helper
def _follow(
    walk: _Walk, item: int, count: int, places: int, funds: float
) -> tuple[int, float, int]:
    """Take the chain, or nothing, after `found[:count]`. Returns the new count, the cost and the work."""
    needs, end, depth, spent, work = walk.needs, count, 1, walk.cost[item], 1
    walk.stack[0], walk.next_need[0] = item, needs.start[item]
    while depth > 0 and end + depth <= places and spent <= funds:
        top, edge = walk.stack[depth - 1], walk.next_need[depth - 1]
        work += 1
        if edge == needs.start[top + 1]:
            walk.state[top], walk.found[end] = _TAKEN, top
            end, depth = end + 1, depth - 1
            continue
        walk.next_need[depth - 1] += 1
        needed = needs.item[edge]
        if walk.state[needed] == _UNFIT:
            break
        if walk.state[needed] == _OPEN:
            walk.stack[depth], walk.next_need[depth] = needed, needs.start[needed]
            depth, spent = depth + 1, spent + walk.cost[needed]
    if depth == 0:
        return end, spent, work
    for member in walk.found[count:end]:
        walk.state[member] = _OPEN
    return count, 0.0, work
