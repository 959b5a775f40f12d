"""XML as a tree of elements that know their lines. Namespaces are ignored."""

from collections.abc import Iterator
from dataclasses import dataclass
from xml.parsers import expat

from seqsel.base.errors import InputError, quoted
from seqsel.tables.formats.graphs.model import MOST_DEPTH, Document, check_size


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"]
    text: str = ""  # up to its first child

    def get(self, name: str, default: str = "") -> str:
        return self.attributes.get(name, default)

    def find_all(self, tag: str, *deeper: str) -> Iterator["Element"]:
        """The descendants along a path of tags."""
        for child in self.children:
            if child.tag == tag:
                yield from child.find_all(*deeper) if deeper else [child]

    def find(self, *path: str) -> "Element | None":
        return next(self.find_all(*path), None)


def first_graph(root: Element, document: Document) -> Element:
    graphs = list(root.find_all("graph"))
    if not graphs:
        raise document.fault(root.line, "it holds no <graph>")
    if len(graphs) > 1:
        document.doubt_other_graphs(graphs[1].line)
    return graphs[0]


def parse_xml(text: str, document: Document) -> Element:
    """The root element."""
    try:
        return _TreeBuilder(text, document).build()
    except expat.ExpatError as error:
        raise document.fault(error.lineno, expat.ErrorString(error.code)) from None


class _TreeBuilder:
    def __init__(self, text: str, document: Document) -> None:
        # Nothing may stand before the XML declaration, but editors and templates leave blanks.
        self._text = text.lstrip()
        self._lines_above = text.count("\n", 0, len(text) - len(self._text))
        self._references = text.count("&")
        self._tags = text.count("<")
        self._expansion = 0  # the most bytes that the declarations so far can add
        self._document = document
        self._open = [Element("", {}, 0, [])]
        self._pieces: list[str] = []
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._pieces.append
        parser.EntityDeclHandler = self._check_entity
        parser.SkippedEntityHandler = self._refuse_unknown_entity
        parser.AttlistDeclHandler = self._check_attribute_default

    def build(self) -> Element:
        try:
            self._parser.Parse(self._text, True)
        except expat.ExpatError as error:
            error.lineno += self._lines_above
            raise
        return self._open[0].children[0]

    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_above

    def _fault(self, cause: str) -> InputError:
        return self._document.fault(self._line(), cause)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MOST_DEPTH:
            raise self._fault(f"elements are nested deeper than the limit of {MOST_DEPTH}")
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        element = Element(tag, attributes, self._line(), [])
        parent = self._open[-1]
        if not parent.children:
            parent.text = "".join(self._pieces)
        parent.children.append(element)
        self._open.append(element)
        self._pieces.clear()

    def _end(self, _tag: str) -> None:
        element = self._open.pop()
        if not element.children:
            element.text = "".join(self._pieces)
        self._pieces.clear()

    def _check_entity(self, name: str, _is_parameter: bool, value: str | None, *_: object) -> None:
        """Only an abbreviation of plain text is allowed: others can fill memory or name a file."""
        if value is None or any(mark in value for mark in "&%<"):
            raise self._fault(f"the entity {quoted(name)} is not plain text; write it out")
        self._allow_for(len(value) * self._references)

    def _refuse_unknown_entity(self, name: str, _is_parameter: bool) -> None:
        raise self._fault(f"the entity {quoted(name)} is not defined in the file; write it out")

    def _check_attribute_default(
        self, _tag: str, name: str, _type: str, default: str | None, _is_required: bool
    ) -> None:
        if default:
            self._allow_for(len(name + default) * self._tags)

    def _allow_for(self, size: int) -> None:
        self._expansion += size
        check_size(self._document.name, self._expansion)
