"""From a table, file or frame, to a graph."""

import numpy as np

from seqsel.base.errors import RowError, counted
from seqsel.problem.digraph import Digraph
from seqsel.tables.edge_columns import GraphOptions
from seqsel.tables.edges import read_edges
from seqsel.tables.table import Table


def digraph_from_table(table: Table, options: GraphOptions, largest_weight: float = np.inf) -> Digraph:
    """A weight above `largest_weight` is refused here, where its line is known."""
    edges = read_edges(table, options)
    labels, tails, heads, weights, _ = edges
    with table.locating():
        try:
            graph = Digraph(labels, tails, heads, weights)
        except RowError as error:
            merging = f", or add {table.option('duplicates', 'sum')} or {table.option('duplicates', 'max')}"
            raise RowError(list(map(edges.row_of, error.rows)), error.cause + merging * (len(error.rows) > 1)) from None
        if len(weights) and weights[edge := int(weights.argmax())] > largest_weight:
            cause = f"has weight {weights[edge]}, but this utility takes weights up to {largest_weight:g}"
            name = graph.edge_name(tails[edge], heads[edge])
            raise RowError([edges.row_of(edge)], f"{name} {cause}; scale them or use another")
    if repeats := len(tails) - graph.edge_count:
        remedy = f"{table.option('duplicates', 'sum')} adds them up"
        table.decisions.append(f"dropped {counted(repeats, 'repeated edge')} of equal weight; {remedy}")
    return graph
