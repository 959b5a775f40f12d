"""What a sequence must respect, checked against a graph."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.errors import (
    InputError,
    counted,
    finite_amount,
    listed,
    plain,
    quoted,
    whole_number,
)
from seqsel.problem.closures import closures_that_fit, depths, prerequisite_closure
from seqsel.problem.digraph import Digraph
from seqsel.problem.needs import Needs, chain_text, checked_order, path_to, rows_of
from seqsel.tables.ids import label_of, labels_of

# Costs of 0.1 and 0.2 must fit a budget of 0.3.
_BUDGET_SLACK = 1 + 1e-12
_MOST_SKIPPING = (
    5_000_000  # picks scored to find one sequence's worst case: about a tenth of a second
)
_PAST_THE_LIMIT = 12  # skips; there is no need to count further


@dataclass(frozen=True)
class Constraints:
    """Over the graph's item numbers. `free` marks the items that may be added after the prefix."""

    k: int
    prefix: Ints
    free: Flags
    required: Flags
    needs: CSR
    cost: Floats
    budget: float
    may_skip: int


def constrain(
    graph: Digraph,
    k: int,
    prefix: Iterable[object] = (),
    require: Iterable[object] = (),
    exclude: Iterable[object] = (),
    costs: Mapping[object, float] | None = None,
    budget: float | None = None,
    needs: Needs | None = None,
    may_skip: int = 0,
) -> Constraints:
    """`required` comes back closed under needs, and `free` without the items whose chain cannot be had."""
    k = whole_number("k", k, 1)
    if (costs is None) != (budget is None):
        raise InputError("costs and a budget go together; give both or neither")
    consumed = graph.numbers(prefix, "prefix item")
    wanted = graph.numbers(dict.fromkeys(labels_of(require)), "required item")
    free, required = np.ones(len(graph), bool), np.zeros(len(graph), bool)
    free[graph.numbers(dict.fromkeys(labels_of(exclude)), "excluded item")] = False
    for item in wanted[~free[wanted]]:
        raise InputError(f"{quoted(graph.labels[item])} is both required and excluded")
    free[consumed] = False
    required[wanted] = free[wanted]  # the prefix already meets a requirement for its own items
    chains = _Chains(graph, rows_of(needs or {}, graph), consumed, required)
    required, free = chains.required, chains.usable(free)
    if required.sum() > k:
        raise InputError(
            f"{required.sum()} items are required, but k is {k}{chains.of_required()}; raise k or require fewer"
        )
    cost: Floats = np.zeros(len(graph))
    limit = math.inf
    if costs is not None:
        cost, limit = (
            _costs(graph, costs, free),
            finite_amount("the budget", budget) * _BUDGET_SLACK,
        )
        if cost[required].sum() > limit:
            raise InputError(
                f"the required items cost {plain(cost[required].sum())}, above the budget of {plain(limit)}"
                + chains.of_required()
            )
        cheapest = cost[free & (chains.rows.lengths() == 0)].min(initial=math.inf)
        if free.any() and cheapest > limit:
            which = " that needs no other" * chains.exist
            raise InputError(
                f"no item fits the budget of {plain(limit)}: the cheapest{which} costs {plain(cheapest)}"
            )
    free &= required | chains.fitting(cost, k - int(required.sum()), limit - cost[required].sum())
    if not free.any():
        reason = (
            "every item is in the prefix or excluded" + ", or needs an excluded one" * chains.exist
        )
        raise InputError(
            f"nothing to choose from: {reason if len(graph) else 'the graph is empty'}"
        )
    return Constraints(
        k,
        consumed,
        free,
        required,
        chains.rows,
        cost,
        limit,
        checked_skips(may_skip, min(k, int(free.sum()))),
    )


