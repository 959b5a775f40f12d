"""GEXF, which Gephi writes. Nested nodes are flattened, and a dynamic graph is read as a whole."""

import json

from seqsel.base.errors import quoted
from seqsel.tables.formats.graphs.elements import Element, first_graph, parse_xml
from seqsel.tables.formats.graphs.model import Document, Edge, Node

_IS_DIRECTED = {"directed": True, "undirected": False, "mutual": False}
_OWN_ATTRIBUTES = ("weight", "label", "kind")  # which stand in the edge's tag
_PARALLEL_EDGE_NUMBER = "networkx_key"  # which could pass for a weight


def read_gexf(text: str, document: Document) -> None:
    graph = first_graph(parse_xml(text, document), document)
    titles: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for group in graph.find_all("attributes"):
        for attribute in group.find_all("attribute"):
            title = attribute.get("title") or attribute.get("id")
            titles.setdefault(group.get("class"), {})[attribute.get("id")] = title
            default = attribute.find("default")
            if group.get("class") == "edge" and default and default.text.strip():
                document.defaults[title] = default.text.strip()
    _read_members(graph, titles, graph.get("defaultedgetype", "undirected"), document)


def _read_members(
    parent: Element, titles: dict[str, dict[str, str]], default_type: str, document: Document
) -> None:
    """The nodes and edges of the graph, or those inside a node."""
    for node in parent.find_all("nodes", "node"):
        if not node.get("id"):
            raise document.fault(node.line, "a node has no id")
        _read_members(node, titles, default_type, document)
        name = _attribute_values(node, titles["node"]).get("name", "")
        document.declare(node.get("id"), Node(node.get("label"), name), node.line)
    for edge in parent.find_all("edges", "edge"):
        _read_edge(edge, titles["edge"], default_type, document)


def _read_edge(
    edge: Element, titles: dict[str, str], default_type: str, document: Document
) -> None:
    edge_type = edge.get("type", default_type).strip().casefold()
    if edge_type not in _IS_DIRECTED:
        cause = f"an edge's type is {quoted(edge_type)}; write {' or '.join(_IS_DIRECTED)}"
        raise document.fault(edge.line, cause)
    attributes = _attribute_values(edge, titles)
    attributes.pop(_PARALLEL_EDGE_NUMBER, None)
    attributes |= {name: edge.get(name) for name in _OWN_ATTRIBUTES if name in edge.attributes}
    is_directed = _IS_DIRECTED[edge_type]
    document.add(Edge(edge.get("source"), edge.get("target"), attributes, is_directed, edge.line))


def _attribute_values(element: Element, titles: dict[str, str]) -> dict[str, str]:
    """A value that changes over time is a list, which cannot pass for a weight."""
    values: dict[str, list[str]] = {}
    for value in element.find_all("attvalues", "attvalue"):
        key = value.get("for") or value.get("id")  # GEXF 1.0 says id
        values.setdefault(titles.get(key, key), []).append(value.get("value"))
    return {
        title: texts[0] if len(set(texts)) == 1 else json.dumps(texts)
        for title, texts in values.items()
    }
