"""From a table, file or frame, to a graph."""

import numpy as np

from seqsel.base.csr import offsets
from seqsel.base.errors import RowError, counted
from seqsel.problem.digraph import Digraph, edge_name
from seqsel.problem.from_paths import digraph_from_paths
from seqsel.problem.hyperedges import Hyperedges
from seqsel.tables.previous.edge_columns import GraphOptions
from seqsel.tables.previous.edges import Edges, read_edges
from seqsel.tables.previous.middles import NO_ITEM, NO_VIA, unread_middles
from seqsel.tables.previous.table import Table


def digraph_from_table(
    table: Table, options: GraphOptions, largest_weight: float = np.inf
) -> Digraph:
    """A weight above `largest_weight` is refused here, where its line is known."""
    edges = read_edges(table, options)
    with table.locating():
        try:
            graph = _digraph_of(edges)
        except RowError as error:
            cause = error.cause
            is_repeated_edge = len(error.rows) > 1
            if is_repeated_edge:
                cause += _remedy_for_repeats(table, options)
            raise RowError(list(map(edges.row_of, error.rows)), cause) from None
        _check_heaviest(edges, largest_weight)
    if repeats := len(edges.weights) - graph.edge_count:
        remedy = f"{table.option('duplicates', 'sum')} adds them up"
        table.decisions.append(
            f"dropped {counted(repeats, 'repeated edge')} of equal weight; {remedy}"
        )
    return graph


def _digraph_of(edges: Edges) -> Digraph:
    if edges.middles is None:
        return Digraph(edges.labels, edges.tails, edges.heads, edges.weights)
    return digraph_from_paths(edges.labels, _paths_of(edges))


def _remedy_for_repeats(table: Table, options: GraphOptions) -> str:
    remedy = f", or add {table.option('duplicates', 'sum')} or {table.option('duplicates', 'max')}"
    # The rows may be different hyperedges, whose middle items are in columns that were not read.
    if options.via != (NO_VIA,) and (unread := unread_middles(table)):
        remedy += f"; {unread}"
    return remedy


def _check_heaviest(edges: Edges, largest_weight: float) -> None:
    if not len(edges.weights):
        return
    heaviest = int(edges.weights.argmax())
    weight = edges.weights[heaviest]
    if weight > largest_weight:
        name = edge_name(edges.labels, _paths_of(edges.taking(np.array([heaviest]))).item)
        raise RowError(
            [edges.row_of(heaviest)],
            f"{name} has weight {weight}, but this utility takes weights up to "
            f"{largest_weight:g}; scale them or use another",
        )


def _paths_of(edges: Edges) -> Hyperedges:
    items = edges.as_matrix()
    is_item = items != NO_ITEM
    return Hyperedges(offsets(is_item.sum(axis=1)), items[is_item], edges.weights)
