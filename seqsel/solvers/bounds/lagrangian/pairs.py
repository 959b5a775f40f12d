"""A directed graph's edges as unordered pairs, which is all that a bound on sets can use."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR, find_entry
from seqsel.base.jit import kernel
from seqsel.problem.instance import Instance


class LinkedPairs:
    """The pairs of items that an edge joins. Of two opposite edges, only the heavier can count.

    `tail` and `head` list all the edges, and `first_edge` holds the first edge of each pair.
    """

    def __init__(self, instance: Instance, acyclic: bool) -> None:
        self.tail = instance.outgoing.row_indices()
        self.head = instance.outgoing.item
        edges = np.arange(len(self.tail))
        self.first_edge = edges
        self._opposite = edges  # an edge without an opposite stands for its own
        if not acyclic:
            self._opposite = edges.copy()
            _find_opposites(instance.outgoing, self.tail, self._opposite)
            self.first_edge = np.flatnonzero(self._opposite >= edges)

    def weights(self, per_edge: Floats) -> Floats:
        """The larger of each pair's two entries."""
        second_edge = self._opposite[self.first_edge]
        return np.maximum(per_edge[self.first_edge], per_edge[second_edge])


@kernel
def _find_opposites(outgoing: CSR, tails: Ints, opposite: Ints) -> None:
    for edge in range(len(tails)):
        entry = find_entry(outgoing, outgoing.item[edge], tails[edge])
        if entry >= 0:
            opposite[edge] = entry
