"""A table read as edges."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seqsel.base.compiled import Floats, Ints
from seqsel.base.errors import InputError, counted, listed
from seqsel.tables.banners import could_be_sizes, read_banner
from seqsel.tables.edge_columns import GraphOptions, assign_edge_columns
from seqsel.tables.gathering import NUMBER, TEXT
from seqsel.tables.ids import Coded, interleave
from seqsel.tables.matrices import is_matrix, read_matrix
from seqsel.tables.table import Table


class Edges(NamedTuple):
    labels: list[str]
    tails: Ints
    heads: Ints
    weights: Floats
    rows: Ints | None = None  # each edge's row of the table, where that is not its own number

    def row_of(self, edge: int) -> int:
        return edge if self.rows is None else int(self.rows[edge])

    def taking(self, edges: Ints) -> "Edges":
        rows = edges if self.rows is None else self.rows[edges]
        return Edges(self.labels, self.tails[edges], self.heads[edges], self.weights[edges], rows)


def read_edges(table: Table, options: GraphOptions) -> Edges:
    banner = read_banner(table)
    both_ways: Any = options.undirected or banner.symmetric
    if banner.entries is None and is_matrix(table, options):
        edges = Edges(*read_matrix(table))
    else:
        assign_edge_columns(table, options)
        table.read({"source": TEXT, "target": TEXT, "weight": NUMBER, "direction": TEXT})
        ends = _joined(table.ids("source"), table.ids("target"))
        rows = len(ends.codes) // 2
        weights = table.numbers("weight") if "weight" in table.columns else np.ones(rows)
        labels = list(dict.fromkeys(ends.labels + table.declared_ids)) if table.declared_ids else ends.labels
        edges = Edges(labels, ends.codes[0::2], ends.codes[1::2], weights)
        if banner.entries not in (None, rows):
            cause = f"holds {rows:,} of the {banner.entries:,} entries that its line of sizes announces"
            raise InputError(f"{table.name}: {cause}; get the whole file again")
        if banner.entries is None and not options.layout and could_be_sizes(table, rows, len(ends.labels)):
            cause = f"the first row, {listed([table.sample(at)[0] for at in range(table.width)])}, could be sizes"
            remedy = f"start it with # if so, or add {table.option('layout', 'edges')}"
            table.doubts.append(f"{cause}, but is taken as an edge; {remedy}")
        if "direction" in table.columns:  # Gephi
            codes, kinds = table.raw("direction")
            both_ways |= np.array([kind.casefold() in ("undirected", "mutual") for kind in kinds], bool)[codes]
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
    return edges


def _merged(table: Table, edges: Edges, how: str | None) -> Edges:
    """Faulty weights are left as they are, to be refused by their line."""
    if how is None or not (np.isfinite(edges.weights) & (edges.weights >= 0)).all():
        return edges
    pairs = edges.tails * np.int64(len(edges.labels)) + edges.heads
    _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
    weights = np.zeros(len(first))
    (np.add if how == "sum" else np.maximum).at(weights, pair, edges.weights)
    if repeats := len(pairs) - len(first):
        table.decisions.append(f"merged {counted(repeats, 'repeated edge')} by their {how}")
    return edges.taking(first)._replace(weights=weights)


def _joined(sources: Coded, targets: Coded) -> Coded:
    """Both columns as one, numbered in reading order."""
    merged, labels = pd.factorize(np.array(sources.labels + targets.labels, object))
    merged = merged.astype(np.int32)
    ends = interleave(merged[sources.codes], merged[len(sources.labels) :][targets.codes])
    first_seen = np.full(len(labels), len(ends))
    np.minimum.at(first_seen, ends, np.arange(len(ends)))
    order, number = np.argsort(first_seen), np.empty(len(labels), np.int32)
    number[order] = np.arange(len(order))
    return Coded(number[ends], labels[order].tolist())
