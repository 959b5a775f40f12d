"""The greedy solvers on hyperedges are the literal ones, compiled or not."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqsel import Graph, InputError, select
from seqsel.base.jit import interpreted
from tests import literal
from tests.graphs import hyperedge_cases, utilities


@given(
    hyperedge_cases(),
    utilities,
    st.integers(1, 6),
    st.integers(1, 3),
    st.integers(0, 3),
    st.booleans(),
)
def test_greedy_on_hyperedges_matches_the_literal_version(
    case, utility, k, lookahead, prefix_length, is_interpreted
):
    prefix = case.items[::-1][: min(prefix_length, len(case.items) - 1)]
    with interpreted(is_interpreted):
        found = select(case.graph, k, utility, "greedy", lookahead=lookahead, prefix=prefix)
    assert found.sequence == literal.greedy(utility, case.weights, case.items, k, lookahead, prefix)


@given(
    hyperedge_cases(10),
    st.sampled_from(["modular", "coverage", "max", "sqrt"]),
    st.integers(1, 8),
    st.booleans(),
)
def test_sequence_greedy_on_hyperedges_matches_the_literal_version(
    case, utility, k, is_interpreted
):
    expected = literal.sequence_greedy(utility, case.weights, case.items, k)
    with interpreted(is_interpreted):
        found = select(case.graph, k, utility, "sequence-greedy")
    assert found.value == pytest.approx(literal.f(utility, case.weights, expected))
    assert len(found.sequence) == len(expected)


@pytest.mark.parametrize(
    ("prefix", "k", "expected"), [("ab", 1, "c"), ("a", 2, "bc"), ("ba", 1, "d")]
)
def test_sequence_greedy_completes_what_the_prefix_began(prefix, k, expected):
    graph = Graph.from_paths([(list("abc"), 5), (["d"], 1)])
    found = select(graph, k, solver="sequence-greedy", prefix=list(prefix))
    assert found.sequence == list(expected)


@pytest.mark.parametrize("solver", ["omega", "pareto"])
def test_omega_and_pareto_refuse_hyperedges(solver):
    with pytest.raises(InputError, match="does not support hyperedges; these can: auto, greedy"):
        select(Graph.from_paths([(list("abc"), 1)]), 3, solver=solver)
