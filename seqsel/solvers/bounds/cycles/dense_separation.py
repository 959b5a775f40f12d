"""Separation of three-cycle inequalities, by enumeration over all pairs of items.

Source: Grötschel, Jünger and Reinelt, "A cutting plane algorithm for the linear ordering problem"
(1984). With a variable for every pair, three-cycles imply all longer ones. A pair costs O(n).
"""

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import helper, kernel, plain_int
from seqsel.solvers.bounds.cycles.cut_pool import CutPool, PairVariables, add_cycle, has_room

# A fixed-point length and an item share an int32, with the item in the low bits. A plain minimum
# then also gives its item, and only a minimum of whole numbers runs on the vector units.
MOST_ITEMS = 1 << 11
_ITEM_MASK = MOST_ITEMS - 1
_LENGTH_STEPS = 1 << 18
_PACKED_ONE = _LENGTH_STEPS * MOST_ITEMS
_THIRDS_PER_VISIT = 8  # third items that are tried in the time of one edge visit


class TriangleSeparator:
    """Pair p runs from `tail[p]` to `head[p]`. Items without an arc make a pair of weight 0."""

    arcs_per_cycle = 3

    def __init__(self, arcs: CSR) -> None:
        size = len(arcs.start) - 1
        weights = np.zeros((size, size))
        weights[arcs.row_indices(), arcs.item] = arcs.weight
        is_unlinked_pair = np.triu(weights == weights.T, 1)
        tails, heads = ((weights > 0) | is_unlinked_pair).nonzero()
        self.tail = tails.astype(np.int32)
        self.head = heads.astype(np.int32)
        self.weight = weights[tails, heads]
        self._arc_between = np.zeros((size, size), np.int32)
        self._arc_between[tails, heads] = 2 * np.arange(len(tails))
        self._arc_between[heads, tails] = 2 * np.arange(len(tails)) + 1
        self._lengths = np.zeros((size, size), np.int32)

    def separate(self, pool: CutPool, pairs: PairVariables, visits: int) -> None:
        _separate(pool, pairs, self.tail, self.head, self._arc_between, self._lengths, visits)


@kernel
def _separate(
    pool: CutPool,
    pairs: PairVariables,
    tail: Ints,
    head: Ints,
    arc_between: Ints,
    lengths: Ints,
    visits: int,
) -> None:
    """Close each pair's shorter arc with the best third item, going on from the pool's cursor."""
    size = len(arc_between)
    pair_count = len(tail)
    for pair in range(pair_count):
        _store_lengths(pairs, pair, tail, head, lengths)
    tries = min(pair_count, 1 + visits * _THIRDS_PER_VISIT // size)
    for _ in range(tries):
        if not has_room(pool, 3):
            break
        pool.counters.cursor += 1
        pair = pool.counters.cursor % pair_count
        if pairs.broken[pair] < 0.5:
            first, second = tail[pair], head[pair]
        else:
            first, second = head[pair], tail[pair]

        # The arc from third to first is 1 - lengths[first, third] long. Leaving out that 1 makes
        # a violated cycle negative, and both reads run along rows.
        shortest = np.int32(_PACKED_ONE)
        for third in range(size):
            packed = np.int32(lengths[second, third] - lengths[first, third] + third)
            shortest = min(shortest, packed)
        third = plain_int(shortest) & _ITEM_MASK
        is_violated = shortest + lengths[first, second] < 0
        if is_violated and third != first and third != second:
            start = pool.start[pool.counters.cycles]
            pool.arc[start] = arc_between[first, second]
            pool.arc[start + 1] = arc_between[second, third]
            pool.arc[start + 2] = arc_between[third, first]
            add_cycle(pool, pairs, start + 3)
            for entry in range(start, start + 3):
                _store_lengths(pairs, pool.arc[entry] >> 1, tail, head, lengths)
    pool.counters.visits += pair_count + tries * size // _THIRDS_PER_VISIT


@helper
def _store_lengths(pairs: PairVariables, pair: int, tail: Ints, head: Ints, lengths: Ints) -> None:
    fraction = min(1.0, max(0.0, pairs.broken[pair]))
    packed = int(fraction * _LENGTH_STEPS + 0.5) * MOST_ITEMS
    lengths[tail[pair], head[pair]] = packed
    lengths[head[pair], tail[pair]] = _PACKED_ONE - packed
