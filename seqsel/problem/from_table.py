"""From a table, file or frame, to a graph."""

import numpy as np

from seqsel.base.csr import offsets
from seqsel.base.errors import RowError, counted
from seqsel.problem.digraph import Digraph, edge_name
from seqsel.problem.from_paths import digraph_from_paths
from seqsel.problem.hyperedges import Hyperedges
from seqsel.tables.edge_columns import GraphOptions
from seqsel.tables.edges import Edges, read_edges
from seqsel.tables.middles import NO_ITEM, NO_VIA, unread_middles
from seqsel.tables.table import Table


def digraph_from_table(
    table: Table, options: GraphOptions, largest_weight: float = np.inf
) -> Digraph:
    """A weight above `largest_weight` is refused here, where its line is known."""
    edges = read_edges(table, options)
    labels, weights = edges.labels, edges.weights
    with table.locating():
        try:
            if edges.middles is None:
                graph = Digraph(labels, edges.tails, edges.heads, weights)
            else:
                graph = digraph_from_paths(labels, _paths_of(edges))
        except RowError as error:
            merging = f", or add {table.option('duplicates', 'sum')} or {table.option('duplicates', 'max')}"
            if options.via != (NO_VIA,) and (unread := unread_middles(table)):
                merging += f"; {unread}"
            raise RowError(
                list(map(edges.row_of, error.rows)), error.cause + merging * (len(error.rows) > 1)
            ) from None
        if len(weights) and weights[edge := int(weights.argmax())] > largest_weight:
            cause = f"has weight {weights[edge]}, but this utility takes weights up to {largest_weight:g}"
            name = edge_name(labels, _paths_of(edges.taking(np.array([edge]))).item)
            raise RowError([edges.row_of(edge)], f"{name} {cause}; scale them or use another")
    if repeats := len(weights) - graph.edge_count:
        remedy = f"{table.option('duplicates', 'sum')} adds them up"
        table.decisions.append(
            f"dropped {counted(repeats, 'repeated edge')} of equal weight; {remedy}"
        )
    return graph


def _paths_of(edges: Edges) -> Hyperedges:
    items = edges.as_matrix()
    return Hyperedges(
        offsets((items != NO_ITEM).sum(axis=1)), items[items != NO_ITEM], edges.weights
    )
