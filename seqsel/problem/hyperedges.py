"""Hyperedges: a path is active when all its items occur in its order, and its head is the last."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR, gather, offsets


class Hyperedges(NamedTuple):
    """Path p is `item[start[p]:start[p + 1]]`."""

    start: Ints
    item: Ints
    weight: Floats

    @classmethod
    def of_edges(cls, incoming: CSR) -> "Hyperedges":
        items = np.column_stack([incoming.item, incoming.row_indices()]).ravel()
        return cls(2 * np.arange(len(incoming.item) + 1), items, incoming.weight)

    def items_of(self, path: int) -> Ints:
        return self.item[self.start[path] : self.start[path + 1]]

    def lengths(self) -> Ints:
        return np.diff(self.start)

    def heads(self) -> Ints:
        return self.item[self.start[1:] - 1]

    def row_indices(self) -> Ints:
        """The path of each entry of `item`."""
        return np.arange(len(self.weight), dtype=np.int32).repeat(self.lengths())

    def taking(self, which: Ints) -> "Hyperedges":
        start, entries = gather(self.start[which], self.start[which + 1])
        return Hyperedges(start, self.item[entries], self.weight[which])

    def joined(self, other: "Hyperedges") -> "Hyperedges":
        start = offsets(np.r_[self.lengths(), other.lengths()])
        return Hyperedges(start, np.r_[self.item, other.item], np.r_[self.weight, other.weight])

    def active_in(self, sequence: Ints, size: int) -> "Hyperedges":
        """Those whose items, of `size` in all, occur in `sequence` in their order."""
        place = np.full(size, -1)
        place[sequence] = np.arange(len(sequence))
        return self.taking(np.flatnonzero(self._are_in_order(place)))

    def _are_in_order(self, place: Ints) -> Flags:
        """Per path, whether each item has a place, and none an earlier one than the item before it."""
        places, owners = place[self.item], self.row_indices()
        is_broken = places < 0
        is_broken[1:] |= (owners[1:] == owners[:-1]) & (places[1:] < places[:-1])
        return np.bincount(owners, is_broken, len(self.weight)) == 0

    def after(self, prefix: Ints, free: Flags) -> "Hyperedges":
        """What is left of the paths that free items can complete, with those items renumbered from 0."""
        place = np.where(free, len(prefix), -1)
        place[prefix] = np.arange(len(prefix))
        kept = self.taking(np.flatnonzero(self._are_in_order(place) & free[self.heads()]))
        is_left, number = free[kept.item], np.cumsum(free, dtype=np.int32) - 1
        return Hyperedges(offsets(is_left)[kept.start], number[kept.item[is_left]], kept.weight)
