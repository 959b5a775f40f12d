"""Pajek: a section of vertices, then sections of arcs, edges, lists of neighbours or matrices."""

import re
from collections import Counter
from itertools import product
from typing import NamedTuple

from seqsel.base.errors import counted, quoted
from seqsel.tables.formats.graphs.gml import without_entities
from seqsel.tables.formats.graphs.model import BYTES_PER_NODE, Document, Edge, Node, check_size

_WORD = re.compile(r""""((?:\\.|[^\\])*?)"(?=\s|$)|'([^']*)'(?=\s|$)|(\S+)""")
_NUMBER = re.compile(r"[0-9]{1,18}")
_ZERO = re.compile(r"[+-]?(0+[.,]?0*|[.,]0+)([Ee][+-]?[0-9]+)?")
_RELATION = re.compile(r"[0-9]+:")
# The parameters that say how an edge is drawn. They may follow its ends with no weight between.
_DRAWING = re.compile(r"[wcps]|ap?|l(p|r|phi|c|a)?|fos|font|[hak][12]", re.IGNORECASE)
# What a project file holds beside its networks. Each has a *Vertices line of its own.
_VERTEX_DATA = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


class _Line(NamedTuple):
    number: int
    words: list[str]


class _Section(NamedTuple):
    keyword: str  # in lower case, with its star
    heading: _Line
    lines: list[_Line]


def read_pajek(text: str, document: Document) -> None:
    document.id_is_default_label = True
    vertices, *sections = _first_network(_sections(text, document), document)
    network = _Network(vertices, document)
    for section in sections:
        if section.keyword in ("*arcs", "*edges"):
            network.read_pairs(section)
        elif section.keyword in ("*arcslist", "*edgeslist"):
            network.read_neighbours(section)
        elif section.keyword == "*matrix":
            network.read_matrix(section)
        else:
            cause = f"{quoted(section.heading.words[0])} is not a section of edges"
            raise document.fault(section.heading.number, f"{cause}; save it with *Arcs or *Edges")


def _sections(text: str, document: Document) -> list[_Section]:
    sections: list[_Section] = []
    for number, content in enumerate(text.split("\n"), 1):
        content = content.strip()
        if not content or content.startswith(("%", "#", "//")):
            continue
        if content.startswith("*"):
            words = re.findall(r'\*\w*|"[^"]*"|\S+', content)
            sections.append(_Section(words[0].casefold(), _Line(number, words), []))
        elif sections:
            sections[-1].lines.append(_Line(number, _words(content, number, document)))
    return sections


def _words(content: str, number: int, document: Document) -> list[str]:
    if '"' not in content and "'" not in content:
        return content.split()
    words = []
    for match in _WORD.finditer(content):
        in_double_quotes, in_single_quotes, bare = match.groups()
        if bare and bare.startswith('"'):
            raise document.fault(number, "a quote is never closed")
        if in_double_quotes:
            words.append(re.sub(r'\\(["\\])', r"\1", in_double_quotes))
        else:
            words.append(in_single_quotes or bare or "")
    return words


def _first_network(sections: list[_Section], document: Document) -> list[_Section]:
    """Its *Vertices, and then its sections of edges."""
    network: list[_Section] = []
    is_vertex_data = False
    for section in sections:
        if section.keyword == "*network" or section.keyword in _VERTEX_DATA:
            is_vertex_data = section.keyword != "*network"
        elif section.keyword == "*vertices" and network and not is_vertex_data:
            document.doubt_other_graphs(section.heading.number)
            break
        elif section.keyword != "*vertices" or not is_vertex_data:
            network.append(section)
    if not network or network[0].keyword != "*vertices":
        raise document.fault(None, "it does not start with *Vertices")
    return network


