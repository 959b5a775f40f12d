"""From paths of any length, as users give them, to a graph."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.errors import RowError, quoted
from seqsel.problem.digraph import Digraph, check_weights, edge_name
from seqsel.problem.hyperedges import Hyperedges
from seqsel.tables.values.ids import row_keys


def digraph_from_paths(labels: list[str], paths: Hyperedges) -> Digraph:
    """A path of one item, or of one item twice, is a self-loop. An error's rows are the paths."""
    check_weights(paths.weight, lambda path: edge_name(labels, paths.items_of(path)))
    is_hyperedge = paths.lengths() > 2
    hyperedges = None
    if is_hyperedge.any():
        hyperedges = paths.taking(_distinct_rows(labels, paths, np.flatnonzero(is_hyperedge)))
    edge_rows = np.flatnonzero(~is_hyperedge)
    tails = paths.item[paths.start[edge_rows]]
    heads = paths.heads()[edge_rows]
    try:
        return Digraph(labels, tails, heads, paths.weight[edge_rows], hyperedges)
    except RowError as error:
        raise RowError(edge_rows[error.rows].tolist(), error.cause) from None


def _distinct_rows(labels: list[str], paths: Hyperedges, rows: Ints) -> Ints:
    """`rows` without those that repeat an earlier one. Paths of one length form a matrix."""
    lengths = paths.lengths()[rows]
    kept = []
    for length in np.unique(lengths):
        group = rows[lengths == length]
        items = paths.taking(group).item.reshape(-1, length)
        _check_no_item_twice(labels, items, group)
        kept.append(_first_rows(labels, items, paths.weight[group], group))
    return np.sort(np.concatenate(kept))


def _check_no_item_twice(labels: list[str], items: Ints, rows: Ints) -> None:
    ordered = np.sort(items, axis=1)
    repeats = np.argwhere(ordered[:, 1:] == ordered[:, :-1])
    if len(repeats):
        path, place = repeats[0]
        raise RowError(
            [rows[path]],
            f"{edge_name(labels, items[path])} has {quoted(labels[ordered[path, place]])} twice, "
            "but a sequence holds an item only once",
        )


def _first_rows(labels: list[str], items: Ints, weights: Floats, rows: Ints) -> Ints:
    """The first row of each distinct path, whose repeats must have the same weight."""
    _, firsts, distinct_path = np.unique(row_keys(items), return_index=True, return_inverse=True)
    first_of = firsts[distinct_path]
    conflicts = np.flatnonzero(weights != weights[first_of])
    if len(conflicts):
        other = conflicts[0]
        first = first_of[other]
        raise RowError(
            [rows[first], rows[other]],
            f"{edge_name(labels, items[other])} has two weights, "
            f"{weights[first]} and {weights[other]}; keep one",
        )
    return rows[firsts]
