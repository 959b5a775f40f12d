"""The problem as the solvers see it: only the items that may be chosen, with the prefix folded in."""

import math
from collections.abc import Set
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR, csr_from_entries, gather, offsets, topological_order
from seqsel.base.errors import InputError
from seqsel.base.jit import helper, kernel
from seqsel.problem.constraints import Constraints
from seqsel.problem.digraph import Digraph
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.scoring import Scorer, new_scorer
from seqsel.problem.skipping import Skips, new_skips, score
from seqsel.problem.utilities import CAPPED, MAX, MODULAR, EdgeFunction, EdgeSet, combine, worth

# A bound is a long sum of floats, so it may lie this share below what it stands for.
_ROUNDING_MARGIN = 1e-9

_EdgesInto = tuple[list[tuple[str, str]], dict[int, tuple[str, str]]]


class Instance(NamedTuple):
    """What kernels take. Later items never change earlier ones, so a prefix only raises `base`."""

    code: int
    outgoing: CSR
    incoming: CSR
    base: Floats  # an item's state from its self-loop and the prefix's edges
    solo: Floats  # the heaviest of those edges, negative if there is none
    required: Flags
    needs: CSR  # the items that must come before each
    cost: Floats
    budget: float
    k: int

    def among(self, items: Ints) -> "Instance":
        """Only `items`, renumbered in the order given."""
        incoming = self.incoming.among(items)
        return self._replace(
            outgoing=incoming.transposed(),
            incoming=incoming,
            base=self.base[items],
            solo=self.solo[items],
            required=self.required[items],
            needs=self.needs.among(items),
            cost=self.cost[items],
            k=min(self.k, len(items)),
        )


