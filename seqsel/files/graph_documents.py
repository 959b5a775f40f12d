"""GraphML, GEXF, GML, Pajek and node-link JSON, which NetworkX turns into a table of edges."""

import io
import json
import re
import warnings
from collections.abc import Collection, Sequence
from typing import Any
from xml.parsers import expat

import pandas as pd

from seqsel.base.errors import InputError, listed, numbered, quoted
from seqsel.tables.previous.frames import FrameTable
from seqsel.tables.previous.opening import GraphDocument
from seqsel.tables.previous.table import Table
from seqsel.tables.values.ids import labels_of

_WEIGHTS = ("weight", "Weight", "value")


class DocumentTable(FrameTable):
    option = Table.option

    def __init__(self, document: GraphDocument) -> None:
        graph, declared = _parsed(document)
        labels = _labels(graph, document.kind)
        edges = list(graph.edges(data=True))
        frame = pd.DataFrame([attributes for *_, attributes in edges], index=range(len(edges)))
        # An edge that leaves out its weight has the file's default, or 1.
        # A null or NaN is not left out.
        defaults = dict.fromkeys(_WEIGHTS, 1) | graph.graph.get("edge_default", {})
        for name in defaults.keys() & set(frame.columns):
            frame[name] = [attributes.get(name, defaults[name]) for *_, attributes in edges]
        frame["source"], frame["target"] = ([labels[edge[end]] for edge in edges] for end in (0, 1))
        if not graph.is_directed():
            frame["direction"] = "undirected"
        super().__init__(frame)
        self.name, self.declared_ids = document.name, list(labels.values())
        self.decisions.append(document.kind)
        if declared and (strays := [node for node in graph if node not in declared]):
            self.doubts.append(
                f"the edges name {listed(strays)}, which the nodes do not list, and each counts "
                "as an item; mend the spelling, or list them"
            )

    def place_of(self, rows: Sequence[int]) -> str:
        return numbered("edge", [row + 1 for row in rows])


def _parsed(document: GraphDocument) -> tuple[Any, Collection[Any]]:
    """The graph, and the nodes that the file lists: NetworkX adds any other that an edge names."""
    try:
        import networkx as nx
    except ImportError:
        remedy = 'needs the graphs extra: pip install ".[graphs]"'
        raise InputError(f"{document.name}: reading {document.kind} {remedy}") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if document.kind == "GML":
                graph = nx.parse_gml(document.data.decode("utf-8-sig"), label=None)
                return graph, graph.nodes  # its parser refuses any other
            if document.kind == "Pajek":
                return _pajek(nx, document.data.decode("utf-8-sig"))
            if document.kind == "node-link JSON":
                return _node_link(nx, json.loads(document.data))
            graph = (nx.read_graphml if document.kind == "GraphML" else nx.read_gexf)(
                io.BytesIO(document.data)
            )
            return graph, _xml_node_ids(document.data)
    except Exception as error:  # NetworkX lets through whatever its parsers raise
        raise InputError(
            f"{document.name}: cannot be read as {document.kind}: {quoted(error)}"
        ) from None


def _xml_node_ids(data: bytes) -> set[str | None]:
    """A pass that builds no tree, since NetworkX has built one already and does not hand it out."""
    ids = set()

    def on_element(tag: str, attributes: dict[str, str]) -> None:
        if tag == "node" or tag.endswith(":node"):
            ids.add(attributes.get("id"))

    parser = expat.ParserCreate()
    parser.StartElementHandler = on_element
    parser.Parse(data, True)
    return ids


def _node_link(nx: Any, data: Any) -> tuple[Any, Collection[Any]]:
    edges = data.get("edges", data.get("links"))
    if all("id" not in node and "name" in node for node in data["nodes"]):
        data["nodes"] = [{"label": node["name"]} for node in data["nodes"]]
    for number, edge in enumerate(edges, 1):
        if lacking := [end for end in ("source", "target") if edge.get(end) is None]:
            raise ValueError(f"edge {number} has no {lacking[0]}")
    # Which of the two keys NetworkX looks for depends on its version.
    graph = nx.node_link_graph(data | {"links": edges, "edges": edges}, directed=True)
    return graph, nx.node_link_graph(data | {"links": [], "edges": []}).nodes


def _pajek(nx: Any, text: str) -> tuple[Any, Collection[Any]]:
    """NetworkX reads only the first section of edges, so each is given to it alone."""
    text = "\n".join(
        line for line in text.splitlines() if line.strip() and not line.startswith("%")
    )
    head, *sections = (
        part.splitlines() for part in re.split(r"(?im)^(?=\s*\*(?:arcs|edges|matrix))", text)
    )
    graph = nx.MultiDiGraph()
    for lines in sections:
        if lines[0].strip().casefold().startswith(("*arcslist", "*edgeslist")):
            raise ValueError("lists of neighbours are not read; save it with *Arcs or *Edges")
        part = nx.parse_pajek([*head, *lines])
        graph.add_nodes_from(part)
        graph.add_edges_from(part.to_directed().edges(data=True))
    return graph, nx.parse_pajek(head).nodes


def _labels(graph: Any, kind: str) -> dict[Any, str]:
    """The nodes' own labels where each has a different one, and otherwise their ids."""
    for key in ("label", "name") if kind != "Pajek" else ():
        named = [label for _, label in graph.nodes(data=key)]
        if None not in named and "" not in named and len(set(labels_of(named))) == len(named):
            return dict(zip(graph, labels_of(named), strict=True))
    return dict(zip(graph, labels_of(list(graph)), strict=True))
