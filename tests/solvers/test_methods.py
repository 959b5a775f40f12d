"""Each exact method, bound and search on its own: `auto` settles small cases before it reaches most of them."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

from seqsel import Graph, select
from seqsel.problem.constraints import constrain
from seqsel.problem.graph import digraph_of
from seqsel.problem.instance import Problem
from seqsel.solvers.bounds.lagrangian import tighten_bound
from seqsel.solvers.bounds.quick import quick_bound
from seqsel.solvers.contract import Deadline, Options
from seqsel.solvers.exact import branch_sequences
from seqsel.solvers.exact.branch_sets import branch_on_sets
from seqsel.solvers.exact.subsets import solve_by_subsets
from seqsel.solvers.incumbent import Incumbent, first_that_fit
from seqsel.solvers.reorder import ranks
from seqsel.solvers.search import restarts
from tests import literal
from tests.graphs import cases, constrained, random_case, utilities

METHODS = {
    "sequences": lambda best, effort: branch_sequences.branch_on_sequences(best, Deadline(None), effort),
    "sets": lambda best, effort: branch_on_sets(best, Deadline(None), effort),
    "subsets": lambda best, effort: solve_by_subsets(best),
}


def poor_start(case, utility, k, **limits):
    problem = Problem(digraph_of(case.graph), utility, constrain(digraph_of(case.graph), k, **limits))
    start = first_that_fit(problem, range(problem.size))
    return Incumbent(problem, ranks(problem, Options()), start, quick_bound(problem))


@pytest.mark.parametrize("method", METHODS)
@given(case=cases(), utility=utilities, k=st.integers(2, 5), data=st.data())
def test_a_method_proves_the_brute_force_optimum(method, case, utility, k, data):
    utility, limits = "modular" if method == "sets" else utility, data.draw(constrained(case))
    best = poor_start(case, utility, k, **limits)
    METHODS[method](best, math.inf)
    assert best.proven
    assert best.value == pytest.approx(literal.optimum(utility, case.weights, case.items, k, **limits))


@pytest.mark.parametrize("method", ["sequences", "sets"])
@given(case=cases(14), k=st.integers(2, 7), effort=st.sampled_from([1, 300, 60_000, math.inf]), data=st.data())
def test_a_stopped_branch_and_bound_keeps_a_valid_bound(method, case, k, effort, data):
    limits = data.draw(constrained(case))
    best, reference = (poor_start(case, "modular", k, **limits) for _ in range(2))
    METHODS[method](best, effort)
    solve_by_subsets(reference)
    assert best.value - 1e-9 <= reference.value <= best.bound + 1e-9


@given(cases(14), utilities, st.integers(2, 8), st.data())
def test_the_lagrangian_bound_is_valid_and_search_reaches_the_optimum(case, utility, k, data):
    limits = data.draw(constrained(case))
    best, reference = (poor_start(case, utility, k, **limits) for _ in range(2))
    solve_by_subsets(reference)
    tighten_bound(best, Deadline(None))
    assert best.bound >= reference.value - 1e-9
    restarts.improve(best, 0, Deadline(None), restarts.EFFORT)
    assert reference.value * 0.99 <= best.value <= reference.value + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_exact_agrees_with_highs(seed):
    case, k = random_case(seed, 40, 0.15, acyclic=True, loops=1), 9
    items, edges = case.items, list(case.weights)
    ends = np.zeros((2 * len(edges), len(items) + len(edges)))
    for row, item in enumerate(item for edge in edges for item in edge):
        ends[row, [len(items) + row // 2, items.index(item)]] = 1, -1
    is_item = np.r_[np.ones(len(items)), np.zeros(len(edges))]
    peer = milp(
        -np.r_[np.zeros(len(items)), list(case.weights.values())],
        constraints=[LinearConstraint(ends, ub=0), LinearConstraint(is_item, ub=k)],
        integrality=is_item,
        bounds=(0, 1),
    )
    found = select(case.graph, k, solver="exact")
    assert found.optimal
    assert found.value == pytest.approx(-peer.fun)


@pytest.mark.parametrize("acyclic", [True, False])
@pytest.mark.parametrize("seed", range(2))
def test_search_ignores_scale_and_never_falls_below_omega(acyclic, seed):
    case = random_case(seed, 200, 0.05, acyclic)
    scaled = Graph.from_edges([(*edge, 1000 * weight) for edge, weight in case.weights.items()])
    found = select(case.graph, 12, solver="search")
    assert found.sequence == select(scaled, 12, solver="search").sequence
    assert found.value >= select(case.graph, 12, solver="omega").value


def test_search_around_a_hub_looks_at_its_best_neighbours():
    weights = np.random.default_rng(0).random(30_000)
    graph = Graph.from_edges([(item, "hub", weight) for item, weight in enumerate(weights)] + [("x", "y", 1.5)])
    assert select(graph, 2, solver="search").sequence == ["x", "y"]
    assert select(graph, 9, solver="search").value >= np.sort(weights)[-8:].sum() - 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_search_spends_a_budget_well(seed):
    graph = random_case(seed, 200, 0.05, acyclic=True, loops=1).graph
    limits = {
        "costs": dict(zip(graph.items, np.random.default_rng(seed).lognormal(1, 0.8, 200), strict=True)),
        "budget": 25,
    }
    optimum = select(graph, 30, solver="exact", **limits)
    assert optimum.optimal and select(graph, 30, solver="search", **limits).value >= 0.99 * optimum.value


def test_exact_at_its_time_limit_says_so():
    found = select(random_case(0, 150, 0.1, acyclic=False).graph, 25, solver="exact", time_limit=0.05)
    assert not found.optimal
    assert found.upper_bound > found.value > 0
    assert "time limit" in found.notes[0]


def test_ctrl_c_keeps_the_best_so_far(monkeypatch):
    def interrupted(*arguments):
        explore(*arguments)
        raise KeyboardInterrupt

    explore, graph = branch_sequences.explore, random_case(0, 60, 0.2, acyclic=False).graph
    monkeypatch.setattr(branch_sequences, "explore", interrupted)
    found = select(graph, 12, solver="exact")
    assert found.interrupted and not found.optimal
    assert found.upper_bound > found.value >= select(graph, 12, solver="omega").value


def test_the_benchmark_graphs(shared):
    for row in pd.read_csv(shared / "instances/best-known.csv").itertuples():
        graph = Graph.from_dataframe(pd.read_csv(shared / "instances" / row.file))
        found = select(graph, row.k, row.utility)
        assert 0.99 * row.best_known <= found.value <= found.upper_bound
        assert row.best_known <= found.upper_bound + 1e-4
        if row.file.startswith("dag"):
            assert select(graph, row.k, row.utility, "omega").value == pytest.approx(row.omega, abs=1e-4)
            assert found.value / found.upper_bound >= 0.84
