"""Edge lists."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqsel.base.bundled import PathLike
from seqsel.base.cores import blocks
from seqsel.base.errors import RowError, counted, listed
from seqsel.files.atomic import replacing
from seqsel.problem.digraph import Digraph
from seqsel.problem.graph import Graph, digraph_of
from seqsel.tables.bulk import NUMBER, TEXT
from seqsel.tables.columns import EDGE_ROLES, plain_name
from seqsel.tables.escapes import csv_cell
from seqsel.tables.ids import Coded, interleave
from seqsel.tables.table import Table

_HEADER = "give the file the header source,target,weight"
_NEVER_WEIGHTS = ("id", "key", "label", "timeset", "time", "timestamp", "year")


def read_graph(path: PathLike) -> Graph:
    """Read an edge list with a row of source, target and, optionally, weight for each edge. `-` is standard input."""
    return Graph(read_graph_for(path, largest_weight=np.inf))


def read_graph_for(path: PathLike, largest_weight: float) -> Digraph:
    """The same, naming the line of a weight that is too large for the utility."""
    table = Table(path, EDGE_ROLES)
    both_ways = _assign_columns(table)
    table.read({"source": TEXT, "target": TEXT, "weight": NUMBER, "direction": TEXT})
    ends = _joined(table.ids("source"), table.ids("target"))
    tails, heads = ends.codes[0::2], ends.codes[1::2]
    weights = table.numbers("weight") if "weight" in table.columns else np.ones(len(tails))
    rows = np.arange(len(tails) * (both_ways or "direction" in table.columns))
    if "direction" in table.columns:  # Gephi
        rows = rows[[kind.casefold() in ("undirected", "mutual") for kind in table.texts("direction")]]
        del table.columns["direction"]
    if len(rows):
        table.decisions.append(f"{counted(len(rows), 'undirected edge')} taken both ways")
        tails, heads, weights = (
            np.r_[tails, heads[rows]],
            np.r_[heads, tails[rows]],
            np.r_[weights, weights[rows]],
        )
    with table.locating():
        try:
            graph = Digraph(ends.labels, tails, heads, weights)
        except RowError as error:
            given = len(tails) - len(rows)
            raise RowError([row if row < given else rows[row - given] for row in error.rows], error.cause) from None
        if weights[row := int(weights.argmax())] > largest_weight:
            cause = f"has weight {weights[row]}, but this utility takes weights up to {largest_weight:g}"
            raise RowError([row], f"{graph.edge_name(tails[row], heads[row])} {cause}; scale them or use another")
    if repeats := len(tails) - graph.edge_count - np.count_nonzero(tails[rows] == heads[rows]):
        table.decisions.append(f"dropped {counted(int(repeats), 'repeated edge')} of equal weight")
    table.report()
    return graph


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


def _assign_columns(table: Table) -> bool:
    """Returns whether every edge counts both ways."""
    both_ways = _skip_matrix_market_sizes(table)
    names, free = table.layout.names, table.unassigned()
    is_square = names and len(names) > 2 and set(names[1:]) == set(table.layout.column(0))
    if is_square and table.is_numeric(1):
        raise table.fail(f"this is a matrix; write a row per edge, and {_HEADER}")
    missing = [role for role in ("source", "target") if role not in table.columns]
    if missing:
        if names is None and len(free) == 4 and _is_running(table.layout.column(0)):
            free = free[1:]
        if not len(missing) <= len(free) <= len(missing) + ("weight" not in table.columns):
            found = listed(names, 12) if names else counted(len(free), "column")
            raise table.fail(f"cannot tell the source and target among {found}; {_HEADER}")
        table.columns |= dict(zip([*missing, "weight"], free, strict=False))
    elif names:
        for at in free:
            if {cell.casefold() for cell in table.layout.column(at)} & {"directed", "undirected", "mutual"}:
                table.columns["direction"] = at
        numeric = [at for at in free if table.is_numeric(at) and plain_name(names[at]) not in _NEVER_WEIGHTS]
        if "weight" not in table.columns and len(numeric) > 1:
            raise table.fail(f"any of {listed([names[at] for at in numeric])} could be the weight; name one weight")
        if "weight" not in table.columns and numeric:
            table.columns["weight"] = numeric[0]
    if "weight" not in table.columns:
        table.decisions.append("no weight column, so every weight is 1")
    return both_ways


def _skip_matrix_market_sizes(table: Table) -> bool:
    if not table.data.startswith(b"%%MatrixMarket"):
        return False
    banner, entries = table.data[:200].split(b"\n")[0].lower(), table.layout.sample[1:]
    if b"coordinate" not in banner or b"skew" in banner or not entries:
        raise table.fail(f"only Matrix Market files of coordinates are read; write a row per edge, and {_HEADER}")
    table.layout = replace(table.layout, sample=entries, width=entries[0].filled())
    return b"symmetric" in banner


def _is_running(cells: list[str]) -> bool:
    return any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))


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
