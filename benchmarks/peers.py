"""The modular problem for general solvers.

Acyclic: x per item, y per edge, y <= x at both ends, sum x <= k. Ordering all items: x per pair, and no three-cycles.
"""

import time

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from seqsel import Graph
from seqsel.problem.graph import digraph_of


def highs(graph: Graph, k: int, time_limit: float) -> tuple[float, bool]:
    """The value reached, and whether it is proven. Also has, for each item, sum(y at it) <= (k - 1) x."""
    edges, n = digraph_of(graph).outgoing, len(graph)
    m = len(edges.item)
    tails, heads = (
        sparse.csr_array((np.ones(m), (np.arange(m), end)), (m, n))
        for end in (edges.row_indices(), edges.item)
    )
    rows = [
        [-tails, sparse.eye(m)],
        [-heads, sparse.eye(m)],
        [-(k - 1) * sparse.eye(n), (tails + heads).T],
    ]
    is_item = np.r_[np.ones(n), np.zeros(m)]
    result = milp(
        -np.r_[np.maximum(digraph_of(graph).loop, 0), edges.weight],
        constraints=[
            LinearConstraint(sparse.block_array(rows), ub=0),
            LinearConstraint(is_item, ub=k),
        ],
        integrality=is_item,
        bounds=(0, 1),
        options={"time_limit": time_limit},
    )
    return (0.0 if result.x is None else _value(graph, result.x[:n] > 0.5)), result.status == 0


def highs_order(graph: Graph, time_limit: float) -> tuple[float, bool]:
    """The value of an order of all items, and whether it is proven.

    Three-cycle cuts are added as they are violated: to the LP until it violates none, then to the integer program.
    """
    digraph, n, end = digraph_of(graph), len(graph), time.perf_counter() + time_limit
    weights, pair, upper = np.zeros((n, n)), np.zeros((n, n), int), np.triu_indices(n, 1)
    weights[digraph.outgoing.row_indices(), digraph.outgoing.item] = digraph.outgoing.weight
    gains = (weights - weights.T)[upper]
    pair[upper] = np.arange(len(gains))
    x, cuts, is_integer, proven = (gains > 0).astype(float), np.empty((0, 3), int), False, False
    before = np.zeros((n, n))
    while True:
        before[upper], before.T[upper] = x, 1 - x
        violated = _violated_triples(before)
        proven = len(violated) == 0 and bool(np.abs(x - x.round()).max(initial=0) < 1e-6)
        if proven or time.perf_counter() >= end:
            break
        is_integer |= len(violated) == 0
        cuts = np.r_[cuts, pair[violated[:, [0, 1, 0]], violated[:, [1, 2, 2]]]]
        rows = (np.tile([1, 1, -1], len(cuts)), cuts.ravel(), 3 * np.arange(len(cuts) + 1))
        result = milp(
            -gains,
            constraints=LinearConstraint(sparse.csr_array(rows, (len(cuts), len(gains))), 0, 1),
            integrality=int(is_integer),
            bounds=(0, 1),
            options={"time_limit": max(end - time.perf_counter(), 0.01), "mip_rel_gap": 0},
        )
        if result.status != 0:
            break
        x = result.x
    order = np.argsort(before.sum(axis=0))
    return float(
        np.maximum(digraph.loop, 0).sum() + np.triu(weights[np.ix_(order, order)]).sum()
    ), proven


def _violated_triples(before: np.ndarray) -> np.ndarray:
    """For each i < j, the k > j with which they come nearest to a cycle, if that is too near."""
    found = [np.empty((0, 3), int)]
    for i in range(len(before) - 2):
        row, rest = before[i, i + 1 :], before[i + 1 :, i + 1 :]
        excess = np.triu(np.abs(row[:, None] + rest - row - 0.5) - 0.5, 1)
        j = (excess.max(axis=1) > 1e-6).nonzero()[0]
        found.append(np.c_[np.full(len(j), i), i + 1 + j, i + 1 + excess[j].argmax(axis=1)])
    return np.concatenate(found)


def cp_sat(graph: Graph, k: int, time_limit: float) -> float:
    from ortools.sat.python import cp_model

    model, edges = cp_model.CpModel(), digraph_of(graph).outgoing
    x = [model.new_bool_var("") for _ in range(len(graph))]
    y = [model.new_bool_var("") for _ in edges.item]
    for edge, tail, head in zip(y, edges.row_indices(), edges.item, strict=True):
        model.add_implication(edge, x[tail])
        model.add_implication(edge, x[head])
    model.add(sum(x) <= k)
    weights = (
        np.rint(1e6 * np.r_[np.maximum(digraph_of(graph).loop, 0), edges.weight])
        .astype(int)
        .tolist()
    )
    model.maximize(cp_model.LinearExpr.weighted_sum(x + y, weights))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return 0.0
    return _value(graph, np.array([solver.value(item) for item in x], bool))


def _value(graph: Graph, chosen: np.ndarray) -> float:
    edges = digraph_of(graph).outgoing
    return float(
        np.maximum(digraph_of(graph).loop, 0)[chosen].sum()
        + edges.weight[chosen[edges.row_indices()] & chosen[edges.item]].sum()
    )
