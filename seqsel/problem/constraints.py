"""What a sequence must respect, checked against a graph."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from seqsel.base.compiled import Flags, Floats, Ints
from seqsel.base.errors import InputError, counted, finite_amount, listed, plain, quoted, whole_number
from seqsel.base.rows import Rows
from seqsel.problem.digraph import Digraph
from seqsel.tables.ids import label_of, labels_of

# Costs of 0.1 and 0.2 must fit a budget of 0.3.
_BUDGET_SLACK = 1 + 1e-12


@dataclass(frozen=True)
class Constraints:
    """Over the graph's item numbers. `free` marks the items that may be added after the prefix."""

    k: int
    prefix: Ints
    free: Flags
    required: Flags
    needs: Rows
    cost: Floats
    budget: float


def constrain(
    graph: Digraph,
    k: int,
    prefix: Iterable[object] = (),
    require: Iterable[object] = (),
    exclude: Iterable[object] = (),
    costs: Mapping[object, float] | None = None,
    budget: float | None = None,
) -> Constraints:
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
    if required.sum() > k:
        raise InputError(f"{required.sum()} items are required, but k is {k}; raise k or require fewer")
    cost: Floats = np.zeros(len(graph))
    limit = math.inf
    if costs is not None:
        cost, limit = _costs(graph, costs, free), finite_amount("the budget", budget) * _BUDGET_SLACK
        if cost[required].sum() > limit:
            raise InputError(
                f"the required items cost {plain(cost[required].sum())}, above the budget of {plain(limit)}"
            )
        if free.any() and cost[free].min() > limit:
            raise InputError(f"no item fits the budget of {plain(limit)}: the cheapest costs {plain(cost[free].min())}")
        free &= required | (cost <= limit - cost[required].sum())
    if not free.any():
        reason = "every item is in the prefix or excluded" if len(graph) else "the graph is empty"
        raise InputError(f"nothing to choose from: {reason}")
    needs = Rows(np.zeros(len(graph) + 1, np.int64), np.zeros(0, np.int32), np.zeros(0))
    return Constraints(k, consumed, free, required, needs, cost, limit)


def _costs(graph: Digraph, costs: Mapping[object, float], free: Flags) -> Floats:
    given = {label_of(item): cost for item, cost in costs.items()}
    needed = [graph.labels[item] for item in np.flatnonzero(free)]
    if missing := [label for label in needed if label not in given]:
        raise InputError(f"no cost for {counted(len(missing), 'item')}: {listed(missing)}; add or exclude them")
    cost = np.zeros(len(graph))
    cost[free] = [finite_amount(f"the cost of {quoted(label)}", given[label]) for label in needed]
    return cost
