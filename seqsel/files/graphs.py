"""Graph files."""

from collections.abc import Sequence

import numpy as np

from seqsel.base.bundled import PathLike
from seqsel.base.cores import blocks
from seqsel.base.errors import InputError
from seqsel.files.atomic import replacing
from seqsel.problem.digraph import Digraph
from seqsel.problem.from_table import digraph_from_table
from seqsel.problem.graph import Graph, digraph_of
from seqsel.tables.formats.reader import Reader
from seqsel.tables.infer.vocabulary import EDGE_ROLES
from seqsel.tables.opening import open_table
from seqsel.tables.options import GraphOptions, Where
from seqsel.tables.values.escapes import csv_cell


def read_graph(
    path: PathLike,
    *,
    source: str | None = None,
    target: str | None = None,
    weight: str | None = None,
    layout: str | None = None,
    undirected: bool = False,
    duplicates: str | None = None,
    encoding: str | None = None,
    via: str | Sequence[str] = (),
    separator: str | None = None,
    header: int | str | None = None,
    where: Where = None,
) -> Graph:
    """Read an edge list, a matrix, rankings, or a graph document. `-` is standard input.

    `source`, `target` and `weight` name columns, and `weight="none"` makes every weight 1.
    `layout` is "edges", "matrix" or "rankings", for which those three name the voter, the item and
    the count. `duplicates` is "sum" or "max". `via` names the columns of
    hyperedges' middle items, in order. `header` is its line's number, or "none". `where` keeps
    only some rows, as in `{"kind": "road"}`.
    """
    options = GraphOptions(
        source=source,
        target=target,
        weight=weight,
        layout=layout,
        undirected=bool(undirected),
        duplicates=duplicates,
        encoding=encoding,
        via=via,
        separator=separator,
        header=header,
        where=where,
    )
    return Graph(read_digraph(path, options))


def read_digraph(path: PathLike, options: GraphOptions, largest_weight: float = np.inf) -> Digraph:
    digraph, reading = digraph_from_table(open_graph(path, options), options, largest_weight)
    reading.report()
    return digraph


def open_graph(path: PathLike, options: GraphOptions) -> Reader:
    return open_table(path, options, EDGE_ROLES)


def write_graph(public: Graph, path: PathLike) -> None:
    graph = digraph_of(public)
    if graph.hyperedges is not None:
        raise InputError(f"{path}: a list of edges cannot hold this graph's hyperedges")
    cells, loops = [csv_cell(label) for label in graph.labels], np.flatnonzero(graph.loop >= 0)
    tails, heads = np.r_[loops, graph.outgoing.row_indices()], np.r_[loops, graph.outgoing.item]
    weights = np.r_[graph.loop[loops], graph.outgoing.weight]
    with replacing(path) as stream:
        stream.write(b"source,target,weight\n")
        for block in blocks(len(tails), 100_000):
            edges = zip(
                tails[block].tolist(), heads[block].tolist(), weights[block].tolist(), strict=True
            )
            stream.write(
                "".join(
                    f"{cells[tail]},{cells[head]},{weight!r}\n" for tail, head, weight in edges
                ).encode()
            )
