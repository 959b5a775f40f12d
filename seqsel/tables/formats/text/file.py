"""A text file without what wraps its table: Excel's `sep=` line, or Markdown."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from seqsel.tables.formats.text.markdown import PIPES, Outside, find_markdown, unwrapped
from seqsel.tables.formats.text.rows import Row, RowParser
from seqsel.tables.sources.decoding import Block, Text, count_lines

_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
_BYTES_KEPT = 1 << 20  # of the start, which is read many times over to find the layout


def _ignore(number: int, line: str) -> None:
    pass


class TextFile:
    def __init__(self, text: Text, may_be_graph: bool = True) -> None:
        self.text = text
        self.may_be_graph = may_be_graph  # and so may have NetworkX's attributes
        self.name = text.name
        head = text.head()
        declared = _DECLARED_SEPARATOR.match(head)
        self._has_sep_line = declared is not None
        self.markdown = None if declared else find_markdown(head)
        # A table that is drawn with pipes always has a header, and its rows are given as CSV.
        self.is_drawn = self.markdown is not None and self.markdown.form == PIPES
        self.declared_separator: str | None = declared[1] if declared else None
        if self.is_drawn:
            self.declared_separator = ","
        self._start, self.is_large = _first_blocks(text)

    def rows(self, separator: str, from_line: int = 1, has_header: bool = False) -> Iterator[Row]:
        """Every row with something in it, comments too. A quote that is left open is text."""
        parser = RowParser(separator, has_header=has_header, may_be_graph=self.may_be_graph)
        rows = parser.rows(self.blocks(from_line))
        return (row for row in rows if any(row.cells))

    def blocks(self, from_line: int = 1, outside: Outside = _ignore) -> Iterator[Block]:
        """The table's lines. `outside` is told of the file's other lines, from the first on."""
        blocks: Iterable[Block] = self._start
        if self.is_large:
            blocks = chain(self._start, self._blocks_after_start())
        if self._has_sep_line:
            outside(1, "sep=")
            from_line = max(from_line, 2)
        if self.markdown:
            blocks = unwrapped(blocks, self.markdown, self.name, outside)
        return _from_line(blocks, from_line)

    def is_markup(self, line: str) -> bool:
        """Whether a line outside the table only marks it."""
        return self.markdown is None or self.markdown.is_mark(line)

    def _blocks_after_start(self) -> Iterator[Block]:
        yield from islice(self.text.blocks(), len(self._start), None)


def _first_blocks(text: Text) -> tuple[list[Block], bool]:
    """And whether more may follow."""
    blocks, size = [], 0
    for block in text.blocks():
        blocks.append(block)
        size += len(block.data)
        if size >= _BYTES_KEPT:
            return blocks, True
    return blocks, False


def _from_line(blocks: Iterable[Block], first: int) -> Iterator[Block]:
    for block in blocks:
        unwanted = first - block.line
        if unwanted <= 0:
            yield block
        elif unwanted < count_lines(block.data):
            yield Block(first, block.data.split(b"\n", unwanted)[-1])
