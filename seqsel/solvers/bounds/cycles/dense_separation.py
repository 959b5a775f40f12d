"""Finds three-cycles that are too short, among all pairs of items. They imply all longer cycles."""

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import helper, kernel, plain_int
from seqsel.solvers.bounds.cycles.cut_pool import Pairs, Pool, admit, has_room, length

# A length and an item share an int32, since only a minimum of whole numbers runs on the vector units.
MOST_ITEMS = 1 << 11
_STEPS = 1 << 18
_WHOLE = _STEPS * MOST_ITEMS
_LANES = 8  # third items that are tried in the time of one edge visit


class Triangles:
    longest = 3

    def __init__(self, rows: CSR) -> None:
        size = len(rows.start) - 1
        weights = np.zeros((size, size))
        weights[rows.row_indices(), rows.item] = rows.weight
        tails, heads = ((weights > 0) | np.triu(weights == weights.T, 1)).nonzero()
        self.tail, self.head, self.weight = (
            tails.astype(np.int32),
            heads.astype(np.int32),
            weights[tails, heads],
        )
        self._arc = np.zeros((size, size), np.int32)
        self._arc[tails, heads] = 2 * np.arange(len(tails))
        self._arc[heads, tails] = 2 * np.arange(len(tails)) + 1
        self._lengths = np.zeros((size, size), np.int32)

    def find(self, pool: Pool, pairs: Pairs, visits: int) -> None:
        _find(pool, pairs, self.tail, self.head, self._arc, self._lengths, visits)


@kernel
def _find(
    pool: Pool, pairs: Pairs, tail: Ints, head: Ints, arc: Ints, lengths: Ints, visits: int
) -> None:
    """Close the shorter arc of each pair with the best third item, going on from the last call's pair."""
    for pair in range(len(tail)):
        _measure(pairs, pair, tail, head, lengths)
    turns = min(len(tail), 1 + visits * _LANES // len(arc))
    for _ in range(turns):
        if not has_room(pool, 3):
            break
        pool.counters.cursor += 1
        pair = pool.counters.cursor % len(tail)
        first, second = (
            (tail[pair], head[pair]) if pairs.broken[pair] < 0.5 else (head[pair], tail[pair])
        )
        least = np.int32(_WHOLE)
        for third in range(len(arc)):
            # The arc from the third item to the first is as long as its reverse is short of 1.
            least = min(least, np.int32(lengths[second, third] - lengths[first, third] + third))
        third = plain_int(least) & (MOST_ITEMS - 1)
        if least + lengths[first, second] < 0 and third != first and third != second:
            at = pool.start[pool.counters.cycles]
            pool.arc[at], pool.arc[at + 1], pool.arc[at + 2] = (
                arc[first, second],
                arc[second, third],
                arc[third, first],
            )
            admit(pool, pairs, at + 3)
            for entry in range(at, at + 3):
                _measure(pairs, pool.arc[entry] >> 1, tail, head, lengths)
    pool.counters.visits += len(tail) + turns * len(arc) // _LANES


@helper
def _measure(pairs: Pairs, pair: int, tail: Ints, head: Ints, lengths: Ints) -> None:
    along = int(length(pairs, 2 * pair) * _STEPS + 0.5) * MOST_ITEMS
    lengths[tail[pair], head[pair]], lengths[head[pair], tail[pair]] = along, _WHOLE - along
