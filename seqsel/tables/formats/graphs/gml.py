"""GML: nested lists of keys and values, as in `graph [ edge [ source 0 target 1 ] ]`."""

import json
import re
import sys
from collections.abc import Iterator
from html.entities import html5
from typing import NamedTuple

from seqsel.base.errors import quoted
from seqsel.tables.formats.graphs.model import MOST_DEPTH, Document, Edge, Node
from seqsel.tables.values.ids import label_of

_TOKEN = re.compile(r'(?:#|%|//)[^\n]*|\n|"[^"]*"?|[\[\]]|[^\s\[\]"#]+')
_ENTITY = re.compile(r"&(?:[0-9A-Za-z]{1,32}|#[0-9]{1,7}|#x[0-9A-Fa-f]{1,6});")
_INTEGER = re.compile(r"[+-]?[0-9]{1,100}")
_REAL = re.compile(r"[+-]?([0-9]+\.[0-9]*|\.[0-9]+)([Ee][+-]?[0-9]+)?")
_IS_DIRECTED = {"1": True, "true": True, "0": False, "false": False}
_DRAWING = ("graphics", "LabelGraphics", "edgeAnchor")


class _Entry(NamedTuple):
    key: str
    value: "str | list[_Entry]"  # a string keeps its quotes
    line: int


def read_gml(text: str, document: Document) -> None:
    graphs = _lists_called("graph", _parse(text, document), document)
    if not graphs:
        raise document.fault(None, "it holds no graph")
    if len(graphs) > 1:
        document.doubt_other_graphs(graphs[1][1])
    graph, _ = graphs[0]
    is_directed = _is_directed(graph, document)
    for node, line in _lists_called("node", graph, document):
        node_id = _take_id(node, "id")
        if not node_id:
            raise document.fault(line, "a node has no id")
        document.declare(node_id, Node(_take_id(node, "label"), _take_id(node, "name")), line)
    for edge, line in _lists_called("edge", graph, document):
        source, target = _take_id(edge, "source"), _take_id(edge, "target")
        document.add(Edge(source, target, _attributes(edge), is_directed, line))


def _tokens(text: str, document: Document) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token[0] == '"':
            if token.count('"') == 1:
                raise document.fault(line, "a quote is never closed")
            yield token, line
            line += token.count("\n")
        elif not token.startswith(("#", "%", "//")):
            yield token, line


def _parse(text: str, document: Document) -> list[_Entry]:
    open_lists: list[list[_Entry]] = [[]]
    tokens = _tokens(text, document)
    for key, line in tokens:
        if key == "]" and len(open_lists) > 1:
            open_lists.pop()
            continue
        if not (key[0].isalpha() or key[0] == "_"):
            raise document.fault(line, f"{quoted(key)} stands where a key should")
        value, _ = next(tokens, ("]", line))
        if value == "]":
            raise document.fault(line, f"{quoted(key)} has no value")
        if value != "[":
            open_lists[-1].append(_Entry(key, value, line))
            continue
        if len(open_lists) > MOST_DEPTH:
            raise document.fault(line, f"lists are nested deeper than the limit of {MOST_DEPTH}")
        entries: list[_Entry] = []
        open_lists[-1].append(_Entry(key, entries, line))
        open_lists.append(entries)
    if len(open_lists) > 1:
        raise document.fault(open_lists[-2][-1].line, "a [ is never closed; is the file cut short?")
    return open_lists[0]


def _lists_called(
    key: str, entries: list[_Entry], document: Document
) -> list[tuple[list[_Entry], int]]:
    """Each with its line."""
    found = []
    for entry in entries:
        if entry.key == key:
            if isinstance(entry.value, str):
                raise document.fault(entry.line, f"{key} is not followed by [")
            found.append((entry.value, entry.line))
    return found


def _is_directed(graph: list[_Entry], document: Document) -> bool:
    for entry in graph:
        if entry.key == "directed":
            answer = _text(entry.value).casefold()
            if answer not in _IS_DIRECTED:
                raise document.fault(entry.line, f"directed is {quoted(answer)}; write 1 or 0")
            return _IS_DIRECTED[answer]
    return False


def _take_id(entries: list[_Entry], key: str) -> str:
    """Removes the first entry of that key. Without quotes, 7, 07 and 7.0 are one id."""
    for position, entry in enumerate(entries):
        if entry.key == key and isinstance(entry.value, str):
            del entries[position]
            if _INTEGER.fullmatch(entry.value):
                return label_of(int(entry.value))
            if _REAL.fullmatch(entry.value):
                return label_of(float(entry.value))
            return _text(entry.value)
    return ""


def _attributes(entries: list[_Entry]) -> dict[str, str]:
    """A key that is repeated holds a list."""
    values: dict[str, list[str]] = {}
    for entry in entries:
        if entry.key not in _DRAWING:
            values.setdefault(entry.key, []).append(_text(entry.value))
    return {
        key: texts[0] if len(texts) == 1 else json.dumps(texts) for key, texts in values.items()
    }


def _text(value: str | list[_Entry]) -> str:
    if isinstance(value, list):
        return "[" + " ".join(f"{entry.key} {_text(entry.value)}" for entry in value) + "]"
    if not value.startswith('"'):
        return value
    text = value[1:-1]
    if "\n" in text:
        text = " ".join(line.strip() for line in text.split("\n"))
    return without_entities(text)


def without_entities(text: str) -> str:
    """`Am&#233;lie` and `Am&eacute;lie` are Amélie. `R&D;` stays as it is."""
    return _ENTITY.sub(_character, text) if "&" in text else text


def _character(entity: re.Match[str]) -> str:
    name = entity[0][1:]
    if not name.startswith("#"):
        return html5.get(name, entity[0])
    code = int(name[2:-1], 16) if name[1] == "x" else int(name[1:-1])
    return chr(code) if 0 < code <= sys.maxunicode else entity[0]
