"""A graph's arcs, laid out for searches that go forward from one item and backward from another.

Node 2 * item + side is an item as one side of such a search sees it. So `node >> 1` is the item,
and `node ^ 1` is the same item on the other side.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Ints
from seqsel.base.csr import CSR, csr_from_entries

FORWARD, BACKWARD = 0, 1


class Adjacency(NamedTuple):
    tail: Ints  # by arc
    head: Ints
    # CSR over nodes: out-arcs for a forward node, and in-arcs for a backward one.
    start: Ints
    neighbour: Ints
    arc: Ints

    @classmethod
    def of(cls, arcs: CSR) -> "Adjacency":
        tail, head = arcs.row_indices(), arcs.item.astype(np.int32)
        sources = np.concatenate([2 * tail + FORWARD, 2 * head + BACKWARD])
        targets = np.concatenate([2 * head + FORWARD, 2 * tail + BACKWARD])
        numbers = np.tile(np.arange(len(head), dtype=float), 2)  # carried as weights
        by_source = csr_from_entries(sources, targets, numbers, 2 * (len(arcs.start) - 1))
        return cls(tail, head, by_source.start, by_source.item, by_source.weight.astype(np.int32))

    def is_backward(self, order: Ints) -> Flags:
        position = positions(order)
        return position[self.tail] > position[self.head]


def positions(order: Ints) -> Ints:
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order))
    return position
