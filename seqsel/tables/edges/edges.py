"""A table's edges as arrays, and what is done to all of them at once."""

from dataclasses import dataclass, replace

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.errors import counted
from seqsel.tables.reading import Reading
from seqsel.tables.values.ids import row_keys

NO_ITEM = -1


@dataclass(frozen=True)
class Edges:
    reading: Reading
    labels: list[str]
    tails: Ints
    heads: Ints
    weights: Floats
    rows: Ints | None = None  # each edge's row of the table, where that is not its own number
    middles: Ints | None = None  # a row of items for each edge, filled up with NO_ITEM
    is_summed: bool = False  # over rankings, so that no edge has a row

    def row_of(self, edge: int) -> int:
        return edge if self.rows is None else int(self.rows[edge])

    def taking(self, edges: Ints) -> "Edges":
        return replace(
            self,
            tails=self.tails[edges],
            heads=self.heads[edges],
            weights=self.weights[edges],
            rows=edges if self.rows is None else self.rows[edges],
            middles=None if self.middles is None else self.middles[edges],
        )

    def as_matrix(self) -> Ints:
        """A row for each edge: its tail, middle items and head."""
        middles = [] if self.middles is None else [self.middles]
        return np.column_stack([self.tails, *middles, self.heads])


def closed_up(middles: Ints) -> Ints:
    """Each row's items first, so that equal hyperedges have equal rows."""
    order = np.argsort(middles == NO_ITEM, axis=1, kind="stable")
    return np.take_along_axis(middles, order, axis=1)


def mirrored(edges: Edges, is_undirected: Flags) -> Edges:
    """With the reverse of each undirected edge added at the end."""
    count = len(edges.tails)
    again = np.flatnonzero(is_undirected & (edges.tails != edges.heads))
    if not len(again):
        return edges
    edges.reading.notes.append(f"{counted(len(again), 'undirected edge')} taken both ways")
    both = edges.taking(np.r_[np.arange(count), again])
    both.tails[count:] = edges.heads[again]
    both.heads[count:] = edges.tails[again]
    if both.middles is not None:
        both.middles[count:] = closed_up(both.middles[again, ::-1])
    return both


def merged(edges: Edges, how: str) -> Edges:
    """Each repeated edge once, with the "sum" or "max" of its weights."""
    if not (np.isfinite(edges.weights) & (edges.weights >= 0)).all():
        return edges  # a faulty weight is refused later, by its line
    if edges.middles is None:
        keys = edges.tails * np.int64(len(edges.labels)) + edges.heads
    else:
        keys = row_keys(edges.as_matrix())
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    weights = np.zeros(len(first))
    combine = np.add if how == "sum" else np.maximum
    combine.at(weights, group, edges.weights)
    if repeats := len(keys) - len(first):
        edges.reading.notes.append(f"merged {counted(repeats, 'repeated edge')} by their {how}")
    return replace(edges.taking(first), weights=weights)