class Problem:
    """A graph, a utility and constraints. Solvers number items as `instance` does; `items` maps back."""

    def __init__(
        self, graph: Digraph, utility: str | EdgeFunction, constraints: Constraints
    ) -> None:
        self.graph, self.utility, self.constraints = graph, utility, constraints
        self.items = constraints.free.nonzero()[0]
        self.size = len(self.items)
        self._edges_into: dict[int, _EdgesInto] = {}
        self.k = min(constraints.k, self.size)
        if constraints.budget < math.inf:
            cheapest_first = np.sort(constraints.cost[self.items]).cumsum()
            self.k = min(
                self.k, max(1, int(cheapest_first.searchsorted(constraints.budget, "right")))
            )
        code = MODULAR if callable(utility) else graph.utility_code(utility)
        base, solo = np.maximum(graph.loop, 0), graph.loop.copy()
        for item in constraints.prefix:
            heads, weights = graph.outgoing.row(item)
            base[heads] = [
                combine(code, *pair)
                for pair in zip(base[heads].tolist(), weights.tolist(), strict=True)
            ]
            solo[heads] = np.maximum(solo[heads], weights)
        whole = Instance(
            code=code,
            outgoing=graph.outgoing,
            incoming=graph.incoming,
            base=base,
            solo=solo,
            required=constraints.required,
            needs=constraints.needs,
            cost=constraints.cost,
            budget=constraints.budget,
            k=self.k,
        )
        self.instance = whole if self.size == len(graph) else whole.among(self.items)

    @property
    def has_needs(self) -> bool:
        return len(self.instance.needs.item) > 0

    @property
    def has_hyperedges(self) -> bool:
        return self.graph.paths is not None

    @property
    def is_higher_order(self) -> bool:
        """Whether `instance` leaves out something that the value depends on."""
        return self.has_hyperedges or self.constraints.may_skip > 0

    @cached_property
    def paths(self) -> Hyperedges:
        """All edges and hyperedges, by head. The prefix may leave a hyperedge with two items, or with one."""
        paths = Hyperedges.of_edges(self.instance.incoming)
        if self.graph.paths is None:
            return paths
        paths = paths.joined(self.graph.paths.after(self.constraints.prefix, self.constraints.free))
        return paths.taking(np.argsort(paths.heads(), kind="stable"))

    @cached_property
    def paths_into(self) -> Ints:
        """Where each head's paths start."""
        return offsets(np.bincount(self.paths.heads(), minlength=self.size))

    def ignoring_skips(self) -> "Problem":
        if not self.constraints.may_skip:
            return self
        return Problem(self.graph, self.utility, replace(self.constraints, may_skip=0))

    def new_scorer(self, longest: int) -> tuple[Scorer, Skips]:
        scorer = new_scorer(self.instance.code, self.paths, self.instance.base)
        return scorer, new_skips(scorer, longest, self.constraints.may_skip)

    def worst_case(self, sequence: Ints | list[int]) -> tuple[float, list[int]]:
        """The value after the worst skips, and those picks in the sequence's order."""
        picks, (scorer, skips) = np.asarray(sequence, np.int64), self.new_scorer(len(sequence))
        value = score(
            scorer, skips, picks, gather(self.paths_into[picks], self.paths_into[picks + 1])[1]
        )
        return float(value), picks[np.isin(picks, skips.worst[: len(picks)])].tolist()

    @cached_property
    def topological(self) -> Ints | None:
        """The items with every tail before its heads and needs first, or None if no order does both."""
        incoming, needs = self.instance.incoming, self.instance.needs
        if self.has_hyperedges:
            return None
        if not self.has_needs:
            return topological_order(self.instance.outgoing, incoming)
        later, earlier = (
            np.r_[incoming.row_indices(), needs.row_indices()],
            np.r_[incoming.item, needs.item],
        )
        before = csr_from_entries(later, earlier, np.zeros(len(later)), self.size)
        return topological_order(before.transposed(), before)

    @cached_property
    def has_whole_values(self) -> bool:
        if callable(self.utility) or self.instance.code not in (MODULAR, MAX, CAPPED):
            return False
        weights = self.paths.weight if self.has_hyperedges else self.instance.incoming.weight
        return all((part == np.floor(part)).all() for part in (self.instance.base, weights))

    def rounded_down(self, bound: float) -> float:
        """An upper bound, as a whole number if every value is one."""
        if not self.has_whole_values or not math.isfinite(bound):
            return bound
        return float(min(math.ceil(bound), math.floor(bound + _ROUNDING_MARGIN * (abs(bound) + 1))))

    def just_below_next(self, value: float) -> float:
        """`value`, or more if values are whole: a bound up to this leaves no room for a better one."""
        return (
            max(value, value + 1 - 2 * _ROUNDING_MARGIN * (value + 2))
            if self.has_whole_values
            else value
        )

    def labels(self, sequence: Ints | list[int]) -> list[str]:
        return [self.graph.labels[item] for item in self.items[sequence].tolist()]

    def value(self, sequence: Ints | list[int]) -> float:
        """What `sequence` adds to the prefix's value, in the worst case if picks may be skipped."""
        if callable(self.utility):
            return self.added_by(self._active_edges(sequence))
        if self.is_higher_order:
            return self.worst_case(sequence)[0]
        return _value(self.instance, np.asarray(sequence, np.int32), np.zeros(self.size, bool))

    def added_by(self, edges: Set[tuple[str, str]]) -> float:
        """What a callable utility gives `edges` on top of the prefix's own."""
        return (
            self._call(self._prefix_edges | edges if self._prefix_edges else frozenset(edges))
            - self._prefix_value
        )

    def edges_into(self, item: int) -> _EdgesInto:
        """The edges that an item always brings, and the others by their tail."""
        if item not in self._edges_into:
            labels, head = self.graph.labels, self.items[item]
            tails, others = (
                self.graph.incoming.row(head)[0],
                self.instance.incoming.row(item)[0].tolist(),
            )
            always = tails[self._in_prefix[tails]].tolist() + [head] * bool(
                self.graph.loop[head] >= 0
            )
            self._edges_into[item] = (
                [(labels[tail], labels[head]) for tail in always],
                {
                    other: (tail, labels[head])
                    for other, tail in zip(others, self.labels(others), strict=True)
                },
            )
        return self._edges_into[item]

    def all_edges(self) -> EdgeSet:
        """Those that some sequence could make active."""
        graph, free = self.graph, self.constraints.free
        tails, heads = graph.incoming.item, graph.incoming.row_indices()
        usable, looped = (
            free[heads] & (free | self._in_prefix)[tails],
            np.flatnonzero(free & (graph.loop >= 0)),
        )
        labels = np.array(graph.labels, object)
        return frozenset(
            zip(
                labels[np.r_[tails[usable], looped]],
                labels[np.r_[heads[usable], looped]],
                strict=True,
            )
        )

    @cached_property
    def _in_prefix(self) -> Flags:
        return np.isin(np.arange(len(self.graph)), self.constraints.prefix)

    def _active_edges(self, sequence: Ints | list[int]) -> set[tuple[str, str]]:
        active, earlier = set[tuple[str, str]](), set[int]()
        for item in map(int, sequence):
            always, others = self.edges_into(item)
            active.update(always, (others[tail] for tail in others.keys() & earlier))
            earlier.add(item)
        return active

    @cached_property
    def _prefix_edges(self) -> EdgeSet:
        return frozenset(edge[:2] for edge in self.graph.edges_among(self.constraints.prefix))

    @cached_property
    def _prefix_value(self) -> float:
        return self._call(self._prefix_edges) if len(self.constraints.prefix) else 0.0

    def _call(self, edges: EdgeSet) -> float:
        assert callable(self.utility)
        value = float(self.utility(edges))
        if not 0 <= value < math.inf:
            raise InputError(f"the utility returned {value}; it must be finite and not negative")
        return value


@helper
def sequence_value(instance: Instance, sequence: Ints, earlier: Flags) -> float:
    """`earlier` is scratch space that is all False before and after."""
    incoming, total = instance.incoming, 0.0
    for item in sequence:
        state = instance.base[item]
        for edge in range(incoming.start[item], incoming.start[item + 1]):
            if earlier[incoming.item[edge]]:
                state = combine(instance.code, state, incoming.weight[edge])
        total += worth(instance.code, state)
        earlier[item] = True
    for item in sequence:
        earlier[item] = False
    return total


_value = kernel(sequence_value)
