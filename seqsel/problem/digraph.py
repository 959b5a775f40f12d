"""The weighted directed graph as seqsel's own modules use it: numbered items and sparse rows."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR, csr_from_entries
from seqsel.base.errors import InputError, RowError, quoted, unknown
from seqsel.base.jit import interpret_if, thresholds
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.utilities import utility_named
from seqsel.tables.ids import labels_of

NO_LOOP = -1.0
# Sums of weights must stay finite.
LARGEST_WEIGHT = 1e100


class Digraph:
    """`loop` holds each item's self-loop, or NO_LOOP; `outgoing` and `incoming` hold the other edges."""

    def __init__(
        self,
        labels: list[str],
        tails: Ints,
        heads: Ints,
        weights: Floats,
        paths: Hyperedges | None = None,
    ) -> None:
        self.labels, self.paths = labels, paths  # the hyperedges, of three items or more
        tails, heads = np.ascontiguousarray(tails, np.int32), np.ascontiguousarray(heads, np.int32)
        weights = np.require(weights, np.float64, ["C", "W"])
        check_weights(weights, lambda row: edge_name(labels, [tails[row], heads[row]]))
        with interpret_if(len(labels) + len(tails) <= thresholds.GRAPH_ENTRIES):
            self._sort_into_rows(tails, heads, weights)

    def _sort_into_rows(self, tails: Ints, heads: Ints, weights: Floats) -> None:
        rows = csr_from_entries(heads, tails, weights, len(self)).transposed()
        owners = rows.row_indices()
        repeated = self._repeats(rows, owners, tails, heads, weights)
        is_loop = rows.item == owners
        self.loop = np.full(len(self), NO_LOOP)
        self.loop[owners[is_loop]] = rows.weight[is_loop]
        del owners
        # Self-loops are kept apart from the edges between two items.
        self.outgoing = rows.where(~(is_loop | repeated))
        del rows
        self.incoming = self.outgoing.transposed()

    def _repeats(self, rows: CSR, owners: Ints, tails: Ints, heads: Ints, weights: Floats) -> Any:
        repeated = np.zeros(len(owners), bool)
        repeated[1:] = (owners[1:] == owners[:-1]) & (rows.item[1:] == rows.item[:-1])
        again = repeated.nonzero()[0]
        for entry in again[rows.weight[again] != rows.weight[again - 1]][:1]:
            same = np.flatnonzero((tails == owners[entry]) & (heads == rows.item[entry]))
            first, other = same[0], same[weights[same] != weights[same[0]]][0]
            name = edge_name(self.labels, [tails[first], heads[first]])
            raise RowError(
                [first, other],
                f"{name} has two weights, {weights[first]} and {weights[other]}; keep one",
            )
        return repeated

    @property
    def edge_count(self) -> int:
        """Self-loops and hyperedges count."""
        return (
            len(self.outgoing.item) + int(np.count_nonzero(self.loop >= 0)) + self.hyperedge_count
        )

    @property
    def hyperedge_count(self) -> int:
        return 0 if self.paths is None else len(self.paths.weight)

    @property
    def max_in_degree(self) -> int:
        return self._max_degree(self.incoming, None if self.paths is None else self.paths.heads())

    @property
    def max_out_degree(self) -> int:
        tails = None if self.paths is None else np.delete(self.paths.item, self.paths.start[1:] - 1)
        return self._max_degree(self.outgoing, tails)

    def _max_degree(self, rows: CSR, hyperedge_ends: Ints | None) -> int:
        more = 0 if hyperedge_ends is None else np.bincount(hyperedge_ends, minlength=len(self))
        return int((rows.lengths() + (self.loop >= 0) + more).max(initial=0))

    @property
    def delta(self) -> int:
        return min(self.max_in_degree, self.max_out_degree)

    def __len__(self) -> int:
        return len(self.labels)

    def edges_among(self, items: Ints, active_only: bool = True) -> list[tuple[str, str, float]]:
        rows, labels = self.incoming.among(items), [self.labels[item] for item in items]
        found = []
        for place, head in enumerate(labels):
            if self.loop[items[place]] >= 0:
                found.append((head, head, float(self.loop[items[place]])))
            for tail, weight in zip(*rows.row(place), strict=True):
                if tail < place or not active_only:
                    found.append((labels[tail], head, float(weight)))
        return found

    def hyperedges(self, sequence: Ints | None = None) -> list[tuple[list[str], float]]:
        """All, or those that `sequence` makes active."""
        if self.paths is None:
            return []
        paths = self.paths if sequence is None else self.paths.active_in(sequence, len(self))
        labels, spans = (
            [self.labels[item] for item in paths.item.tolist()],
            pairwise(paths.start.tolist()),
        )
        return [
            (labels[slice(*span)], weight)
            for span, weight in zip(spans, paths.weight.tolist(), strict=True)
        ]

    def utility_code(self, name: str) -> int:
        """The kernels' code for a utility, once the weights are known to suit it."""
        utility = utility_named(name)
        items, weight = self._heaviest_edge
        if weight > utility.largest_weight:
            raise InputError(
                f"{edge_name(self.labels, items)} has weight {weight}, but {name} takes weights up to "
                f"{utility.largest_weight:g}; scale the weights or use another utility"
            )
        return utility.code

    @cached_property
    def _heaviest_edge(self) -> tuple[list[int], float]:
        loop = int(self.loop.argmax()) if len(self) else 0
        found, rows = [([loop, loop], float(self.loop.max(initial=0.0)))], self.outgoing
        if len(rows.item):
            entry = rows.weight.argmax()
            tail = int(rows.start.searchsorted(entry, "right")) - 1
            found.append(([tail, int(rows.item[entry])], float(rows.weight[entry])))
        if self.paths is not None and self.hyperedge_count:
            path = int(self.paths.weight.argmax())
            found.append((self.paths.items_of(path).tolist(), float(self.paths.weight[path])))
        return max(found, key=lambda edge: edge[1])

    @cached_property
    def _number(self) -> dict[str, int]:
        return {label: item for item, label in enumerate(self.labels)}

    def numbers(self, ids: Iterable[object], kind: str) -> Ints:
        numbers: dict[int, None] = {}
        for label in labels_of(ids):
            if label not in self._number:
                raise unknown(kind, label, self.labels)
            if self._number[label] in numbers:
                raise InputError(f"{kind} {quoted(label)} is given twice")
            numbers[self._number[label]] = None
        return np.array(list(numbers), np.int32)


def edge_name(labels: list[str], items: Iterable[int]) -> str:
    names = [quoted(labels[item]) for item in items]
    return f"the {'hyper' * (len(names) > 2)}edge {' -> '.join(names)}"


def check_weights(weights: Floats, name_of: Callable[[int], str]) -> None:
    valid = (weights >= 0) & (weights <= LARGEST_WEIGHT)
    if not valid.all():
        row = int(valid.argmin())
        cause = (
            f"has weight {weights[row]:g}; a weight must be a number from 0 to {LARGEST_WEIGHT:g}"
        )
        raise RowError([row], f"{name_of(row)} {cause}")
