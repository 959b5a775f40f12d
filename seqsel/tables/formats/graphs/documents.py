"""Tells a graph document by how it starts, and reads it as a table of edges."""

import codecs
import json
import re
from collections.abc import Callable
from contextlib import suppress

from seqsel.tables.formats.graphs.cytoscape import is_cytoscape, read_cytoscape
from seqsel.tables.formats.graphs.dimacs import read_dimacs
from seqsel.tables.formats.graphs.gexf import read_gexf
from seqsel.tables.formats.graphs.gml import read_gml
from seqsel.tables.formats.graphs.graphml import read_graphml
from seqsel.tables.formats.graphs.model import Document, check_size
from seqsel.tables.formats.graphs.node_link import is_node_link, read_node_link
from seqsel.tables.formats.graphs.pajek import read_pajek
from seqsel.tables.formats.graphs.table import table_of
from seqsel.tables.formats.reader import Reader
from seqsel.tables.sources.decoding import Text
from seqsel.tables.sources.streams import Source

NODE_LINK, CYTOSCAPE = "node-link JSON", "Cytoscape JSON"

_GROWTH = 4  # once parsed, a document takes several times its size

_DOCTYPE = r"<!DOCTYPE[^>\[]*(\[.*?\]\s*)?>"
_XML_PROLOG = rf"(?><\?.*?\?>\s*|<!--.*?-->\s*|{_DOCTYPE}\s*)*+"
_REMARKS = r"(?>(#|%|//)[^\n]*\s*)*+"
_DIMACS_REMARKS = r"(?>c\b[^\n]*\s*)*+"
_DIMACS_SIZES = r"[ \t]+\d+[ \t]+\d+[ \t]*(\n\s*|$)"
_SIGNATURES = {
    "GraphML": rf"{_XML_PROLOG}<(\w+:)?graphml\b",
    "GEXF": rf"{_XML_PROLOG}<(\w+:)?gexf\b",
    "GML": rf"{_REMARKS}(?>(Creator|Version)\s[^\n]*\s*{_REMARKS})*+graph\s*\[\s*[A-Za-z#\]]",
    "Pajek": rf"{_REMARKS}(\*network\b[^\n]*\s*{_REMARKS})?\*vertices\s+\d",
    # Under any other name of a problem, only the first edge tells it from a table's row.
    "DIMACS": (
        rf"{_DIMACS_REMARKS}p[ \t]+((edges?|sp|col|max|min|asn){_DIMACS_SIZES}"
        rf"|\S*[a-z]\S*{_DIMACS_SIZES}{_DIMACS_REMARKS}[ae][ \t]+\d+[ \t]+\d+\b)"
    ),
}
_READERS: dict[str, Callable[[str, Document], None]] = {
    "GraphML": read_graphml,
    "GEXF": read_gexf,
    "GML": read_gml,
    "Pajek": read_pajek,
    "DIMACS": read_dimacs,
}


def document_kind(head: str) -> str | None:
    """The format that a file's start shows. For JSON, only `read_document` can be sure."""
    head = head.lstrip()
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL | re.IGNORECASE):
            return kind
    return _json_kind(head)


def _json_kind(head: str) -> str | None:
    is_first_of_many_lines = re.match(r"\{[^\n]*\}\s*\n\s*\{", head)
    if is_first_of_many_lines or not head.startswith(("{", "[")):
        return None
    has_data = re.search(r'"data"\s*:\s*\{', head)
    if head.startswith("["):
        has_groups = re.search(r'"group"\s*:\s*"(nodes|edges)"', head)
        return CYTOSCAPE if has_data and has_groups else None
    if has_data and re.search(r'"elements"\s*:\s*[\[{]', head):
        return CYTOSCAPE
    return (
        NODE_LINK if re.search(r'"(nodes|links|edges)"\s*:\s*\[|"nodes"\s*:\s*\{', head) else None
    )


def read_document(source: Source, text: Text, kind: str) -> Reader | None:
    """None for JSON that is no graph after all."""
    if kind in ("GraphML", "GEXF"):
        text = _in_declared_encoding(source, text)
    if kind in _READERS:
        document = Document(source.name, kind)
        _READERS[kind](_whole(text), document)
    elif (parsed := _read_json(source.name, _whole(text))) is not None:
        document = parsed
    else:
        return None
    return table_of(document, [text.encoding] if text.encoding else [])


def _read_json(name: str, content: str) -> Document | None:
    try:
        data = json.loads(content)
    except (ValueError, RecursionError):
        return None  # the reader of JSON records says what is wrong
    document = Document(name, NODE_LINK if is_node_link(data) else CYTOSCAPE)
    try:
        if is_node_link(data):
            read_node_link(data, document)
        elif is_cytoscape(data):
            read_cytoscape(data, document)
        else:
            return None
    except RecursionError:
        raise document.fault(None, "a value is nested too deeply") from None
    return document


def _in_declared_encoding(source: Source, text: Text) -> Text:
    """A byte-order mark, or the user's word, is surer than an XML declaration."""
    declared = re.match(r"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", text.head())
    if declared and text.encoding is None:
        with suppress(LookupError):
            if not codecs.lookup(declared[1]).name.startswith(("utf", "ascii")):
                return Text(source, declared[1])
    return text


def _whole(text: Text) -> str:
    data = bytearray()
    for block in text.blocks(limit_lines=False):
        data += block.data
        check_size(text.name, _GROWTH * len(data))
    return data.decode()
