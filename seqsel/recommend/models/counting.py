"""Windowed co-occurrence counts, pruned to the largest of each row.

The matrix is built a row at a time in a dense accumulator, as in Gustavson's sparse matrix product
(1978), so the unpruned matrix is never held. Invariant: the accumulator is zero between rows.
Cost: O(events · window) time, and O(events + items · entries per row) memory.
"""

from collections.abc import Callable, Hashable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.cores import in_threads
from seqsel.base.csr import CSR, csr_from_entries, offsets
from seqsel.base.jit import helper, kernel, plain_int
from seqsel.base.notes import progress
from seqsel.base.primitives import nth_largest
from seqsel.recommend.log import Histories

_PAIRS_PER_BLOCK = 20_000_000  # short enough for Ctrl-C, and for threads to share the blocks evenly
_WORK_PER_ENTRY = 20  # ranking and sorting a kept entry, in pairs counted
_RANDOM_ACCESS_COST = 4  # a scattered visit to an item, in steps of a pass over all items
_CACHE_SIZE = 4  # tuning goes back only to the settings next to its best


class Occurrences(NamedTuple):
    """An inverted index of the log. Item i has the occurrences `start[i]:start[i + 1]`."""

    events: Ints  # the log itself
    start: Ints
    position: Ints  # of each occurrence in `events`
    before: Ints  # how many events of the same user precede it
    after: Ints  # and follow it


class _CountingRule(NamedTuple):
    """What a pair counts, and which sums are kept; see `PairCounter.pairs`."""

    forward: Floats
    backward: Floats
    scale: Floats
    max_per_row: int
    min_weight: float


class _RowAccumulator(NamedTuple):
    sums: Floats  # by item, zero between rows
    items: Ints  # the row's items
    values: Floats  # and their sums
    partitioned: Floats  # a copy of `values`, for `nth_largest` to reorder


