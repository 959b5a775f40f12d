"""Graph documents, above all as other programs write them."""

import json
import random
import sys

import networkx as nx
import pytest

from seqsel import Graph, InputError, read_graph

WRITERS = {
    "GraphML": nx.write_graphml,
    "GEXF": nx.write_gexf,
    "GML": nx.write_gml,
    "Pajek": nx.write_pajek,
    "node-link JSON": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph))),
    "Cytoscape": lambda graph, path: path.write_text(json.dumps(nx.cytoscape_data(graph))),
}
EDGE_TO_AN_UNLISTED_NODE = {
    "GraphML": '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    '<graph edgedefault="directed">'
    '<node id="a"/><node id="b"/><edge source="a" target="b."/></graph></graphml>',
    "GEXF": '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    '<graph defaultedgetype="directed"><nodes><node id="a"/><node id="b"/></nodes>'
    '<edges><edge id="0" source="a" target="b."/></edges></graph></gexf>',
    "Pajek": "*Vertices 2\n1 a\n2 b\n*Arcs\n1 b.\n",
    "node-link JSON": '{"nodes": [{"id": "a"}, {"id": "b"}], '
    '"links": [{"source": "a", "target": "b."}]}',
}
NAMES = ["007", "7", "1e3", "NA", "New York", "Amélie", "C#", "R&D", "<b>", "東京", "a,b", "=1+1"]


def random_edges(seed, is_directed):
    """The nodes in a random order, and weights from tiny to huge."""
    rng = random.Random(seed)
    names = rng.sample(NAMES, len(NAMES))
    pairs = [(a, b) for a in names for b in names if is_directed or a <= b]
    weights = [0, 3, 5e-05, 2e20, 0.125, *(round(rng.random(), 9) for _ in range(5))]
    return names, [(*pair, rng.choice(weights)) for pair in rng.sample(pairs, rng.randint(1, 25))]


def both_ways_unless(is_directed, edges):
    turned = [] if is_directed else [(b, a, weight) for a, b, weight in edges]
    return sorted({*edges, *turned})


def node_link(*edges):
    return json.dumps({"nodes": [{"id": name} for name in "abc"], "links": edges})


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("shape", [nx.DiGraph, nx.Graph])
def test_graph_documents(kind, shape, tmp_path, monkeypatch, caplog):
    peer, path = shape([("a", "New York", {"weight": 5.0}), ("New York", "c")]), tmp_path / "graph"
    peer.add_node("alone")
    WRITERS[kind](peer, path)
    graph = read_graph(path)
    assert (graph.items, sorted(graph.edges())) == (
        list(peer),
        sorted(Graph.from_networkx(peer).edges()),
    )
    assert "warning" not in caplog.text
    monkeypatch.setitem(sys.modules, "networkx", None)
    assert read_graph(path).edges() == graph.edges()


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_pajek_with_arcs_and_edges(line_end, write):
    text = line_end.join(
        [
            "*Vertices 3",
            '1 "a"',
            '2 "b"',
            '3 "c"',
            "",
            "*Arcs",
            "% remark",
            "1 2 5",
            "*Edges",
            "2 3",
        ]
    )
    assert sorted(read_graph(write(text)).edges()) == [("a", "b", 5), ("b", "c", 1), ("c", "b", 1)]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_weight_of_nan_is_not_taken_for_the_default(kind, tmp_path):
    WRITERS[kind](
        nx.DiGraph([("a", "b", {"weight": 2.0}), ("b", "c", {"weight": float("nan")})]),
        tmp_path / "graph",
    )
    with pytest.raises(InputError, match="edge 2: .*weight"):
        read_graph(tmp_path / "graph")


def test_a_weight_of_null_is_not_taken_for_the_default(write):
    text = node_link({"source": "a", "target": "b"}, {"source": "b", "target": "c", "weight": None})
    with pytest.raises(InputError, match="edge 2: .*weight"):
        read_graph(write(text))


@pytest.mark.parametrize("kind", EDGE_TO_AN_UNLISTED_NODE)
def test_an_edge_to_an_unlisted_node_is_doubted(kind, write, caplog):
    assert read_graph(write(EDGE_TO_AN_UNLISTED_NODE[kind])).edges() == [("a", "b.", 1)]
    assert "the edges name 'b.', which the nodes do not list" in caplog.text


