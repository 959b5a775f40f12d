"""Hyperedges, stored as paths of items.

A path is active in a sequence if all its items occur there in its order. Its head is the last item,
and the others are its tails.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR, gather, offsets

_UNPLACED = -1


class Hyperedges(NamedTuple):
    """Path p is `item[start[p]:start[p + 1]]`."""

    start: Ints
    item: Ints
    weight: Floats

    @classmethod
    def of_edges(cls, incoming: CSR) -> "Hyperedges":
        """Each edge as a path of two items, sorted by head."""
        items = np.column_stack([incoming.item, incoming.row_indices()]).ravel()
        return cls(2 * np.arange(len(incoming.item) + 1), items, incoming.weight)

    def items_of(self, path: int) -> Ints:
        return self.item[self.start[path] : self.start[path + 1]]

    def lengths(self) -> Ints:
        return np.diff(self.start)

    def heads(self) -> Ints:
        return self.item[self.start[1:] - 1]

    def tails(self) -> Ints:
        """Those of all paths, end to end."""
        return np.delete(self.item, self.start[1:] - 1)

    def row_indices(self) -> Ints:
        """The path of each entry of `item`."""
        return np.arange(len(self.weight), dtype=np.int32).repeat(self.lengths())

    def taking(self, which: Ints) -> "Hyperedges":
        start, entries = gather(self.start[which], self.start[which + 1])
        return Hyperedges(start, self.item[entries], self.weight[which])

    def joined(self, other: "Hyperedges") -> "Hyperedges":
        return Hyperedges(
            start=offsets(np.concatenate([self.lengths(), other.lengths()])),
            item=np.concatenate([self.item, other.item]),
            weight=np.concatenate([self.weight, other.weight]),
        )

    def active_in(self, sequence: Ints, size: int) -> "Hyperedges":
        """Those whose items, of `size` in all, occur in `sequence` in their order."""
        place = np.full(size, _UNPLACED)
        place[sequence] = np.arange(len(sequence))
        return self.taking(np.flatnonzero(self._are_in_order(place)))

    def _are_in_order(self, place: Ints) -> Flags:
        """Per path, whether all its items have places, and these never decrease along it."""
        places = place[self.item]
        path_of = self.row_indices()
        is_broken = places == _UNPLACED
        continues_path = path_of[1:] == path_of[:-1]
        is_broken[1:] |= continues_path & (places[1:] < places[:-1])
        return np.bincount(path_of, is_broken, len(self.weight)) == 0

    def after(self, prefix: Ints, free: Flags) -> "Hyperedges":
        """What the prefix leaves of the paths that free items, renumbered from 0, can complete."""
        # The free items share the place after the prefix, since they may come in any order.
        place = np.where(free, len(prefix), _UNPLACED)
        place[prefix] = np.arange(len(prefix))
        kept = self.taking(np.flatnonzero(self._are_in_order(place) & free[self.heads()]))
        is_left = free[kept.item]
        number = np.cumsum(free, dtype=np.int32) - 1
        return Hyperedges(offsets(is_left)[kept.start], number[kept.item[is_left]], kept.weight)
