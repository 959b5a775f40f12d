"""The acyclic modular problem for general solvers: x per item, y per edge, y <= x at both ends, sum x <= k."""

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from seqsel import Graph
from seqsel.problem.graph import digraph_of


def highs(graph: Graph, k: int, time_limit: float) -> tuple[float, bool]:
    """The value reached, and whether it is proven. Also has, for each item, sum(y at it) <= (k - 1) x."""
    edges, n = digraph_of(graph).outgoing, len(graph)
    m = len(edges.item)
    tails, heads = (sparse.csr_array((np.ones(m), (np.arange(m), end)), (m, n)) for end in (edges.owners(), edges.item))
    rows = [[-tails, sparse.eye(m)], [-heads, sparse.eye(m)], [-(k - 1) * sparse.eye(n), (tails + heads).T]]
    is_item = np.r_[np.ones(n), np.zeros(m)]
    result = milp(
        -np.r_[np.maximum(digraph_of(graph).loop, 0), edges.weight],
        constraints=[LinearConstraint(sparse.block_array(rows), ub=0), LinearConstraint(is_item, ub=k)],
        integrality=is_item,
        bounds=(0, 1),
        options={"time_limit": time_limit},
    )
    return (0.0 if result.x is None else _value(graph, result.x[:n] > 0.5)), result.status == 0


def cp_sat(graph: Graph, k: int, time_limit: float) -> float:
    from ortools.sat.python import cp_model

    model, edges = cp_model.CpModel(), digraph_of(graph).outgoing
    x = [model.new_bool_var("") for _ in range(len(graph))]
    y = [model.new_bool_var("") for _ in edges.item]
    for edge, tail, head in zip(y, edges.owners(), edges.item, strict=True):
        model.add_implication(edge, x[tail])
        model.add_implication(edge, x[head])
    model.add(sum(x) <= k)
    weights = np.rint(1e6 * np.r_[np.maximum(digraph_of(graph).loop, 0), edges.weight]).astype(int).tolist()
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
        + edges.weight[chosen[edges.owners()] & chosen[edges.item]].sum()
    )
