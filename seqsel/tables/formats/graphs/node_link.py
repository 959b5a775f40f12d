"""Node-link JSON, as NetworkX and D3 write it: a list of nodes, and one of links or edges."""

import json
from typing import Any

from seqsel.base.errors import quoted
from seqsel.tables.formats.graphs.model import Document, Edge, Node
from seqsel.tables.values.ids import label_of

Record = dict[str, Any]

_WRAPPERS = ("data", "attributes")  # in which Cytoscape and graphology keep the fields
_ENDS = ("source", "target")
_OTHER_ENDS = ("from", "to")  # of vis.js
# Numbers that Cytoscape and D3 give to each edge, which could pass for weights.
_SERIAL_NUMBERS = ("SUID", "index")


def is_node_link(data: Any) -> bool:
    return isinstance(data, dict) and "nodes" in data and ("links" in data or "edges" in data)


def read_node_link(data: Record, document: Document) -> None:
    links = records(data.get("edges") or data.get("links") or [], "edge", document)
    if data.get("edges") and data.get("links") and data["edges"] != data["links"]:
        raise document.fault(None, "it has both edges and links; keep one of them")
    nodes = data["nodes"]
    if isinstance(nodes, dict):  # by id
        nodes = [
            {"id": key} | (node if isinstance(node, dict) else {}) for key, node in nodes.items()
        ]
    elif isinstance(nodes, list):
        nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    add_graph(records(nodes, "node", document), links, is_directed(data, document), document)


def records(values: Any, noun: str, document: Document) -> list[Record]:
    """Each with its fields at the top."""
    if not isinstance(values, list):
        raise document.fault(None, f"the {noun}s are not a list")
    unwrapped = []
    for number, record in enumerate(values, 1):
        if not isinstance(record, dict):
            raise document.fault(None, f"{noun} {number} is not an object")
        for wrapper in _WRAPPERS:
            if isinstance(record.get(wrapper), dict):
                record = _unwrapped(record, wrapper)
        unwrapped.append(record)
    return unwrapped


def _unwrapped(record: Record, wrapper: str) -> Record:
    return record[wrapper] | {key: value for key, value in record.items() if key != wrapper}


def is_directed(data: Record, document: Document) -> bool:
    """Links are directed unless the file says otherwise."""
    options = data.get("options")
    if isinstance(options, dict) and options.get("type") == "undirected":  # graphology
        return False
    answer = data.get("directed", True)
    if answer not in (True, False):
        raise document.fault(None, f"directed is {quoted(_cell(answer))}; write true or false")
    return bool(answer)


def add_graph(nodes: list[Record], links: list[Record], directed: bool, document: Document) -> None:
    ids = _node_ids(nodes, links)
    for number, (node_id, node) in enumerate(zip(ids, nodes, strict=True), 1):
        if not node_id:
            raise document.fault(None, f"node {number} has no id")
        document.declare(node_id, Node(_id(node.get("label")), _id(node.get("name"))))
    has_usual_ends = any(end in link for link in links for end in _ENDS)
    ends = _ENDS if has_usual_ends else _OTHER_ENDS
    id_of = _aliases([_end(link.get(end)) for link in links for end in ends], ids, document)
    left_out = (*ends, *_SERIAL_NUMBERS)
    for link in links:
        source, target = (_id(_end(link.get(end))) for end in ends)
        source, target = id_of.get(source, source), id_of.get(target, target)
        attributes = {key: _cell(value) for key, value in link.items() if key not in left_out}
        is_undirected = link.get("undirected") is True or link.get("directed") is False
        document.add(Edge(source, target, attributes, directed and not is_undirected))


def _node_ids(nodes: list[Record], links: list[Record]) -> list[str]:
    """A node without an id goes by its key, as in graphology, or by its place in the list."""
    has_keys = all("key" in node and "id" not in node for node in nodes)
    links_use_text = any(isinstance(link.get("source"), str) for link in links)
    field = "key" if has_keys and links_use_text else "id"
    return [_id(node.get(field, position)) for position, node in enumerate(nodes)]


def _end(value: Any) -> Any:
    """D3 replaces each end with its node, and a file saved after that keeps them so."""
    return value.get("id", value.get("index")) if isinstance(value, dict) else value


def _aliases(ends: list[Any], ids: list[str], document: Document) -> dict[str, str]:
    """Where no link names a node by its id, they may all use places in the list, or names."""
    named = set(map(_id, ends))
    if not named.isdisjoint(ids):
        return {}
    if all(type(end) is int and 0 <= end < len(ids) for end in ends):
        return {str(position): node_id for position, node_id in enumerate(ids)}
    for attribute in Node._fields:
        id_of = {getattr(node, attribute): node_id for node_id, node in document.nodes.items()}
        if len(id_of) == len(ids) and "" not in id_of and not named.isdisjoint(id_of):
            return id_of
    return {}


def _id(value: Any) -> str:
    """NetworkX writes a node that is a tuple as a list."""
    return "" if value is None else label_of(_as_tuple(value))


def _as_tuple(value: Any) -> Any:
    return tuple(map(_as_tuple, value)) if isinstance(value, list) else value


def _cell(value: Any) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