class _Network:
    def __init__(self, vertices: _Section, document: Document) -> None:
        self._document = document
        sizes = [int(word) for word in vertices.heading.words[1:3] if _NUMBER.fullmatch(word)]
        if not sizes:
            raise document.fault(vertices.heading.number, "*Vertices is not followed by a count")
        self._first_mode = sizes[1] if len(sizes) > 1 else 0  # the rows of a two-mode network
        self._declare(vertices, sizes[0])
        labels = Counter(node.label for node in document.nodes.values())
        self._id_of_label = {
            node.label: node_id
            for node_id, node in document.nodes.items()
            if labels[node.label] == 1
        }

    def _declare(self, vertices: _Section, count: int) -> None:
        """A vertex needs no line of its own."""
        document = self._document
        check_size(document.name, count * BYTES_PER_NODE)
        for number, words in vertices.lines:
            label = without_entities(words[1]) if len(words) > 1 else ""
            document.declare(_plain_id(words[0]), Node(label), number)
            if len(document.nodes) > count:
                cause = f"more vertices than the {count:,} announced; is *Arcs or *Edges missing?"
                raise document.fault(number, cause)
        if len(document.nodes) < count:
            first = 0 if "0" in document.nodes else 1
            numbered = {str(vertex): Node() for vertex in range(first, first + count)}
            document.nodes = numbered | document.nodes

    def read_pairs(self, section: _Section) -> None:
        """Lines such as `1 2`, `1 2 0.5 c Blue` or, with the number of a relation, `3: 1 2`."""
        shared = _relation(section)
        for number, words in section.lines:
            attributes = dict(shared)
            if _RELATION.fullmatch(words[0]):
                attributes["relation"], words = f"relation {words[0][:-1]}", words[1:]
            if len(words) < 2:
                raise self._document.fault(number, "an edge needs two vertices")
            attributes |= _edge_attributes(words[2:])
            self._add(words[0], words[1], attributes, section, number)

    def read_neighbours(self, section: _Section) -> None:
        """`1 2 3` is an edge from 1 to 2, and one from 1 to 3."""
        attributes = _relation(section)
        for number, (source, *targets) in section.lines:
            for target in targets:
                self._add(source, target, attributes, section, number)

    def read_matrix(self, section: _Section) -> None:
        """A row may run over several lines. In a two-mode network, columns are the second mode."""
        ids = list(self._document.nodes)
        sources, targets = ids[: self._first_mode] or ids, ids[self._first_mode :]
        found, expected = (
            sum(len(line.words) for line in section.lines),
            len(sources) * len(targets),
        )
        if found != expected:
            cause = f"the matrix has {counted(found, 'cell')}, and its vertices need {expected:,}"
            raise self._document.fault(section.heading.number, cause)
        shared = _relation(section)
        cells = ((line.number, word) for line in section.lines for word in line.words)
        for (source, target), (number, cell) in zip(product(sources, targets), cells, strict=True):
            if not _ZERO.fullmatch(cell):
                self._add(source, target, shared | {"weight": cell}, section, number)

    def _add(
        self, source: str, target: str, attributes: dict[str, str], section: _Section, line: int
    ) -> None:
        is_directed = not section.keyword.startswith("*edges")
        self._document.add(Edge(self._id(source), self._id(target), attributes, is_directed, line))

    def _id(self, word: str) -> str:
        """An edge may name a vertex by its label."""
        if word in self._document.nodes:
            return word
        return self._id_of_label.get(word) or _plain_id(word)


def _plain_id(word: str) -> str:
    return str(int(word)) if _NUMBER.fullmatch(word) else word


def _relation(section: _Section) -> dict[str, str]:
    """`*Arcs :2 "likes"` gives its edges the relation likes."""
    named = re.fullmatch(r":\s*(\d+)\s*(.*)", " ".join(section.heading.words[1:]))
    return {"relation": named[2].strip('"') or f"relation {named[1]}"} if named else {}


def _edge_attributes(words: list[str]) -> dict[str, str]:
    """A weight, then pairs of a name and a value. A span of time such as `[1-5]` is left out."""
    if not words or words[0].startswith("["):
        return {}
    if _DRAWING.fullmatch(words[0]) and len(words) > 1:
        words = ["1", *words]  # or else `w`, the line's width, would pass for the weight
    pairs = zip(words[1::2], words[2::2], strict=False)
    return {"weight": words[0]} | {name: value for name, value in pairs if name[:1].isalpha()}
