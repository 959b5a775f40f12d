"""Graphs in the formats of NetworkX."""

import json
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
    with pytest.raises(InputError, match=f"{kind} needs the graphs extra"):
        read_graph(path)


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
