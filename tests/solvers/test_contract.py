"""What holds for every registered solver and utility, against brute force."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqsel import Graph, InputError, select
from seqsel.base.cores import limited_to
from seqsel.problem.kind import Kind
from seqsel.solvers import registry
from seqsel.solvers.registry import SOLVERS
from tests import literal
from tests.graphs import cases, constrained, hyperedge_cases, random_case, utilities


def supporting(feature):
    return [name for name, solver in SOLVERS.items() if solver.supports(feature)]


def check_against_brute_force(name, case, utility, k, data, h):
    """Solve with `h`, which is `utility` by name or as a callable, under drawn constraints."""
    solver = SOLVERS[name]
    limits = data.draw(
        constrained(case, solver.supports(registry.REQUIRED), solver.supports(registry.BUDGET))
    )
    found = select(case.graph, k, h, name, **limits)
    sequence, prefix = found.sequence, limits["prefix"]
    assert len(set(sequence)) == len(sequence) <= k
    assert set(limits.get("require", [])) <= set(sequence)
    assert not set(sequence) & {*prefix, *limits["exclude"]}
    if "budget" in limits:
        assert found.cost == sum(limits["costs"][item] for item in sequence) <= limits["budget"]
    gain = case.gain(utility, prefix, sequence)
    optimum = literal.optimum(utility, case.weights, case.items, k, **limits)
    assert found.value == pytest.approx(gain) == sum(step.gain for step in found.steps)
    assert found.upper_bound >= optimum - 1e-9
    assert found.optimal or name not in ("auto", "exact")
    assert not found.optimal or found.value == pytest.approx(optimum)


@pytest.mark.parametrize("name", SOLVERS)
@given(case=cases(), utility=utilities, k=st.integers(2, 4), data=st.data())
def test_results_are_feasible_and_bounds_valid(name, case, utility, k, data):
    check_against_brute_force(name, case, utility, k, data, utility)


@pytest.mark.parametrize("name", supporting(registry.HYPEREDGES))
@settings(max_examples=30)
@given(case=hyperedge_cases(6), utility=utilities, k=st.integers(2, 4), data=st.data())
def test_results_are_feasible_and_bounds_valid_with_hyperedges(name, case, utility, k, data):
    check_against_brute_force(name, case, utility, k, data, utility)


@pytest.mark.parametrize("name", supporting(registry.CALLABLE))
@settings(max_examples=25)
@given(case=cases(6), utility=utilities, k=st.integers(2, 3), data=st.data())
def test_results_are_feasible_and_bounds_valid_for_a_callable(name, case, utility, k, data):
    check_against_brute_force(
        name, case, utility, k, data, lambda active: literal.h(utility, case.weights, active)
    )


@pytest.mark.parametrize("name", SOLVERS)
def test_the_number_of_threads_changes_no_result(name):
    graph = random_case(1, 26, 0.2, acyclic=False).graph
    with limited_to(1):
        alone = select(graph, 5, "coverage", name, seed=5)
    with limited_to(3):
        together = select(graph, 5, "coverage", name, seed=5)
    assert (alone.sequence, alone.upper_bound) == (together.sequence, together.upper_bound)


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("weight", [0, 1])
@pytest.mark.parametrize("k", [1, 99])
def test_results_are_valid_for_extreme_weights_and_k(name, weight, k):
    graph = Graph.from_edges([(a, b, weight) for a in "abc" for b in "abc" if a != b])
    found = select(graph, k, "coverage", name)
    assert len(set(found.sequence)) == len(found.sequence) <= min(k, 3)
    assert found.value == graph.value(found.sequence, "coverage") <= found.upper_bound <= 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "omega", "require": ["a"]}, "omega solver does not support required items"),
        ({"solver": "greedy", "costs": {"a": 1, "b": 1}, "budget": 1}, "does not support a budget"),
        ({"solver": "omega", "time_limit": 1}, "does not support a time limit"),
        ({"lookahead": 2}, "does not support a lookahead; these can: greedy"),
        ({"solver": "pareto", "utility": len}, "does not support a callable"),
        ({"solver": "omga"}, "nearest: 'omega'"),
        ({"solver": "omega", "order": ["a"]}, "leaves out 1 item: 'b'"),
        ({"utility": "coverage"}, "'a' -> 'b' has weight 2"),
        ({"utility": lambda active: -1}, "not negative"),
        ({"k": 0}, "k must be"),
        ({"k": 1.5}, "k must be"),
        ({"seed": -1}, "seed must be"),
        ({"time_limit": float("nan")}, "time limit must be"),
        ({"require": ["a", "b"], "k": 1}, "2 items are required, but k is 1"),
        ({"require": ["a"], "exclude": ["a"]}, "both required and excluded"),
        ({"prefix": ["a", "a"]}, "given twice"),
        ({"prefix": ["a"], "exclude": ["b"]}, "nothing to choose"),
        ({"exclude": ["A"]}, "nearest: 'a'"),
        ({"budget": 3}, "both or neither"),
        ({"costs": {"a": 1}, "budget": 3}, "no cost for 1 item: 'b'"),
        ({"costs": {"a": 1, "b": -1}, "budget": 3}, "cost of 'b'"),
        ({"costs": {"a": 4, "b": 1}, "budget": 3, "require": ["a"]}, "cost 4, above the budget"),
        ({"costs": {"a": 4, "b": 5}, "budget": 3}, "the cheapest costs 4"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        select(Graph.from_edges([("a", "b", 2)]), **{"k": 2, **arguments})


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_has_a_method_for_each_kind_of_problem_that_it_supports(name):
    solver = SOLVERS[name]
    takes_higher_order = solver.supports(registry.HYPEREDGES) or solver.supports(registry.MAY_SKIP)
    assert Kind.PAIRWISE in solver.methods
    assert (Kind.HIGHER_ORDER in solver.methods) == takes_higher_order


def test_costs_that_add_up_to_the_budget_fit():
    found = select(Graph.from_edges([("a", "b")]), 2, costs={"a": 0.1, "b": 0.2}, budget=0.3)
    assert found.sequence == ["a", "b"]


def test_omega_gives_way_to_the_time_limit_for_a_callable():
    found = select(random_case(1, 26, 0.2, acyclic=False).graph, 5, len, "search", time_limit=0)
    assert len(set(found.sequence)) == 5 and found.value <= found.upper_bound
    assert "OMEGA could not finish" in found.notes[0]
