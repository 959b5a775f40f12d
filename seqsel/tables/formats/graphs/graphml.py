"""GraphML, with yEd's labels. Nested graphs are flattened, and an edge joins nodes, not ports."""

from contextlib import suppress
from typing import NamedTuple

from seqsel.base.errors import quoted
from seqsel.tables.formats.graphs.elements import Element, first_graph, parse_xml
from seqsel.tables.formats.graphs.model import Document, Edge, Node
from seqsel.tables.values.ids import label_of

_YED_SHAPES = ("GenericNode", "ShapeNode", "SVGNode", "ImageNode")
_IS_DIRECTED = {"directed": True, "undirected": False}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


class _Key(NamedTuple):
    name: str
    type: str


def read_graphml(text: str, document: Document) -> None:
    root = parse_xml(text, document)
    keys = {}
    for element in root.find_all("key"):
        name = element.get("attr.name") or element.get("yfiles.type") or element.get("id")
        keys[element.get("id")] = _Key(name, element.get("attr.type"))
        default = element.find("default")
        is_for_edges = element.get("for", "all") in ("edge", "all")
        if is_for_edges and default and default.text.strip():
            document.defaults[name] = default.text.strip()
    _read_graph(first_graph(root, document), keys, document, is_directed=False)


def _read_graph(
    graph: Element, keys: dict[str, _Key], document: Document, is_directed: bool
) -> None:
    if "edgedefault" in graph.attributes:
        is_directed = _choice(graph, "edgedefault", _IS_DIRECTED, document)
    for element in graph.children:
        if element.tag == "node":
            _read_node(element, keys, document)
        elif element.tag == "edge":
            _read_edge(element, keys, document, is_directed)
        elif element.tag == "hyperedge":
            remedy = "write a CSV with a row for each, and name its middle items with --via"
            raise document.fault(element.line, f"a <hyperedge> has no order of items; {remedy}")
        if locator := (element if element.tag == "locator" else element.find("locator")):
            raise document.fault(locator.line, "part of the graph is in another file; copy it in")
        for nested in element.find_all("graph"):
            _read_graph(nested, keys, document, is_directed)


def _read_node(node: Element, keys: dict[str, _Key], document: Document) -> None:
    if not node.get("id"):
        raise document.fault(node.line, "a node has no id")
    labels = {}
    for data in node.find_all("data"):
        key = _key_of(data, keys)
        if key.name in Node._fields and not data.children:
            labels[key.name] = _label(data.text, key)
        for shape in data.children:
            if shape.tag in _YED_SHAPES and (label := shape.find("NodeLabel")):
                labels["label"] = label.text
    document.declare(node.get("id"), Node(**labels), node.line)


def _read_edge(edge: Element, keys: dict[str, _Key], document: Document, is_directed: bool) -> None:
    if "directed" in edge.attributes:
        is_directed = _choice(edge, "directed", _BOOLEANS, document)
    attributes: dict[str, str] = {}
    for data in edge.find_all("data"):
        name, value = _key_of(data, keys).name, data.text.strip()
        if not data.children and attributes.setdefault(name, value) != value:
            raise document.fault(data.line, f"an edge has two values of {quoted(name)}; keep one")
        for shape in data.children:
            if label := shape.find("EdgeLabel"):
                attributes["label"] = label.text.strip()
    document.add(Edge(edge.get("source"), edge.get("target"), attributes, is_directed, edge.line))


def _key_of(data: Element, keys: dict[str, _Key]) -> _Key:
    """Files written by hand often use a key without declaring it."""
    return keys.get(data.get("key")) or _Key(data.get("key"), "string")


def _label(text: str, key: _Key) -> str:
    """A label that is declared a number is spelt as that number is in any other typed table."""
    with suppress(ValueError):
        if key.type in ("int", "long", "integer"):
            return label_of(int(text))
        if key.type in ("float", "double"):
            return label_of(float(text))
    return text


def _choice(element: Element, name: str, choices: dict[str, bool], document: Document) -> bool:
    value = element.get(name).strip().casefold()
    if value not in choices:
        cause = f"{name} is {quoted(value)}; write {' or '.join(choices)}"
        raise document.fault(element.line, cause)
    return choices[value]
