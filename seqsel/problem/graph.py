"""The weighted directed graph."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from seqsel.base.compiled import Floats, Ints
from seqsel.base.errors import InputError, RowError, listed, quoted, unknown
from seqsel.base.rows import Rows, group_rows
from seqsel.problem.utilities import EdgeFunction, combine, utility_named, worth
from seqsel.tables.columns import EDGE_ROLES, find_columns
from seqsel.tables.ids import encode, interleave, label_of, labels_of

NO_LOOP = -1.0
# Sums of weights must stay finite.
LARGEST_WEIGHT = 1e100


class Graph:
    """Items with text labels, and what it is worth to have one before another.

    A self-loop is what an item is worth alone. Build a graph with one of the `from_` methods or
    `read_graph`: the constructor is internal.
    """

    def __init__(self, labels: list[str], tails: Ints, heads: Ints, weights: Floats) -> None:
        self._labels = labels
        tails, heads = np.ascontiguousarray(tails, np.int32), np.ascontiguousarray(heads, np.int32)
        weights = np.require(weights, np.float64, ["C", "W"])
        valid = (weights >= 0) & (weights <= LARGEST_WEIGHT)
        if not valid.all():
            row = int(valid.argmin())
            cause = f"has weight {weights[row]:g}; a weight must be a number from 0 to {LARGEST_WEIGHT:g}"
            raise RowError([row], f"{self._edge_name(tails[row], heads[row])} {cause}")
        rows = group_rows(heads, tails, weights, len(labels)).transposed()
        owners = rows.owners()
        repeated = self._repeats(rows, owners, tails, heads, weights)
        is_loop = rows.item == owners
        self._loop = np.full(len(labels), NO_LOOP)
        self._loop[owners[is_loop]] = rows.weight[is_loop]
        del owners
        # Self-loops are kept apart from the edges between two items.
        self._outgoing = rows.where(~(is_loop | repeated))
        del rows
        self._incoming = self._outgoing.transposed()

    def _repeats(self, rows: Rows, owners: Ints, tails: Ints, heads: Ints, weights: Floats) -> Any:
        repeated = np.zeros(len(owners), bool)
        repeated[1:] = (owners[1:] == owners[:-1]) & (rows.item[1:] == rows.item[:-1])
        again = repeated.nonzero()[0]
        for entry in again[rows.weight[again] != rows.weight[again - 1]][:1]:
            same = np.flatnonzero((tails == owners[entry]) & (heads == rows.item[entry]))
            first, other = same[0], same[weights[same] != weights[same[0]]][0]
            name = self._edge_name(tails[first], heads[first])
            raise RowError([first, other], f"{name} has two weights, {weights[first]} and {weights[other]}; keep one")
        return repeated

    @classmethod
    def from_edges(cls, edges: Iterable[Sequence[Any]]) -> "Graph":
        """From `(source, target, weight)` tuples; `(source, target)` has weight 1."""
        return cls._from_tuples([], edges)

    @classmethod
    def from_networkx(cls, graph: Any, weight: str = "weight") -> "Graph":
        """From a NetworkX graph. A missing weight is 1, and an undirected edge counts both ways."""
        directed = graph if graph.is_directed() else graph.to_directed(as_view=True)
        return cls._from_tuples(_distinct_labels(graph.nodes), directed.edges(data=weight, default=1.0))

    @classmethod
    def _from_tuples(cls, items: list[str], edges: Iterable[Sequence[Any]]) -> "Graph":
        number = {label: item for item, label in enumerate(items)}
        ends, weights = [], []
        for row, edge in enumerate(edges):
            if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) not in (2, 3):
                raise RowError([row], f"expected (source, target, weight), not {quoted(edge)}")
            for end in edge[:2]:
                if end is None or end != end or end == "":
                    raise RowError([row], "an id is missing")
                ends.append(number.setdefault(label_of(end), len(number)))
            weights.append(edge[2] if len(edge) == 3 else 1.0)
        codes = np.array(ends, np.int32)
        return cls(list(number), codes[0::2], codes[1::2], _as_weights(weights))

    @classmethod
    def from_dataframe(
        cls, frame: Any, *, source: str | None = None, target: str | None = None, weight: str | None = None
    ) -> "Graph":
        """From a pandas DataFrame with a row per edge. Columns with usual names need not be named."""
        names = list(frame.columns)
        at = find_columns(names, EDGE_ROLES, {"source": source, "target": target, "weight": weight})
        if len(names) in (2, 3) and not at.keys() & {"source", "target"} and at.get("weight", 2) == 2:
            at |= {"source": 0, "target": 1}
        if not at.keys() >= {"source", "target"}:
            raise InputError(f"name the source= and target= columns among {listed(names, 20)}")
        others = [place for place in range(len(names)) if place not in at.values()]
        numeric = [place for place in others if frame.dtypes.iloc[place].kind in "iuf"]
        if "weight" not in at and len(numeric) > 1:
            raise InputError(f"name the weight= column among {listed([names[place] for place in numeric], 20)}")
        weight_at = at.get("weight", numeric[0] if numeric else None)
        weights = np.ones(len(frame)) if weight_at is None else _as_weights(frame.iloc[:, weight_at].to_numpy())
        try:
            ends = encode(interleave(*(frame.iloc[:, at[end]].to_numpy() for end in ("source", "target"))), "id")
        except RowError as error:
            raise RowError([error.rows[0] // 2], error.cause) from None
        return cls(ends.labels, ends.codes[0::2], ends.codes[1::2], weights)

    @classmethod
    def from_sparse(cls, matrix: Any, labels: Iterable[object] | None = None) -> "Graph":
        """From a square SciPy sparse matrix whose entry (i, j) is the weight of i before j."""
        if not hasattr(matrix, "tocoo") or len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError("expected a square SciPy sparse matrix")
        names = _distinct_labels(range(matrix.shape[0]) if labels is None else labels)
        if len(names) != matrix.shape[0]:
            raise InputError(f"{len(names)} labels for a matrix of {matrix.shape[0]} rows")
        entries = matrix.tocsr().tocoo()  # adds up repeated entries, as SciPy reads them
        return cls(names, entries.row, entries.col, entries.data)

    @property
    def items(self) -> list[str]:
        """The labels, in order of first appearance, which also breaks ties."""
        return list(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    def __repr__(self) -> str:
        return f"<Graph: {len(self):,} items, {self._edge_count:,} edges>"

    @property
    def _edge_count(self) -> int:
        return len(self._outgoing.item) + int(np.count_nonzero(self._loop >= 0))

    @property
    def max_in_degree(self) -> int:
        """The paper's Δ_in; self-loops count."""
        return int((self._incoming.lengths() + (self._loop >= 0)).max(initial=0))

    @property
    def max_out_degree(self) -> int:
        """The paper's Δ_out; self-loops count."""
        return int((self._outgoing.lengths() + (self._loop >= 0)).max(initial=0))

    @property
    def delta(self) -> int:
        """The paper's Δ, the smaller of Δ_in and Δ_out."""
        return min(self.max_in_degree, self.max_out_degree)

    def edges(self, sequence: Iterable[object] | None = None) -> list[tuple[str, str, float]]:
        """All edges, or the paper's edges(σ): those that `sequence` makes active."""
        if sequence is None:
            return self._edges_among(np.arange(len(self)), active_only=False)
        return self._edges_among(self._numbers(sequence, "item"))

    def _edges_among(self, items: Ints, active_only: bool = True) -> list[tuple[str, str, float]]:
        rows, labels = self._incoming.among(items), [self._labels[item] for item in items]
        found = []
        for place, head in enumerate(labels):
            if self._loop[items[place]] >= 0:
                found.append((head, head, float(self._loop[items[place]])))
            for tail, weight in zip(*rows.row(place), strict=True):
                if tail < place or not active_only:
                    found.append((labels[tail], head, float(weight)))
        return found

    def value(self, sequence: Iterable[object], utility: str | EdgeFunction = "modular") -> float:
        """The paper's f(σ) = h(edges(σ))."""
        active = self.edges(sequence)
        if callable(utility):
            return float(utility(frozenset((tail, head) for tail, head, _ in active)))
        code, states = self._utility_code(utility), dict[str, float]()
        for _, head, weight in active:
            states[head] = combine(code, states.get(head, 0.0), weight)
        return float(sum(worth(code, state) for state in states.values()))

    def _utility_code(self, name: str) -> int:
        """The kernels' code for a utility, once the weights are known to suit it."""
        utility = utility_named(name)
        tail, head, weight = self._heaviest_edge
        if weight > utility.largest_weight:
            raise InputError(
                f"{self._edge_name(tail, head)} has weight {weight}, but {name} takes weights up to "
                f"{utility.largest_weight:g}; scale the weights or use another utility"
            )
        return utility.code

    @cached_property
    def _heaviest_edge(self) -> tuple[int, int, float]:
        loop = int(self._loop.argmax()) if len(self) else 0
        heaviest = (loop, loop, float(self._loop.max(initial=0.0)))
        rows = self._outgoing
        if len(rows.item) and rows.weight[entry := rows.weight.argmax()] > heaviest[2]:
            tail = int(rows.start.searchsorted(entry, "right")) - 1
            return tail, int(rows.item[entry]), float(rows.weight[entry])
        return heaviest

    @cached_property
    def _number(self) -> dict[str, int]:
        return {label: item for item, label in enumerate(self._labels)}

    def _numbers(self, ids: Iterable[object], kind: str) -> Ints:
        numbers: dict[int, None] = {}
        for label in labels_of(ids):
            if label not in self._number:
                raise unknown(kind, label, self._labels)
            if self._number[label] in numbers:
                raise InputError(f"{kind} {quoted(label)} is given twice")
            numbers[self._number[label]] = None
        return np.array(list(numbers), np.int32)

    def _edge_name(self, tail: int, head: int) -> str:
        return f"the edge {quoted(self._labels[tail])} -> {quoted(self._labels[head])}"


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
