"""The pairwise preference counts of rankings: for each a and b, how many put a before b.

An order's backward edges in that graph weigh its Kemeny score, the sum of its Kendall tau distances
to the rankings (Kemeny, "Mathematics without numbers", 1959). A ranking says nothing of a pair that
it ties, or of an item that it leaves out. The cost is about that of the pairs within the rankings.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import gather, offsets
from seqsel.base.errors import InputError, RowError, quoted
from seqsel.tables.loading.limits import fits_in_memory, most_bytes

_MOST_COUNT = 1e15  # whole numbers up to here are exact
_BYTES_PER_EDGE = 32  # a graph holds each edge twice, and is built from a third copy
_PAIRS_AT_ONCE = 1 << 21
# Comparing whole columns is this much quicker, for each pair, than listing the pairs.
_SPEEDUP_OF_COLUMNS = 16

Pairs = tuple[Ints, Ints, Floats]  # tails, heads and weights


class Rankings(NamedTuple):
    """An entry is one item in one ranking. Entries are sorted by ranking, and then by level."""

    labels: list[str]
    ranking: Ints  # per entry
    item: Ints  # per entry
    level: Ints | Floats  # per entry; the lower comes first, and equals tie
    counts: Floats  # per ranking, how many voters gave it

    def lengths(self) -> Ints:
        return np.bincount(self.ranking, minlength=len(self.counts))

    def starts_group(self) -> np.ndarray:
        """Per entry, whether it is not tied with the one before."""
        starts = np.ones(len(self.item), bool)
        starts[1:] = (self.ranking[1:] != self.ranking[:-1]) | (self.level[1:] != self.level[:-1])
        return starts


def repeated_entries(rankings: Rankings) -> tuple[int, int] | None:
    """The first two entries that have the same item in the same ranking, if any do."""
    keys = rankings.ranking.astype(np.int64) * len(rankings.labels) + rankings.item
    ordered = np.sort(keys)
    repeats = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeats):
        return None
    first, second = np.flatnonzero(keys == repeats[0])[:2].tolist()
    return first, second


def ranked_twice(rankings: Rankings, entry: int) -> str:
    return f"{quoted(rankings.labels[rankings.item[entry]])} is twice in one ranking"


def check_counts(counts: Floats) -> None:
    is_valid = (counts >= 0) & (counts <= _MOST_COUNT)  # False for NaN
    if not is_valid.all():
        row = int(is_valid.argmin())
        cause = f"the count is {counts[row]:g}; it must be a number from 0 to {_MOST_COUNT:g}"
        raise RowError([row], cause)


def pair_counts(rankings: Rankings) -> Pairs:
    """Only the pairs that some voter puts in that order. No ranking may hold an item twice."""
    starts_group = rankings.starts_group()
    group = starts_group.cumsum() - 1
    # The entries that each one beats run from the next group to the end of its ranking.
    first_beaten = np.r_[np.flatnonzero(starts_group), len(group)][group + 1]
    end = offsets(rankings.lengths())[rankings.ranking + 1]
    beaten = np.where(rankings.counts[rankings.ranking] > 0, end - first_beaten, 0)
    _check_size(int(np.bincount(rankings.ranking, beaten).max(initial=0)))

    cell_pairs = len(rankings.counts) * len(rankings.labels) ** 2
    if cell_pairs <= _SPEEDUP_OF_COLUMNS * int(beaten.sum()):
        blocks = _by_columns(rankings, group - group[end - rankings.lengths()[rankings.ranking]])
    else:
        blocks = _by_listing(rankings, first_beaten, beaten)
    found: list[Pairs] = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
    edge_count = 0
    for tails, heads, weights in blocks:
        edge_count += len(weights)
        _check_size(edge_count)
        found.append((tails.astype(np.int32), heads.astype(np.int32), weights))
    tails, heads, weights = map(np.concatenate, zip(*found, strict=True))
    return tails, heads, weights


def _by_columns(rankings: Rankings, places: Ints) -> Iterator[Pairs]:
    """Where rankings hold most items: one item's place in each is compared with all the others'."""
    size, counts = len(rankings.labels), rankings.counts
    # An item that is left out has the place -1 as a head and `size` as a tail, so it is in no pair.
    table = np.full((size, len(counts)), -1, np.int16 if size < 2**15 else np.int32)
    table[rankings.item, rankings.ranking] = places
    are_single = bool((counts == 1).all())
    for tail, own in enumerate(table):
        is_later = table > np.where(own < 0, size, own).astype(table.dtype)
        if are_single:
            weights = is_later.sum(axis=1, dtype=np.uint32).astype(np.float64)
        else:  # not a matrix product, whose rounding depends on the number of cores
            weights = np.einsum("ij,j->i", is_later, counts)
        heads = np.flatnonzero(weights)
        yield np.full(len(heads), tail), heads, weights[heads]


def _by_listing(rankings: Rankings, first_beaten: Ints, beaten: Ints) -> Iterator[Pairs]:
    """Where rankings are short: the pairs are listed and grouped, for a few tails at a time."""
    size = len(rankings.labels)
    by_item = rankings.item.argsort(kind="stable")
    item_start = offsets(np.bincount(rankings.item, minlength=size))
    block_of_item = offsets(beaten[by_item])[item_start[:-1]] // _PAIRS_AT_ONCE
    block_start = item_start[np.unique(block_of_item, return_index=True)[1]]
    for first, last in pairwise([*block_start.tolist(), len(by_item)]):
        entries = by_item[first:last]
        _, later = gather(first_beaten[entries], first_beaten[entries] + beaten[entries])
        tails = rankings.item[entries].astype(np.int64).repeat(beaten[entries])
        keys, pair = np.unique(tails * size + rankings.item[later], return_inverse=True)
        weights = np.bincount(pair, rankings.counts[rankings.ranking[later]], len(keys))
        yield keys // size, keys % size, weights.astype(np.float64)


def _check_size(edge_count: int) -> None:
    if not fits_in_memory(edge_count * _BYTES_PER_EDGE):
        raise InputError(
            f"the rankings compare at least {edge_count:,} pairs of items, whose graph takes more "
            f"than the limit of {most_bytes() >> 20:,} MiB, a fifth of the memory at hand; "
            "keep only the top of each ranking"
        )
