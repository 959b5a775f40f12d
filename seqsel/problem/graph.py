"""The graph as Python callers see it."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.base.errors import InputError, RowError, quoted
from seqsel.base.notes import warn
from seqsel.problem.digraph import Digraph
from seqsel.problem.from_paths import digraph_from_paths
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.utilities import EdgeFunction, combine, worth
from seqsel.tables.ids import label_of, labels_of


class Graph:
    """Items with text labels, and what it is worth to have one before another.

    A self-loop is what an item is worth alone. Build a graph with one of the `from_` methods or
    `read_graph`: the constructor is internal.
    """

    def __init__(self, digraph: Digraph) -> None:
        self._digraph = digraph

    @classmethod
    def from_edges(cls, edges: Iterable[Sequence[Any]]) -> "Graph":
        """From `(source, target, weight)` tuples; `(source, target)` has weight 1."""
        if hasattr(edges, "columns") or hasattr(edges, "tocoo") or hasattr(edges, "is_directed"):
            raise InputError(
                f"for a {type(edges).__name__}, use from_dataframe, from_sparse or from_networkx"
            )
        if not isinstance(edges, Iterable):
            raise InputError(
                f"expected (source, target, weight) tuples, not {type(edges).__name__}"
            )
        if isinstance(edges, dict):
            warn(
                "only a dict's keys are read as edges; for weights, pass [(*ends, w) for ends, w in edges.items()]"
            )
        return cls._from_tuples([], edges)

    @classmethod
    def from_paths(cls, paths: Iterable[tuple[Sequence[Any], float]]) -> "Graph":
        """From `(items, weight)` pairs, each worth its weight if all its items occur in that order.

        One item is a self-loop, two are an edge, and more are a hyperedge, whose head is the last.
        """
        if (
            not isinstance(paths, Iterable)
            or isinstance(paths, str | Mapping)
            or hasattr(paths, "columns")
        ):
            hint = "; pass its .items()" * isinstance(paths, Mapping)
            raise InputError(f"expected (items, weight) pairs, not {type(paths).__name__}{hint}")
        number: dict[str, int] = {}
        codes, start, weights = list[int](), [0], []
        for row, pair in enumerate(paths):
            if not _is_ordered(pair) or len(pair) != 2 or not _is_ordered(list(pair)[0]):
                raise RowError(
                    [row],
                    f"expected a list of items and a weight, as in (['a', 'b'], 1), not {quoted(pair)}",
                )
            items, weight = pair
            if not len(items) or any(map(_is_missing, items)):
                raise RowError([row], "an id is missing")
            codes += [number.setdefault(label_of(item), len(number)) for item in items]
            start.append(len(codes))
            weights.append(weight)
        given = Hyperedges(
            np.array(start, np.int64), np.array(codes, np.int32), _as_weights(weights)
        )
        return cls(digraph_from_paths(list(number), given))

    @classmethod
    def from_networkx(cls, graph: Any, weight: str = "weight") -> "Graph":
        """From a NetworkX graph. A missing weight is 1, and an undirected edge counts both ways."""
        if not hasattr(graph, "is_directed") or not hasattr(graph, "nodes"):
            raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
        directed = graph if graph.is_directed() else graph.to_directed(as_view=True)
        return cls._from_tuples(
            _distinct_labels(graph.nodes), directed.edges(data=weight, default=1.0)
        )

    @classmethod
    def _from_tuples(cls, items: list[str], edges: Iterable[Sequence[Any]]) -> "Graph":
        number = {label: item for item, label in enumerate(items)}
        ends, weights = [], []
        for row, edge in enumerate(edges):
            if not _is_ordered(edge) or len(edge) not in (2, 3):
                raise RowError([row], f"expected (source, target, weight), not {quoted(edge)}")
            if len(edge) == 2 and isinstance(list(edge)[0], list):
                raise RowError([row], "for a list of items and its weight, use from_paths")
            for end in list(edge)[:2]:
                if _is_missing(end):
                    raise RowError([row], "an id is missing")
                ends.append(number.setdefault(label_of(end), len(number)))
            weights.append(list(edge)[2] if len(edge) == 3 else 1.0)
        codes = np.array(ends, np.int32)
        return cls(Digraph(list(number), codes[0::2], codes[1::2], _as_weights(weights)))

    @classmethod
    def from_dataframe(
        cls,
        frame: Any,
        *,
        source: str | None = None,
        target: str | None = None,
        weight: str | None = None,
        layout: str | None = None,
        undirected: bool = False,
        duplicates: str | None = None,
        via: str | Sequence[str] = (),
    ) -> "Graph":
        """From a pandas, Polars or Arrow table with a row per edge, or a labelled matrix. See `read_graph`."""
        from seqsel.problem.from_table import digraph_from_table
        from seqsel.tables.edge_columns import GraphOptions
        from seqsel.tables.frames import FrameTable

        if (
            hasattr(frame, "rename_axis")
            and frame.index.dtype.kind not in "iu"
            and frame.index.names == [None]
        ):
            # The index of a matrix labels its rows.
            frame = (
                frame.rename_axis("row")
                if set(frame.index) == set(getattr(frame, "columns", ()))
                else frame
            )
        table = FrameTable(frame)
        options = GraphOptions(
            source, target, weight, layout, bool(undirected), duplicates, via=via
        )
        digraph = digraph_from_table(table, options)
        table.report()
        return cls(digraph)

    @classmethod
    def from_sparse(cls, matrix: Any, labels: Iterable[object] | None = None) -> "Graph":
        """From a square SciPy sparse matrix whose entry (i, j) is the weight of i before j."""
        if (
            not hasattr(matrix, "tocoo")
            or len(matrix.shape) != 2
            or matrix.shape[0] != matrix.shape[1]
        ):
            raise InputError("expected a square SciPy sparse matrix")
        names = _distinct_labels(range(matrix.shape[0]) if labels is None else labels)
        if len(names) != matrix.shape[0]:
            raise InputError(f"{len(names)} labels for a matrix of {matrix.shape[0]} rows")
        entries = matrix.tocsr().tocoo()  # adds up repeated entries, as SciPy reads them
        return cls(Digraph(names, entries.row, entries.col, entries.data))

    @property
    def items(self) -> list[str]:
        """The labels, in order of first appearance, which also breaks ties."""
        return list(self._digraph.labels)

    def __len__(self) -> int:
        return len(self._digraph.labels)

    def __repr__(self) -> str:
        long = self._digraph.hyperedge_count
        hyperedges = f", {long:,} hyperedges" if long else ""
        return (
            f"<Graph: {len(self):,} items, {self._digraph.edge_count - long:,} edges{hyperedges}>"
        )

    @property
    def max_in_degree(self) -> int:
        """The paper's Δ_in; self-loops count, and a hyperedge counts for its head."""
        return self._digraph.max_in_degree

    @property
    def max_out_degree(self) -> int:
        """The paper's Δ_out; self-loops count, and a hyperedge counts for each item before its head."""
        return self._digraph.max_out_degree

    @property
    def delta(self) -> int:
        """The paper's Δ, the smaller of Δ_in and Δ_out."""
        return self._digraph.delta

    def edges(self, sequence: Iterable[object] | None = None) -> list[tuple[Any, ...]]:
        """All edges, or the paper's edges(σ): those that `sequence` makes active.

        Each is `(source, target, weight)`. Hyperedges follow, as `(first, ..., last, weight)`.
        """
        graph = self._digraph
        items = None if sequence is None else graph.numbers(sequence, "item")
        edges = graph.edges_among(
            np.arange(len(self)) if items is None else items, active_only=items is not None
        )
        return [*edges, *((*path, weight) for path, weight in graph.hyperedges(items))]

    def value(self, sequence: Iterable[object], utility: str | EdgeFunction = "modular") -> float:
        """The paper's f(σ) = h(edges(σ))."""
        active = self.edges(sequence)
        if callable(utility):
            if self._digraph.paths is not None:
                raise InputError("hyperedges take a built-in utility, not a callable")
            return float(utility(frozenset((tail, head) for tail, head, _ in active)))
        code, states = self._digraph.utility_code(utility), dict[str, float]()
        for *_, head, weight in active:
            states[head] = combine(code, states.get(head, 0.0), weight)
        return float(sum(worth(code, state) for state in states.values()))


def digraph_of(graph: Graph) -> Digraph:
    """What is behind the public face."""
    if not isinstance(graph, Graph):
        raise InputError(
            f"expected a seqsel.Graph, not {type(graph).__name__}; see Graph.from_edges"
        )
    return graph._digraph


def _is_ordered(values: Any) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str | bytes | Mapping | Set)


def _is_missing(label: Any) -> bool:
    try:
        return bool(label is None or label != label or label == "")
    except (TypeError, ValueError):  # pandas' NA, or an array
        return True


def _distinct_labels(ids: Iterable[object]) -> list[str]:
    labels = labels_of(ids)
    if len(set(labels)) < len(labels):
        raise InputError("two items have the same label as text")
    return labels


def _as_weights(values: Any) -> Floats:
    try:
        return np.array(values, np.float64).reshape(len(values))
    except (TypeError, ValueError, OverflowError):
        weights = np.empty(len(values))
    for row, value in enumerate(values):
        try:
            weights[row] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise RowError([row], f"the weight {quoted(value)} is not a number") from None
    return weights
