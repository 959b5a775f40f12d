"""The three kinds of problem."""

import pytest

from seqsel import Graph, InputError
from seqsel.problem.graph import digraph_of
from seqsel.problem.kind import Kind, kind_of

PAIR = [(["a", "b"], 1.0)]
TRIPLE = [(["a", "b", "c"], 1.0)]


@pytest.mark.parametrize(
    ("paths", "utility", "may_skip", "kind"),
    [
        (PAIR, "modular", 0, Kind.PAIRWISE),
        (PAIR, "modular", 1, Kind.HIGHER_ORDER),
        (TRIPLE, "modular", 0, Kind.HIGHER_ORDER),
        (PAIR, len, 0, Kind.CALLABLE),
    ],
)
def test_the_kind_follows_from_the_graph_the_utility_and_the_skips(paths, utility, may_skip, kind):
    assert kind_of(digraph_of(Graph.from_paths(paths)), utility, may_skip) is kind


@pytest.mark.parametrize(("paths", "may_skip"), [(PAIR, 1), (TRIPLE, 0)])
def test_a_higher_order_problem_refuses_a_callable(paths, may_skip):
    with pytest.raises(InputError, match="take a built-in utility, not a callable"):
        kind_of(digraph_of(Graph.from_paths(paths)), len, may_skip)
