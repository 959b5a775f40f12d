"""Cytoscape's JSON, whose `elements` are lists of nodes and of edges, or one list of both."""

from typing import Any

from seqsel.tables.formats.graphs.model import Document
from seqsel.tables.formats.graphs.node_link import Record, add_graph, is_directed, records


def is_cytoscape(data: Any) -> bool:
    elements = _elements(data)
    if isinstance(elements, dict):
        return "nodes" in elements or "edges" in elements
    return (
        isinstance(elements, list)
        and all(map(_has_data, elements))
        and any(map(_is_edge, elements))
    )


def read_cytoscape(data: Any, document: Document) -> None:
    elements = _elements(data)
    if isinstance(elements, dict):
        nodes, edges = elements.get("nodes", []), elements.get("edges", [])
    else:
        nodes = [element for element in elements if not _is_edge(element)]
        edges = [element for element in elements if _is_edge(element)]
    directed = is_directed(data, document) if isinstance(data, dict) else True
    add_graph(
        _fields(nodes, "node", document), _fields(edges, "edge", document), directed, document
    )


def _elements(data: Any) -> Any:
    """A file may hold the list alone."""
    return data.get("elements") if isinstance(data, dict) else data


def _has_data(element: Any) -> bool:
    return isinstance(element, dict) and isinstance(element.get("data"), dict)


def _is_edge(element: Record) -> bool:
    if "group" in element:
        return bool(element["group"] == "edges")
    return "source" in element["data"] and "target" in element["data"]


def _fields(elements: Any, noun: str, document: Document) -> list[Record]:
    """What stands beside an element's data only says how it is drawn."""
    if isinstance(elements, list):
        elements = [element["data"] if _has_data(element) else element for element in elements]
    return records(elements, noun, document)
