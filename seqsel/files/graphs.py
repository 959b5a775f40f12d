"""Edge lists."""

import numpy as np

from seqsel.base.bundled import PathLike
from seqsel.base.cores import blocks
from seqsel.files.atomic import replacing
from seqsel.problem.digraph import Digraph, digraph_from_table
from seqsel.problem.graph import Graph, digraph_of
from seqsel.tables.columns import EDGE_ROLES
from seqsel.tables.delimited import TextTable
from seqsel.tables.escapes import csv_cell
from seqsel.tables.table import Hints


def read_graph(path: PathLike) -> Graph:
    """Read an edge list with a row of source, target and, optionally, weight for each edge. `-` is standard input."""
    return Graph(read_graph_for(path, largest_weight=np.inf))


def read_graph_for(path: PathLike, largest_weight: float) -> Digraph:
    """The same, naming the line of a weight that is too large for the utility."""
    table = TextTable(path, Hints(EDGE_ROLES))
    table.find(EDGE_ROLES)
    return digraph_from_table(table, _skip_matrix_market_sizes(table), largest_weight)


def write_graph(public: Graph, path: PathLike) -> None:
    graph = digraph_of(public)
    cells, loops = [csv_cell(label) for label in graph.labels], np.flatnonzero(graph.loop >= 0)
    tails, heads = np.r_[loops, graph.outgoing.owners()], np.r_[loops, graph.outgoing.item]
    weights = np.r_[graph.loop[loops], graph.outgoing.weight]
    with replacing(path) as stream:
        stream.write(b"source,target,weight\n")
        for block in blocks(len(tails), 100_000):
            edges = zip(tails[block].tolist(), heads[block].tolist(), weights[block].tolist(), strict=True)
            stream.write("".join(f"{cells[tail]},{cells[head]},{weight!r}\n" for tail, head, weight in edges).encode())


def _skip_matrix_market_sizes(table: TextTable) -> bool:
    if not table.data.startswith(b"%%MatrixMarket"):
        return False
    banner, entries = table.data[:200].split(b"\n")[0].lower(), table.layout.sample[1:]
    if b"coordinate" not in banner or b"skew" in banner or not entries:
        raise table.fail("only Matrix Market files of coordinates are read; write a row per edge")
    table.skip_first_row()
    return b"symmetric" in banner
