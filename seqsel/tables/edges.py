"""Which columns of a table are an edge's source, target and weight."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seqsel.base.compiled import Floats, Ints
from seqsel.base.errors import counted, listed
from seqsel.tables.columns import plain_name
from seqsel.tables.gathering import NUMBER, TEXT
from seqsel.tables.ids import Coded, interleave
from seqsel.tables.table import Table

_HEADER = "give the file the header source,target,weight"
_NEVER_WEIGHTS = ("id", "key", "label", "timeset", "time", "timestamp", "year")


class Edges(NamedTuple):
    labels: list[str]
    tails: Ints
    heads: Ints
    weights: Floats
    mirrored: Ints  # the rows whose edges stand once more at the end, reversed


def read_edges(table: Table, both_ways: bool) -> Edges:
    _assign_columns(table)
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
    return Edges(ends.labels, tails, heads, weights, rows)


def _assign_columns(table: Table) -> None:
    names, free = table.names, table.unassigned()
    is_square = names and len(names) > 2 and set(names[1:]) == set(table.filled(0))
    if is_square and table.is_numeric(1):
        raise table.fail(f"this is a matrix; write a row per edge, and {_HEADER}")
    missing = [role for role in ("source", "target") if role not in table.columns]
    if missing:
        if names is None and len(free) == 4 and _is_running(table.filled(0)):
            free = free[1:]
        if not len(missing) <= len(free) <= len(missing) + ("weight" not in table.columns):
            found = listed(names, 12) if names else counted(len(free), "column")
            raise table.fail(f"cannot tell the source and target among {found}; {_HEADER}")
        table.columns |= dict(zip([*missing, "weight"], free, strict=False))
    elif names:
        for at in free:
            if {cell.casefold() for cell in table.filled(at)} & {"directed", "undirected", "mutual"}:
                table.columns["direction"] = at
        numeric = [at for at in free if table.is_numeric(at) and plain_name(names[at]) not in _NEVER_WEIGHTS]
        if "weight" not in table.columns and len(numeric) > 1:
            raise table.fail(f"any of {listed([names[at] for at in numeric])} could be the weight; name one weight")
        if "weight" not in table.columns and numeric:
            table.columns["weight"] = numeric[0]
    if "weight" not in table.columns:
        table.decisions.append("no weight column, so every weight is 1")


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
