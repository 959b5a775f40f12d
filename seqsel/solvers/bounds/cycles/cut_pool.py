"""A pool of cycle inequalities, and dual coordinate ascent on their multipliers.

Source: Hildreth, "A quadratic programming procedure" (1957), applied to the LP plus a proximal
term whose centre follows the solution.

Pair p is broken by a fraction between 0 and 1. Arc 2p runs along the pair, and is as long as that
fraction. Arc 2p + 1 runs against it, and is as long as the rest. So `arc >> 1` is an arc's pair,
and `arc & 1` says whether it is reversed. The inequalities say that no cycle is shorter than 1.
Multipliers never fall below 0. A sweep is linear in the pool's arcs and the pairs.

The kernels multiply by `sign`, which is 1 along a pair and -1 against it, since a branch on an
arc's direction could not be predicted.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import Record, helper, kernel, plain_int, record

_OVER_RELAXATION = 1.5  # any factor below 2 converges; clipped pairs make the plain step too short
_CENTRE_STEP = 0.4  # of the way to the latest fractions; all the way can diverge when over-relaxed
_LEAST_SENSITIVITY = 1e-3  # keeps the step finite on a cycle whose pairs are all fixed
_HASH_FACTOR = 2_654_435_761  # Knuth's multiplicative hash
_HASH_MASK = 2**31 - 1


class PairVariables(NamedTuple):
    broken: Floats  # the fraction, before clipping to [0, 1]
    sensitivity: Floats  # how far a unit of multiplier moves `broken`; 0 for a fixed pair


class CutPool(NamedTuple):
    start: Ints  # cycle c has the arcs arc[start[c]:start[c + 1]]
    arc: Ints
    multiplier: Floats
    key: Ints  # a hash of the cycle's arcs, in any order
    key_table: Ints  # keys by their low bits; a collision only lets a cycle in twice
    counters: Record  # `cycles` held; the `cursor` of separation over the pairs; edge `visits`


def empty_pool(cycles: int, arcs: int) -> CutPool:
    return CutPool(
        start=np.zeros(cycles + 1, np.int32),
        arc=np.empty(arcs, np.int32),
        multiplier=np.empty(cycles),
        key=np.empty(cycles, np.int64),
        key_table=np.zeros(1 << cycles.bit_length(), np.int64),
        counters=record(cycles=0, cursor=0, visits=0),
    )


@helper
def has_room(pool: CutPool, arcs: int) -> bool:
    """For one more cycle, of so many arcs."""
    cycles = pool.counters.cycles
    return cycles < len(pool.multiplier) and pool.start[cycles] + arcs <= len(pool.arc)


@helper
def add_cycle(pool: CutPool, pairs: PairVariables, end: int) -> None:
    """Add the cycle whose arcs were written after the last one's, up to `end`, if it is new."""
    cycle = pool.counters.cycles
    key = 1
    for entry in range(pool.start[cycle], end):
        hashed = ((plain_int(pool.arc[entry]) + 1) * _HASH_FACTOR) & _HASH_MASK
        # Mixed in a way that is not linear, or arcs with equal sums would have equal keys.
        key += (hashed * (hashed ^ (hashed >> 13))) >> 12
    slot = key & (len(pool.key_table) - 1)
    if pool.key_table[slot] != key:
        pool.key_table[slot] = key
        pool.key[cycle] = key
        pool.start[cycle + 1] = end
        pool.multiplier[cycle] = 0.0
        pool.counters.cycles += 1
        _update_multipliers(pool, pairs, cycle, cycle + 1)


@helper
def _update_multipliers(pool: CutPool, pairs: PairVariables, first: int, last: int) -> None:
    """Move each multiplier in turn towards where its cycle is exactly 1 long, but not below 0."""
    start = pool.start
    arcs = pool.arc
    multiplier = pool.multiplier
    broken, sensitivity = pairs
    for cycle in range(first, last):
        violation = 1.0
        cycle_sensitivity = _LEAST_SENSITIVITY
        for entry in range(start[cycle], start[cycle + 1]):
            pair, is_reversed = arcs[entry] >> 1, arcs[entry] & 1
            sign = 1 - 2 * is_reversed
            arc_length = is_reversed + sign * min(1.0, max(0.0, broken[pair]))
            violation -= arc_length
            cycle_sensitivity += sensitivity[pair]
        change = max(_OVER_RELAXATION * violation / cycle_sensitivity, -multiplier[cycle])
        multiplier[cycle] += change
        for entry in range(start[cycle], start[cycle + 1]):
            pair, is_reversed = arcs[entry] >> 1, arcs[entry] & 1
            sign = 1 - 2 * is_reversed
            broken[pair] += sign * change * sensitivity[pair]


@kernel
def sweep_pool(pool: CutPool, pairs: PairVariables, centre: Floats, sweeps: int) -> None:
    """After each sweep the proximal centre follows the fractions, so its pull fades at the end."""
    for _ in range(sweeps):
        _update_multipliers(pool, pairs, 0, pool.counters.cycles)
        for pair in range(len(centre)):
            fraction = min(1.0, max(0.0, pairs.broken[pair]))
            shift = _CENTRE_STEP * (fraction - centre[pair])
            pairs.broken[pair] += shift
            centre[pair] += shift
    pool.counters.visits += sweeps * (pool.start[pool.counters.cycles] + len(centre))


@kernel
def purge_and_sum(pool: CutPool, grid: float, pair_total: Floats) -> float:
    """Drop the cycles whose multiplier is 0, and add the others', signed, to their pairs' totals.

    Returns the constant term of the Lagrangian. Multipliers are first rounded to `grid`, a power
    of two so coarse that these sums are exact.
    """
    constant = 0.0
    kept_cycles = 0
    kept_arcs = 0
    first = 0
    for cycle in range(pool.counters.cycles):
        last = pool.start[cycle + 1]
        multiplier = np.rint(pool.multiplier[cycle] / grid) * grid
        if multiplier > 0:
            constant += multiplier
            for entry in range(first, last):
                arc = pool.arc[entry]
                pair, is_reversed = arc >> 1, arc & 1
                sign = 1 - 2 * is_reversed
                pair_total[pair] += sign * multiplier
                constant -= is_reversed * multiplier
                pool.arc[kept_arcs] = arc
                kept_arcs += 1
            pool.multiplier[kept_cycles] = multiplier
            pool.key[kept_cycles] = pool.key[cycle]
            pool.start[kept_cycles + 1] = kept_arcs
            kept_cycles += 1
        else:
            pool.key_table[pool.key[cycle] & (len(pool.key_table) - 1)] = 0
        first = last
    pool.counters.cycles = kept_cycles
    return constant
