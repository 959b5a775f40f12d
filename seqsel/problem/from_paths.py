"""From paths of any length, as users give them, to a graph."""

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.errors import RowError, quoted
from seqsel.problem.digraph import Digraph, check_weights, edge_name
from seqsel.problem.hyperedges import Hyperedges
from seqsel.tables.ids import row_keys


def digraph_from_paths(labels: list[str], paths: Hyperedges) -> Digraph:
    """A path of one item, or of one item twice, is a self-loop. Errors count rows as `paths` does."""
    check_weights(paths.weight, lambda path: edge_name(labels, paths.items_of(path)))
    is_long = paths.lengths() > 2
    short, long = np.flatnonzero(~is_long), np.flatnonzero(is_long)
    hyperedges = paths.taking(_distinct(labels, paths, long)) if len(long) else None
    try:
        return Digraph(
            labels,
            paths.item[paths.start[short]],
            paths.heads()[short],
            paths.weight[short],
            hyperedges,
        )
    except RowError as error:
        raise RowError(short[error.rows].tolist(), error.cause) from None


def _distinct(labels: list[str], paths: Hyperedges, which: Ints) -> Ints:
    """The first of each hyperedge that is given several times."""
    lengths, kept = paths.lengths()[which], []
    for length in np.unique(lengths):
        rows = which[lengths == length]
        items, weights = paths.taking(rows).item.reshape(-1, length), paths.weight[rows]
        ordered = np.sort(items, axis=1)
        for at, place in np.argwhere(ordered[:, 1:] == ordered[:, :-1])[:1]:
            cause = f"has {quoted(labels[ordered[at, place]])} twice, but a sequence holds an item only once"
            raise RowError([rows[at]], f"{edge_name(labels, items[at])} {cause}")
        _, first, same = np.unique(row_keys(items), return_index=True, return_inverse=True)
        for at in np.flatnonzero(weights != weights[first[same]])[:1]:
            cause = f"has two weights, {weights[first[same[at]]]} and {weights[at]}; keep one"
            raise RowError(
                [rows[first[same[at]]], rows[at]], f"{edge_name(labels, items[at])} {cause}"
            )
        kept.append(rows[first])
    return np.sort(np.concatenate(kept))
