"""A pool of cycle inequalities with a price each, set by Hildreth's method on a smoothed LP.

Pair p is broken by a fraction between 0 and 1. Arc 2p runs along the pair and is as long as that
fraction; arc 2p + 1 runs against it and is as long as the rest. No cycle may be shorter than 1.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import Record, helper, kernel, plain_int, record

_OVERSHOOT = 1.5  # any factor below 2 converges, and clipped pairs make the plain step too short
_DRIFT = (
    0.4  # of the way to the latest fractions; going all the way, with that overshoot, can diverge
)
_LEAST_GIVE = 1e-3  # keeps the step finite on a cycle whose pairs are all fixed
_MIXER = 2_654_435_761  # Knuth's multiplicative hash
_MASK = 2**31 - 1


class Pairs(NamedTuple):
    broken: Floats  # before clipping to [0, 1]
    give: Floats  # how far a unit of price moves `broken`; 0 for a fixed pair


class Pool(NamedTuple):
    start: Ints  # cycle c has the arcs arc[start[c]:start[c + 1]]
    arc: Ints
    price: Floats
    key: Ints
    seen: Ints  # keys by their low bits; a clash only lets a cycle in twice
    counters: Record


def empty_pool(cycles: int, arcs: int) -> Pool:
    return Pool(
        start=np.zeros(cycles + 1, np.int32),
        arc=np.empty(arcs, np.int32),
        price=np.empty(cycles),
        key=np.empty(cycles, np.int64),
        seen=np.zeros(1 << cycles.bit_length(), np.int64),
        counters=record(cycles=0, cursor=0, visits=0),
    )


@helper
def length(pairs: Pairs, arc: int) -> float:
    fraction = min(1.0, max(0.0, pairs.broken[arc >> 1]))
    return (arc & 1) + (1 - 2 * (arc & 1)) * fraction


@helper
def has_room(pool: Pool, arcs: int) -> bool:
    return pool.counters.cycles < len(pool.price) and pool.start[
        pool.counters.cycles
    ] + arcs <= len(pool.arc)


@helper
def admit(pool: Pool, pairs: Pairs, end: int) -> None:
    """Take in the cycle whose arcs have been written after the last one's, up to `end`, unless it is known."""
    cycle, key = pool.counters.cycles, 1
    for entry in range(pool.start[cycle], end):
        mixed = (plain_int(pool.arc[entry]) + 1) * _MIXER & _MASK
        key += mixed * (mixed ^ (mixed >> 13)) >> 12
    slot = key & (len(pool.seen) - 1)
    if pool.seen[slot] != key:
        pool.seen[slot] = pool.key[cycle] = key
        pool.start[cycle + 1], pool.price[cycle] = end, 0.0
        pool.counters.cycles += 1
        reprice(pool, pairs, cycle, cycle + 1)


@helper
def reprice(pool: Pool, pairs: Pairs, first: int, last: int) -> None:
    """Move each price in turn towards where its cycle is exactly 1 long, but not below 0."""
    start, arcs, prices, broken, gives = pool.start, pool.arc, pool.price, pairs.broken, pairs.give
    for cycle in range(first, last):
        shortfall, give = 1.0, _LEAST_GIVE
        for entry in range(start[cycle], start[cycle + 1]):
            pair, against = arcs[entry] >> 1, arcs[entry] & 1
            shortfall -= against + (1 - 2 * against) * min(1.0, max(0.0, broken[pair]))
            give += gives[pair]
        change = max(_OVERSHOOT * shortfall / give, -prices[cycle])
        prices[cycle] += change
        for entry in range(start[cycle], start[cycle + 1]):
            pair, against = arcs[entry] >> 1, arcs[entry] & 1
            broken[pair] += (1 - 2 * against) * change * gives[pair]


@kernel
def sweep(pool: Pool, pairs: Pairs, centre: Floats, passes: int) -> None:
    """After each pass the centre of the smoothing follows the fractions, so that it fades as they settle."""
    for _ in range(passes):
        reprice(pool, pairs, 0, pool.counters.cycles)
        for pair in range(len(centre)):
            shift = _DRIFT * (min(1.0, max(0.0, pairs.broken[pair])) - centre[pair])
            pairs.broken[pair] += shift
            centre[pair] += shift
    pool.counters.visits += passes * (pool.start[pool.counters.cycles] + len(centre))


@kernel
def settle(pool: Pool, grid: float, load: Floats) -> float:
    """Drop the cycles without a price. Add the others' prices to `load`, and return the LP's constant term.

    Prices are first rounded to `grid`, a power of two so coarse that these sums are exact.
    """
    kept, end, constant, first = 0, 0, 0.0, 0
    for cycle in range(pool.counters.cycles):
        price, last = np.rint(pool.price[cycle] / grid) * grid, pool.start[cycle + 1]
        if price > 0:
            constant += price
            for entry in range(first, last):
                arc = pool.arc[end] = pool.arc[entry]
                load[arc >> 1] += (1 - 2 * (arc & 1)) * price
                constant -= (arc & 1) * price
                end += 1
            pool.price[kept], pool.key[kept], pool.start[kept + 1] = price, pool.key[cycle], end
            kept += 1
        else:
            pool.seen[pool.key[cycle] & (len(pool.seen) - 1)] = 0
        first = last
    pool.counters.cycles = kept
    return constant
