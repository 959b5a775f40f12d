"""A table read as edges."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seqsel.base.arrays import Floats, Ints
from seqsel.base.errors import InputError, counted, listed
from seqsel.tables.previous.banners import could_be_sizes, read_banner
from seqsel.tables.previous.edge_columns import GraphOptions, assign_edge_columns
from seqsel.tables.previous.gathering import NUMBER, TEXT
from seqsel.tables.previous.matrices import is_matrix, read_matrix
from seqsel.tables.previous.middles import NO_ITEM, closed_up, read_middles
from seqsel.tables.previous.table import Table
from seqsel.tables.values.ids import DictionaryColumn, row_keys


class Edges(NamedTuple):
    labels: list[str]
    tails: Ints
    heads: Ints
    weights: Floats
    rows: Ints | None = None  # each edge's row of the table, where that is not its own number
    middles: Ints | None = None  # a row of items for each edge, filled up with NO_ITEM

    def row_of(self, edge: int) -> int:
        return edge if self.rows is None else int(self.rows[edge])

    def taking(self, edges: Ints) -> "Edges":
        rows = edges if self.rows is None else self.rows[edges]
        middles = None if self.middles is None else self.middles[edges]
        return Edges(
            self.labels, self.tails[edges], self.heads[edges], self.weights[edges], rows, middles
        )

    def as_matrix(self) -> Ints:
        """A row for each edge: its tail, middle items and head."""
        return np.column_stack(
            [self.tails, *([] if self.middles is None else [self.middles]), self.heads]
        )


def read_edges(table: Table, options: GraphOptions) -> Edges:
    banner = read_banner(table)
    both_ways: Any = options.undirected or banner.symmetric
    if banner.entries is None and is_matrix(table, options):
        edges = Edges(*read_matrix(table))
    else:
        assign_edge_columns(table, options)
        via = list(options.middles())
        table.read(
            dict.fromkeys(["source", "target", "direction", *via], TEXT) | {"weight": NUMBER}
        )
        ends = _read_items(table, via)
        rows = len(ends.codes)
        weights = table.numbers("weight") if "weight" in table.columns else np.ones(rows)
        labels = (
            list(dict.fromkeys(ends.labels + table.declared_ids))
            if table.declared_ids
            else ends.labels
        )
        middles = closed_up(ends.codes[:, 1:-1]) if via else None
        edges = Edges(labels, ends.codes[:, 0], ends.codes[:, -1], weights, middles=middles)
        if banner.entries not in (None, rows):
            cause = (
                f"holds {rows:,} of the {banner.entries:,} entries that its line of sizes announces"
            )
            raise InputError(f"{table.name}: {cause}; get the whole file again")
        if (
            banner.entries is None
            and not options.layout
            and could_be_sizes(table, rows, len(ends.labels))
        ):
            cause = f"the first row, {listed([table.sample(at)[0] for at in range(table.width)])}, could be sizes"
            remedy = f"start it with # if so, or add {table.option('layout', 'edges')}"
            table.doubts.append(f"{cause}, but is taken as an edge; {remedy}")
        if "direction" in table.columns:  # Gephi
            codes, kinds = table.raw("direction")
            both_ways |= np.array(
                [kind.casefold() in ("undirected", "mutual") for kind in kinds], bool
            )[codes]
            del table.columns["direction"]
    table.gathered = table.gathered._replace(columns={})
    table.doubt_lookalikes(edges.labels)
    return _merged(table, _mirrored(table, edges, both_ways), options.duplicates)


def _mirrored(table: Table, edges: Edges, both_ways: Any) -> Edges:
    count, again = len(edges.tails), np.flatnonzero(both_ways & (edges.tails != edges.heads))
    if not len(again):
        return edges
    table.decisions.append(f"{counted(len(again), 'undirected edge')} taken both ways")
    edges = edges.taking(np.r_[np.arange(count), again])
    edges.tails[count:], edges.heads[count:] = edges.heads[again], edges.tails[again]
    if edges.middles is not None:
        edges.middles[count:] = closed_up(edges.middles[again, ::-1])
    return edges


def _merged(table: Table, edges: Edges, how: str | None) -> Edges:
    """Faulty weights are left as they are, to be refused by their line."""
    if how is None or not (np.isfinite(edges.weights) & (edges.weights >= 0)).all():
        return edges
    if edges.middles is None:
        pairs = edges.tails * np.int64(len(edges.labels)) + edges.heads
    else:
        pairs = row_keys(edges.as_matrix())
    _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
    weights = np.zeros(len(first))
    (np.add if how == "sum" else np.maximum).at(weights, pair, edges.weights)
    if repeats := len(pairs) - len(first):
        table.decisions.append(f"merged {counted(repeats, 'repeated edge')} by their {how}")
    return edges.taking(first)._replace(weights=weights)


def _read_items(table: Table, via: list[str]) -> DictionaryColumn:
    sources, targets = table.ids("source"), table.ids("target")
    ends = {*sources.labels, *targets.labels} if via else set()
    return _joined([sources, *(read_middles(table, role, ends) for role in via), targets])


def _joined(columns: list[DictionaryColumn]) -> DictionaryColumn:
    """The columns side by side, their items numbered in reading order. An empty cell is NO_ITEM."""
    merged, labels = pd.factorize(
        np.array([label for column in columns for label in column.labels], object)
    )
    parts = np.split(
        merged.astype(np.int32), np.cumsum([len(column.labels) for column in columns[:-1]])
    )
    cells = np.column_stack(
        [part[column.codes] for part, column in zip(parts, columns, strict=True)]
    )
    first_seen = np.full(len(labels), cells.size)
    np.minimum.at(first_seen, cells.ravel(), np.arange(cells.size))
    order, number = np.argsort(first_seen), np.full(len(labels), NO_ITEM, np.int32)
    order = order[labels[order] != ""]
    number[order] = np.arange(len(order))
    return DictionaryColumn(number[cells], labels[order].tolist())
