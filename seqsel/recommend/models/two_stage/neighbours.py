"""Eight graphs on one set of edges: how often an item came within 1, 4, 16 and 96 places after another, and before."""

from typing import Any, NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.cores import in_threads
from seqsel.base.csr import CSR, offsets
from seqsel.base.jit import helper, kernel, plain_int
from seqsel.base.notes import progress
from seqsel.base.primitives import nth_largest
from seqsel.recommend.models.counting import Occurrences, PairCounter

WINDOWS = (1, 4, 16, 96)
GRAPHS = 2 * len(WINDOWS)  # those forward first
SMOOTHING = 5  # added to a tail's count, so that one chance meeting of rare items is no certainty
_BAND = np.searchsorted(WINDOWS, np.arange(1, WINDOWS[-1] + 1))  # by distance less one
# What a pair in each band counts in choosing the edges: the nearer the more, and backward half as much.
_CLOSENESS = np.array([1, 0.5, 0.2, 0.05, 0.5, 0.25, 0.1, 0.025])
_MOST_PER_ITEM, _FEWEST_PER_ITEM = 500, 100
_MOST_EDGES = 12_000_000  # 300 MB; a large catalogue gets fewer for each item
_LARGEST_COUNT = 65_535  # of 16 bits; a busier item's counts are scaled down
_PAIRS_PER_BLOCK = 10_000_000  # short enough for Ctrl-C


class Neighbours(NamedTuple):
    """`counts[entry, graph] * unit[tail]` is a count over the tail's own."""

    start: Ints
    item: Ints
    counts: Ints
    unit: Floats


class _Scratch(NamedTuple):
    bands: Ints  # [item, band], zero between rows
    is_listed: Ints
    items: Ints
    closeness: Floats
    ranked: Floats


def count_neighbours(counter: PairCounter) -> tuple[Neighbours, CSR]:
    """And the same edges with one weight each, the graphs' plain mix."""
    size, window = counter.item_count, 2 * min(WINDOWS[-1], counter.longest)
    cap = max(_FEWEST_PER_ITEM, min(_MOST_PER_ITEM, _MOST_EDGES // size))
    work = offsets(counter.counts * window + 20 * np.minimum(counter.counts * window, cap))
    cuts = np.unique(
        np.r_[work[:-1].searchsorted(np.arange(0, work[-1] + 1, _PAIRS_PER_BLOCK)), size]
    )

    def count_block(block: tuple[int, int]) -> tuple[Any, ...]:
        first, last = block
        room = int(np.minimum(counter.counts[first:last] * window, min(cap, size)).sum())
        rows = CSR(np.zeros(last - first + 1, np.int64), np.empty(room, np.int32), np.empty(room))
        found = Neighbours(
            rows.start, rows.item, np.empty((room, GRAPHS), np.uint16), np.ones(last - first)
        )
        scratch = _Scratch(
            bands=np.zeros((size, GRAPHS), np.int32),
            is_listed=np.zeros(size, np.uint8),
            items=np.empty(size + 1, np.uint32),
            closeness=np.empty(size),
            ranked=np.empty(size),
        )
        _count_rows(counter.occurrences, first, cap, found, rows.weight, scratch)
        by_item = np.argsort(rows.row_indices() * np.int64(size) + rows.item[: rows.start[-1]])
        bar.update(1)
        return (
            rows.lengths(),
            rows.item[by_item],
            found.counts[by_item],
            found.unit,
            rows.weight[by_item],
        )

    with progress("counting pairs", len(cuts) - 1, "block") as bar:
        parts = in_threads(count_block, zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True))
    lengths, items, counts, unit, closeness = (
        np.concatenate(column) for column in zip(*parts, strict=True)
    )
    start, share = offsets(lengths), 1 / (counter.counts + SMOOTHING)
    mix = CSR(start, items, (closeness * share.repeat(lengths)).astype(np.float32))
    return Neighbours(start, items, counts, (unit * share).astype(np.float32)), mix


@kernel
def _count_rows(
    seen: Occurrences, first: int, cap: int, found: Neighbours, weight: Floats, scratch: _Scratch
) -> None:
    written = 0
    for row in range(len(found.unit)):
        count = _add_up(seen, first + row, scratch)
        largest = 1
        for place in range(count):
            item, closeness, total = scratch.items[place], 0.0, 0
            for band in range(GRAPHS):
                closeness += _CLOSENESS[band] * scratch.bands[item, band]
                total += scratch.bands[item, band]
            # An item does not point to itself, and ties go to the more popular.
            closeness = 0.0 if item == first + row else closeness - 1e-12 * item
            scratch.closeness[place] = scratch.ranked[place] = closeness
            largest = max(largest, total)
        least = nth_largest(scratch.ranked, count, cap) if count > cap else 0.0
        found.unit[row] = max(1.0, largest / _LARGEST_COUNT)
        for place in range(count):
            item = scratch.items[place]
            if (
                scratch.closeness[place] >= least
                and scratch.closeness[place] > 0
                and written - found.start[row] < cap
            ):
                found.item[written], weight[written], total = item, scratch.closeness[place], 0
                for band in range(GRAPHS):
                    total = scratch.bands[item, band] + (total if band % len(WINDOWS) else 0)
                    found.counts[written, band] = int(total / found.unit[row] + 0.5)
                written += 1
            scratch.is_listed[item] = 0
            for band in range(GRAPHS):
                scratch.bands[item, band] = 0
        found.start[row + 1] = written


@helper
def _add_up(seen: Occurrences, item: int, scratch: _Scratch) -> int:
    count = plain_int(0)
    for occurrence in range(seen.start[item], seen.start[item + 1]):
        for step, room, first_band in ((1, seen.after, 0), (-1, seen.before, len(WINDOWS))):
            for distance in range(min(len(_BAND), room[occurrence])):
                other = seen.events[np.uint64(seen.place[occurrence] + step * (distance + 1))]
                scratch.bands[other, np.uint64(first_band + _BAND[distance])] += 1
                scratch.items[np.uint64(count)] = (
                    other  # written either way, to spare an unpredictable branch
                )
                count += scratch.is_listed[other] == 0
                scratch.is_listed[other] = 1
    return count
