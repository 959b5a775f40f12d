"""Every way to build a graph gives the same one, and f is the paper's."""

import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from seqsel import Graph, InputError, select
from tests import literal
from tests.graphs import cases, utilities

EDGES = [("a", "a", 0.5), ("a", "b", 2.0), ("b", "a", 1.0), ("c", "b", 0.25)]
FRAME = pd.DataFrame(EDGES, columns=["source", "target", "weight"])


@given(cases(), utilities, st.data())
def test_edges_and_value_follow_the_definition(case, utility, data):
    sequence = data.draw(st.lists(st.sampled_from(case.items), unique=True))
    assert sorted(edge[:2] for edge in case.graph.edges(sequence)) == sorted(
        literal.edges(case.weights, sequence)
    )
    assert case.graph.value(sequence, utility) == pytest.approx(
        literal.f(utility, case.weights, sequence)
    )


def test_degrees_count_self_loops():
    graph = Graph.from_edges([("a", "a"), ("b", "a"), ("c", "a")])
    assert (graph.max_in_degree, graph.max_out_degree, graph.delta) == (3, 1, 1)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Graph.from_edges(iter(EDGES + EDGES[:2])),
        lambda: Graph.from_dataframe(FRAME),
        lambda: Graph.from_dataframe(pd.DataFrame(EDGES)),
        lambda: Graph.from_dataframe(FRAME.set_axis(["From", "To", "gain"], axis=1).iloc[:, ::-1]),
        lambda: Graph.from_dataframe(
            FRAME.set_axis(list("xyz"), axis=1).assign(n=1), source="x", target="y", weight="z"
        ),
        lambda: Graph.from_sparse(
            sparse.csr_array([[0.5, 2, 0], [1, 0, 0], [0, 0.25, 0]]), list("abc")
        ),
        lambda: Graph.from_networkx(nx.DiGraph([(a, b, {"weight": w}) for a, b, w in EDGES])),
    ],
)
def test_every_source_gives_the_same_graph(build):
    assert sorted(build().edges()) == EDGES


def test_an_undirected_graph_goes_both_ways_and_keeps_lone_nodes():
    undirected = nx.Graph([(1, 2)])
    undirected.add_node(3)
    graph = Graph.from_networkx(undirected)
    assert (graph.items, sorted(graph.edges())) == (["1", "2", "3"], [("1", "2", 1), ("2", "1", 1)])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Graph.from_edges([("a", "b", -1)]), "'a' -> 'b' has weight -1"),
        (lambda: Graph.from_edges([("a", "b", float("nan"))]), "has weight nan"),
        (lambda: Graph.from_edges([("a", "b", "much")]), "'much' is not a number"),
        (lambda: Graph.from_edges([("a", "b", 1), ("c", "d"), ("a", "b", 2)]), "rows 1 and 3"),
        (lambda: Graph.from_edges(["ab"]), "expected"),
        (lambda: Graph.from_edges([("a", None)]), "missing"),
        (
            lambda: Graph.from_dataframe(FRAME.assign(target=["a", None, "a", "b"])),
            "row 2: the target is empty",
        ),
        (lambda: Graph.from_dataframe(FRAME, weight="size"), "no column 'size'"),
        (lambda: Graph.from_sparse(sparse.csr_array((2, 3))), "square"),
        (lambda: select(Graph.from_edges([]), 1), "the graph is empty"),
    ],
)
def test_bad_graphs_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_memory_is_far_below_that_of_a_dense_matrix():
    size = 100_000
    select(Graph.from_edges(EDGES), 2, solver="omega")  # compiling allocates too
    tracemalloc.start()
    found = select(Graph.from_sparse(sparse.eye_array(size, k=1)), 4, solver="omega")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.value == 3
    assert peak < size * size / 100
    assert np.isfinite(found.upper_bound)