class PairCounter:
    """A training log, indexed for counting."""

    def __init__(self, sequences: Histories, item_count: int) -> None:
        self.sequences = sequences
        self.item_count = item_count
        self.occurrences = _index_by_item(sequences, item_count)
        self.counts = np.diff(self.occurrences.start)  # of each item's events
        self.longest = int(sequences.lengths().max(initial=1))
        self._cache: dict[Hashable, Any] = {}

    def cached(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        """An LRU cache, so that models that differ only in cheap settings share their counts."""
        value = self._cache.pop(key) if key in self._cache else compute()
        oldest_first = [*self._cache.items(), (key, value)]
        self._cache = dict(oldest_first[-_CACHE_SIZE:])
        return value

    def pairs(
        self,
        forward: Floats,
        backward: Floats,
        max_per_row: int,
        min_weight: float = 0.0,
        scale: Floats | None = None,
    ) -> CSR:
        """The weighted co-occurrence matrix, with rows sorted by item.

        Entry (i, j) gains `forward[d - 1]` each time j is d places after i, and `backward[d - 1]`
        each time it is d places before. The sum is multiplied by `scale[j]`. Entries that are under
        `min_weight` or not positive are dropped, and only the `max_per_row` largest stay.
        """
        size = self.item_count
        pair_counts = self.counts * (len(forward) + len(backward))
        max_entries = np.minimum(pair_counts, min(max_per_row, size))
        rule = _CountingRule(
            forward=forward.astype(np.float32),
            backward=backward.astype(np.float32),
            scale=np.ones(size, np.float32) if scale is None else scale.astype(np.float32),
            max_per_row=int(max_per_row),
            min_weight=float(min_weight),
        )

        def count_block(rows: slice) -> CSR:
            counts = self._count_block(rule, rows, capacity=int(max_entries[rows].sum()) + 1)
            bar.update(1)
            return counts

        blocks = row_blocks(pair_counts, max_entries, _PAIRS_PER_BLOCK)
        with progress("counting pairs", len(blocks), "block") as bar:
            parts = in_threads(count_block, blocks)
        return CSR(
            offsets(np.concatenate([part.lengths() for part in parts])),
            np.concatenate([part.item for part in parts]),
            np.concatenate([part.weight for part in parts]),
        )

    def _count_block(self, rule: _CountingRule, rows: slice, capacity: int) -> CSR:
        size = self.item_count
        counts = CSR(
            start=np.zeros(rows.stop - rows.start + 1, np.int64),
            item=np.empty(capacity, np.int32),
            weight=np.empty(capacity, np.float32),
        )
        accumulator = _RowAccumulator(
            sums=np.zeros(size, np.float32),
            items=np.empty(size + 1, np.uint32),
            values=np.empty(size + 1),
            partitioned=np.empty(size + 1),
        )
        _count_rows(self.occurrences, rows.start, rule, counts, accumulator)
        order = order_by_row_and_item(counts, size)
        return CSR(counts.start, counts.item[order], counts.weight[order])


def row_blocks(pair_counts: Ints, max_entries: Ints, pairs_per_block: int) -> list[slice]:
    """Ranges of rows of about equal work, given the pairs each row counts and the most it keeps."""
    work_before = offsets(pair_counts + _WORK_PER_ENTRY * max_entries)
    targets = np.arange(0, work_before[-1] + 1, pairs_per_block)
    first_rows = work_before[:-1].searchsorted(targets)
    bounds = np.unique(np.append(first_rows, len(pair_counts)))
    return [slice(first, last) for first, last in pairwise(bounds.tolist())]


def order_by_row_and_item(rows: CSR, item_count: int) -> Ints:
    """The order of entries that sorts each row. Unused capacity at the end is left out."""
    items = rows.item[: rows.start[-1]]
    return np.argsort(rows.row_indices() * np.int64(item_count) + items, kind="stable")


def _index_by_item(sequences: Histories, item_count: int) -> Occurrences:
    positions = np.arange(len(sequences.events), dtype=np.int32)
    by_item = csr_from_entries(sequences.events, positions, np.zeros(len(positions)), item_count)
    start = sequences.start.astype(np.int32)
    lengths = sequences.lengths()
    return Occurrences(
        events=sequences.events.astype(np.uint32),
        start=by_item.start,
        position=by_item.item,
        before=(positions - start[:-1].repeat(lengths))[by_item.item],
        after=(start[1:].repeat(lengths) - positions - 1)[by_item.item],
    )


@kernel
def _count_rows(
    index: Occurrences, first_item: int, rule: _CountingRule, rows: CSR, buffers: _RowAccumulator
) -> None:
    forward, backward, scale, max_per_row, min_weight = rule
    _, items, values, partitioned = buffers
    written = 0
    for row in range(len(rows.start) - 1):
        kept = 0
        for place in range(_accumulate_row(index, first_item + row, forward, backward, buffers)):
            value = values[place] * scale[items[place]]
            items[kept] = items[place]
            values[kept] = value
            partitioned[kept] = value
            kept += (value > 0) & (value >= min_weight)  # spares an unpredictable branch
        cutoff = 0.0
        ties_allowed = 0  # entries equal to the cutoff that still fit
        if kept > max_per_row:
            cutoff = nth_largest(partitioned, kept, max_per_row)
            for place in range(max_per_row):
                ties_allowed += partitioned[place] == cutoff
        for place in range(kept):
            is_tie = values[place] == cutoff
            if values[place] > cutoff or (is_tie and ties_allowed > 0):
                ties_allowed -= is_tie
                rows.item[written] = items[place]
                rows.weight[written] = values[place]
                written += 1
        rows.start[row + 1] = written


@helper
def _accumulate_row(
    index: Occurrences, item: int, forward: Floats, backward: Floats, buffers: _RowAccumulator
) -> int:
    """List the row's items and sums in `buffers`, and return how many there are."""
    sums = buffers.sums
    first, last = index.start[item], index.start[item + 1]
    for occurrence in range(first, last):
        position = index.position[occurrence]
        following = index.events[position + 1 :]
        for step in range(min(len(forward), index.after[occurrence])):
            sums[following[step]] += forward[step]
        reach = min(len(backward), index.before[occurrence])
        preceding = index.events[position - reach :]
        weights = backward[:reach][::-1]
        for step in range(reach):
            sums[preceding[step]] += weights[step]

    count = plain_int(0)
    pair_count = (last - first) * (len(forward) + len(backward))
    if pair_count * _RANDOM_ACCESS_COST > len(sums):
        for other in range(len(sums)):
            count = _collect(buffers, np.uint32(other), count)
        return count
    # Too few pairs to be worth a pass over all items, so visit the windows again.
    for occurrence in range(first, last):
        position = index.position[occurrence]
        earliest = position - min(len(backward), index.before[occurrence])
        latest = position + min(len(forward), index.after[occurrence])
        for other in index.events[earliest : latest + 1]:
            count = _collect(buffers, other, count)
    return count


@helper
def _collect(buffers: _RowAccumulator, item: np.uint32, count: int) -> int:
    """Clear the item's sum, and list it if it was positive. Returns the list's new length."""
    value = buffers.sums[item]
    buffers.sums[item] = 0
    buffers.items[count] = item  # written either way, to spare an unpredictable branch
    buffers.values[count] = value
    return count + (value > 0)