def test_edges_may_name_nodes_by_their_places(write, caplog):
    text = '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}'
    assert read_graph(write(text)).edges() == [("b", "a", 1)]
    assert "warning" not in caplog.text


@pytest.mark.parametrize("edge", [{"target": "c"}, {"source": None, "target": "c"}])
def test_an_edge_without_an_end_is_named(edge, write):
    with pytest.raises(InputError, match="edge 2 has no source"):
        read_graph(write(node_link({"source": "a", "target": "b"}, edge)))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("shape", [nx.DiGraph, nx.Graph, nx.MultiDiGraph])
def test_what_networkx_writes_comes_back(shape, kind, seed, tmp_path, caplog):
    peer = shape()
    names, edges = random_edges(seed, peer.is_directed())
    peer.add_nodes_from(names)
    peer.add_weighted_edges_from(edges)
    WRITERS[kind](peer, tmp_path / "graph")
    graph = read_graph(tmp_path / "graph")
    assert sorted(graph.edges()) == both_ways_unless(peer.is_directed(), edges)
    ends = [end for edge in peer.edges() for end in edge]
    assert graph.items == list(dict.fromkeys(ends + names))
    assert "warning" not in caplog.text


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", ["graphml", "gml", "pajek"])
@pytest.mark.parametrize("is_directed", [True, False])
def test_what_igraph_writes_comes_back(is_directed, kind, seed, tmp_path, caplog):
    igraph = pytest.importorskip("igraph")
    names, edges = random_edges(seed, is_directed)
    peer = igraph.Graph(directed=is_directed)
    peer.add_vertices(names)
    peer.add_edges([edge[:2] for edge in edges], {"weight": [edge[2] for edge in edges]})
    peer.write(str(tmp_path / "graph"), format=kind)
    graph = read_graph(tmp_path / "graph")
    assert sorted(graph.edges()) == both_ways_unless(is_directed, edges)
    assert sorted(graph.items) == sorted(names)
    assert "warning" not in caplog.text


def test_the_dimacs_that_igraph_writes_comes_back(tmp_path, caplog):
    igraph = pytest.importorskip("igraph")
    peer = igraph.Graph([(0, 2), (2, 1)], directed=True)
    peer.write_dimacs(str(tmp_path / "graph"), 0, 1, [5e-05, 8])
    assert sorted(read_graph(tmp_path / "graph").edges()) == [("1", "3", 5e-05), ("3", "2", 8)]
    assert "warning" not in caplog.text


@pytest.mark.parametrize("kind", WRITERS)
def test_an_edge_given_twice_is_treated_as_in_any_table(kind, tmp_path):
    peer = nx.MultiDiGraph([("a", "b", {"weight": 4}), ("a", "b", {"weight": 2})])
    WRITERS[kind](peer, tmp_path / "graph")
    with pytest.raises(InputError, match="edges 1 and 2"):
        read_graph(tmp_path / "graph")
    assert read_graph(tmp_path / "graph", duplicates="sum").edges() == [("a", "b", 6)]


def test_a_link_given_twice_is_not_overwritten_in_a_simple_graph(write):
    links = [{"source": 0, "target": 1, "value": value} for value in (4, 2)]
    text = json.dumps({"multigraph": False, "nodes": [{}, {}], "links": links})
    assert read_graph(write(text), duplicates="max").edges() == [("0", "1", 4)]


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("*Vertices 2\n*Arcs\n1 2 0,75\n2 1 12,5\n", [("1", "2", 0.75), ("2", "1", 12.5)]),
        ("p adder 2 2\na 1 2 90 6\na 2 1 70 4\n", [("1", "2", 90), ("2", "1", 70)]),
        ("p edge 2 1\ne 1 2\n", [("1", "2", 1), ("2", "1", 1)]),
    ],
)
def test_weights_in_formats_of_lines(text, edges, write, caplog):
    assert sorted(read_graph(write(text)).edges()) == edges
    assert "warning" not in caplog.text


def test_an_attribute_called_source_is_not_an_end(tmp_path, caplog):
    nx.write_graphml(nx.DiGraph([("a", "b", {"source": "survey"})]), tmp_path / "graph")
    assert read_graph(tmp_path / "graph").edges() == [("a", "b", 1)]
    assert "warning" not in caplog.text
