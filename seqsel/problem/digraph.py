"""The weighted directed graph as seqsel's own modules use it: numbered items and sparse rows."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from seqsel.base.compiled import Floats, Ints, sparing_the_compiler
from seqsel.base.errors import InputError, RowError, quoted, unknown
from seqsel.base.rows import Rows, group_rows
from seqsel.problem.paths import Paths
from seqsel.problem.utilities import utility_named
from seqsel.tables.ids import labels_of

NO_LOOP = -1.0
# Sums of weights must stay finite.
LARGEST_WEIGHT = 1e100
_SMALL = 20_000  # items and edges that plain Python sorts in a tenth of a second


class Digraph:
    """`loop` holds each item's self-loop, or NO_LOOP; `outgoing` and `incoming` hold the other edges."""

    def __init__(
        self, labels: list[str], tails: Ints, heads: Ints, weights: Floats, paths: Paths | None = None
    ) -> None:
        self.labels, self.paths = labels, paths  # the hyperedges, of three items or more
        tails, heads = np.ascontiguousarray(tails, np.int32), np.ascontiguousarray(heads, np.int32)
        weights = np.require(weights, np.float64, ["C", "W"])
        valid = (weights >= 0) & (weights <= LARGEST_WEIGHT)
        if not valid.all():
            row = int(valid.argmin())
            cause = f"has weight {weights[row]:g}; a weight must be a number from 0 to {LARGEST_WEIGHT:g}"
            raise RowError([row], f"{self.edge_name(tails[row], heads[row])} {cause}")
        with sparing_the_compiler(len(labels) + len(tails) <= _SMALL):
            self._sort_into_rows(tails, heads, weights)

    def _sort_into_rows(self, tails: Ints, heads: Ints, weights: Floats) -> None:
        rows = group_rows(heads, tails, weights, len(self)).transposed()
        owners = rows.owners()
        repeated = self._repeats(rows, owners, tails, heads, weights)
        is_loop = rows.item == owners
        self.loop = np.full(len(self), NO_LOOP)
        self.loop[owners[is_loop]] = rows.weight[is_loop]
        del owners
        # Self-loops are kept apart from the edges between two items.
        self.outgoing = rows.where(~(is_loop | repeated))
        del rows
        self.incoming = self.outgoing.transposed()

    def _repeats(self, rows: Rows, owners: Ints, tails: Ints, heads: Ints, weights: Floats) -> Any:
        repeated = np.zeros(len(owners), bool)
        repeated[1:] = (owners[1:] == owners[:-1]) & (rows.item[1:] == rows.item[:-1])
        again = repeated.nonzero()[0]
        for entry in again[rows.weight[again] != rows.weight[again - 1]][:1]:
            same = np.flatnonzero((tails == owners[entry]) & (heads == rows.item[entry]))
            first, other = same[0], same[weights[same] != weights[same[0]]][0]
            name = self.edge_name(tails[first], heads[first])
            raise RowError([first, other], f"{name} has two weights, {weights[first]} and {weights[other]}; keep one")
        return repeated

    @property
    def edge_count(self) -> int:
        return len(self.outgoing.item) + int(np.count_nonzero(self.loop >= 0))

    @property
    def max_in_degree(self) -> int:
        return int((self.incoming.lengths() + (self.loop >= 0)).max(initial=0))

    @property
    def max_out_degree(self) -> int:
        return int((self.outgoing.lengths() + (self.loop >= 0)).max(initial=0))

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

    def utility_code(self, name: str) -> int:
        """The kernels' code for a utility, once the weights are known to suit it."""
        utility = utility_named(name)
        tail, head, weight = self._heaviest_edge
        if weight > utility.largest_weight:
            raise InputError(
                f"{self.edge_name(tail, head)} has weight {weight}, but {name} takes weights up to "
                f"{utility.largest_weight:g}; scale the weights or use another utility"
            )
        return utility.code

    @cached_property
    def _heaviest_edge(self) -> tuple[int, int, float]:
        loop = int(self.loop.argmax()) if len(self) else 0
        heaviest = (loop, loop, float(self.loop.max(initial=0.0)))
        rows = self.outgoing
        if len(rows.item) and rows.weight[entry := rows.weight.argmax()] > heaviest[2]:
            tail = int(rows.start.searchsorted(entry, "right")) - 1
            return tail, int(rows.item[entry]), float(rows.weight[entry])
        return heaviest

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

    def edge_name(self, tail: int, head: int) -> str:
        return f"the edge {quoted(self.labels[tail])} -> {quoted(self.labels[head])}"