def checked_skips(may_skip: int, picks: int) -> int:
    if not (may_skip := whole_number("may_skip", may_skip, 0)):
        return 0
    if may_skip >= picks:
        raise InputError(
            f"nothing is left if {may_skip} of {counted(picks, 'pick')} may be skipped; skip fewer"
        )
    if picks * math.comb(picks, min(may_skip, picks - may_skip, _PAST_THE_LIMIT)) > _MOST_SKIPPING:
        cause = f"k times the number of ways to skip {may_skip} of {picks:,} picks is above the limit of {_MOST_SKIPPING:,}"
        raise InputError(f"{cause}; skip fewer, or lower k")
    return may_skip


class _Chains:
    """The needs that the prefix leaves open. It is history, so what its own items need is not asked for."""

    def __init__(self, graph: Digraph, stated: CSR, prefix: Ints, asked_for: Flags) -> None:
        self.graph, self.asked_for = graph, asked_for
        self.rows, self.required, self.exist = stated, asked_for, len(stated.item) > 0
        if self.exist:
            self.order = checked_order(stated, graph.labels)
            self.rows = stated.where(
                ~np.isin(stated.item, prefix) & ~np.isin(stated.row_indices(), prefix)
            )
            self.required = _reached(self.rows, asked_for)

    def usable(self, allowed: Flags) -> Flags:
        """Not what needs an excluded item, nor an item without edges that is of use to none."""
        if not self.exist:
            return allowed
        graph, blocked = self.graph, _reached(self.rows.transposed(), ~allowed)
        for item in np.flatnonzero(self.asked_for & blocked)[:1].tolist():
            path = chain_text(path_to(self.rows, item, ~allowed), graph.labels)
            raise InputError(
                f"{quoted(graph.labels[item])} is required, but {path}, which is excluded"
            )
        has_edges = (graph.loop >= 0) | (graph.outgoing.lengths() + graph.incoming.lengths() > 0)
        if graph.paths is not None:
            has_edges[graph.paths.item] = True
        return _reached(self.rows, has_edges | self.required) & ~blocked

    def fitting(self, cost: Floats, places: int, funds: float) -> Flags:
        """The items whose chain fits in what the required ones leave."""
        if not self.exist:
            return cost <= funds
        return closures_that_fit(
            self.rows.where(~self.required[self.rows.item]), self.order, cost, places, funds
        )

    def of_required(self) -> str:
        """For an error: the longest chain of a required item, and what else is needed."""
        brought = self.required & ~self.asked_for
        if not brought.any():
            return ""
        depth, labels = depths(self.rows, self.order), self.graph.labels
        path = [int(np.where(self.asked_for, depth, 0).argmax())]
        while len(needed := self.rows.row(path[-1])[0]):
            path.append(int(needed[depth[needed].argmax()]))
        brought[path] = False
        others = [labels[item] for item in np.flatnonzero(brought)]
        return f": {chain_text(path, labels)}" + f"; also needed: {listed(others, 12)}" * bool(
            others
        )


def _reached(rows: CSR, starts: Flags) -> Flags:
    reached = np.zeros(len(starts), bool)
    reached[prerequisite_closure(rows, np.flatnonzero(starts))] = True
    return reached


def _costs(graph: Digraph, costs: Mapping[object, float], free: Flags) -> Floats:
    needed = list(compress(graph.labels, free.tolist()))
    amounts = list(map(costs.get, needed))
    cost = np.zeros(len(graph))
    if set(map(type, amounts)) <= {float, int, np.float64, np.int64}:
        with suppress(OverflowError):
            cost[free] = amounts
            if np.isfinite(cost).all() and cost.min() >= 0:
                return cost
    # The slow way, which names a fault.
    given = {label_of(item): cost for item, cost in costs.items()}
    if missing := [label for label in needed if label not in given]:
        raise InputError(
            f"no cost for {counted(len(missing), 'item')}: {listed(missing)}; add or exclude them"
        )
    cost[free] = [finite_amount(f"the cost of {quoted(label)}", given[label]) for label in needed]
    return cost
