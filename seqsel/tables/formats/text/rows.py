"""The row parser: lines to cells, with exact line numbers.

It defines what separated values mean. It is slow, so `bulk` takes the blocks that it can.
"""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from seqsel.base.errors import InputError
from seqsel.tables.options import SPACES
from seqsel.tables.sources.decoding import MOST_LINE_BYTES, Block, count_lines

PIECE_BYTES = 64 << 10
COMMENT_MARKS = ("#", "%", "//")
NEVER_QUOTED = "::"  # MovieLens's separator; a title there may start with a quoted phrase
# Tab and pipe files rarely quote, so there a lone quote mark is part of the text.
_USUALLY_QUOTED = (",", ";")

_PLAIN_COMMENT = re.compile(r"(#|%|//)(\s|$|#|%)|%(MatrixMarket|a?sym|bip) ")
_IN_QUOTES = r'(?:[^"]++|"")*+'
_BEFORE_REMARK = re.compile(rf'(?!#|%|//)(((?>"{_IN_QUOTES}"|\S+)\s++){{2,}}?)#(?:\s|$)')
_NETWORKX_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,})]+)")


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed
    text: str  # its first line, trimmed
    line_count: int = 1  # more if a quoted cell holds line breaks
    is_quoted: bool = False  # whether quote marks enclose any of its cells

    def filled(self) -> int:
        """The number of cells up to the last that is not empty."""
        count = len(self.cells)
        while count and not self.cells[count - 1]:
            count -= 1
        return count

    def has_width(self, width: int) -> bool:
        """Whether it has that many cells, empty ones included, and nothing after them."""
        return self.filled() <= width <= len(self.cells)

    def has_comment_mark(self) -> bool:
        return self.text.startswith(COMMENT_MARKS)

    def is_comment(self, width: int | None = None) -> bool:
        """`# a,b,1` always is. `#tag,b,` is one only in a table of another width."""
        if not self.has_comment_mark():
            return False
        if _PLAIN_COMMENT.match(self.text):
            return True
        return width is not None and not self.has_width(width)


class BlockQueue:
    """Blocks in order. Lines that were taken but not used can be put back."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        self._blocks = iter(blocks)
        self._put_back: list[Block] = []

    def __iter__(self) -> "BlockQueue":
        return self

    def __next__(self) -> Block:
        return self._put_back.pop() if self._put_back else next(self._blocks)

    def put_back(self, *blocks: Block) -> None:
        self._put_back += reversed(blocks)


class RowParser:
    """A quote that is never closed is an error in the file `name`. Without one, it is text."""

    def __init__(
        self,
        separator: str,
        name: str | None = None,
        has_header: bool = False,
        may_be_graph: bool = True,
    ) -> None:
        self._may_be_graph = may_be_graph
        self._has_header = has_header
        self._separator = separator
        self._name = name
        self._grammar = _grammar(separator)

    def rows(self, blocks: Iterable[Block]) -> Iterator[Row]:
        """Blank ones too, so that each line belongs to one row."""
        # In pieces, since most callers want only the first rows.
        queue = BlockQueue(piece for block in blocks for piece in pieces_of(block))
        for block in queue:
            yield from self.rows_of(block, queue)

    def rows_of(self, block: Block, later: BlockQueue) -> Iterator[Row]:
        """The rows that start in `block`. The last may take lines from `later`."""
        lines = _Lines(block, later)
        at = 0
        while at < lines.own_count:
            row = self._row(lines, at)
            at += row.line_count
            yield row
        lines.put_back_from(at)

    def _row(self, lines: "_Lines", at: int) -> Row:
        line = lines.texts[at]
        text = line.strip()
        if self._separator == SPACES and "#" in text and (found := _BEFORE_REMARK.match(text)):
            line = text = found[1].rstrip()
        if text.endswith("}"):
            whole = _with_record_as_cell(
                text, self._separator, self._has_header, self._may_be_graph
            )
            line = whole or line
        may_be_quoted = (
            '"' in line and self._separator != NEVER_QUOTED and not _PLAIN_COMMENT.match(text)
        )
        if may_be_quoted and (row := self._quoted_row(line, text, lines, at)):
            return row
        cells = line.split(None if self._separator == SPACES else self._separator)
        return Row(lines.first + at, [cell.strip() for cell in cells], text)

    def _quoted_row(self, line: str, text: str, lines: "_Lines", at: int) -> Row | None:
        """None if the quote marks do not enclose cells."""
        parts, length = [line], 0
        is_open = self._grammar.left_open.fullmatch(line) is not None
        while is_open and length <= MOST_LINE_BYTES and lines.reach(at + len(parts)):
            following = lines.texts[at + len(parts)]
            length += len(following) + 1
            parts.append(following)
            if '"' in following:  # it starts inside the quotes
                is_open = self._grammar.left_open.fullmatch('"' + following) is not None
        whole = "\n".join(parts)
        if not is_open and self._grammar.row.fullmatch(whole):
            found = self._grammar.cell.findall(self._separator + whole)
            cells = [(bare or inner.replace('""', '"')).strip() for inner, bare in found]
            is_quoted = any(inner for inner, _ in found)
            return Row(lines.first + at, cells, text, len(parts), is_quoted)
        is_left_open = line.count('"') % 2 == 1 and not text.startswith(COMMENT_MARKS)
        if is_left_open and self._name and self._separator in _USUALLY_QUOTED:
            cause = "a quote is never closed"
            if length > MOST_LINE_BYTES:
                cause += f" within the limit of {MOST_LINE_BYTES >> 20} MiB"
            raise InputError(f"{self._name}, line {lines.first + at}: {cause}")
        return None


def pieces_of(block: Block) -> Iterator[Block]:
    line, start = block.line, 0
    while start < len(block.data):
        end = block.data.find(b"\n", start + PIECE_BYTES) + 1 or len(block.data)
        piece = block.data[start:end]
        yield Block(line, piece)
        line, start = line + count_lines(piece), end


def lines_of(block: Block) -> list[str]:
    return block.data.decode().split("\n")[:-1]


def block_of(first_line: int, lines: list[str]) -> Block:
    return Block(first_line, "\n".join([*lines, ""]).encode())


class _Lines:
    """The lines of a block, and of as many later blocks as a quoted cell needs."""

    def __init__(self, block: Block, later: BlockQueue) -> None:
        self.first = block.line
        self.texts = lines_of(block)
        self.own_count = len(self.texts)
        self._later = later

    def reach(self, at: int) -> bool:
        """Whether there is such a line."""
        if at == len(self.texts) and (block := next(self._later, None)):
            self.texts += lines_of(block)
        return at < len(self.texts)

    def put_back_from(self, at: int) -> None:
        if at < len(self.texts):
            self._later.put_back(block_of(self.first + at, self.texts[at:]))


class _Grammar(NamedTuple):
    cell: re.Pattern[str]  # with the separator before it
    row: re.Pattern[str]
    left_open: re.Pattern[str]  # a line that ends inside quotes


@lru_cache(maxsize=32)
def _grammar(separator: str) -> _Grammar:
    """The csv module takes no padding after a quote, and its limit on cells is the process's."""
    if separator == SPACES:
        mark, before, after, bare = r"[ \t]", r"[ \t]*+", "", r"[^ \t]++"
    elif len(separator) == 1:
        mark = re.escape(separator)
        before, after, bare = " *+", " *+", rf"[^{mark}]*+"
    else:
        mark = re.escape(separator)
        before = after = rf"(?:(?!{mark}) )*+"
        bare = rf"(?:(?!{mark})[\s\S])*+"
    cell = rf'{before}(?:"{_IN_QUOTES}"{after}|(?!"){bare})'
    return _Grammar(
        cell=re.compile(rf'{mark}{before}(?:"({_IN_QUOTES})"{after}|({bare}))'),
        row=re.compile(rf"{cell}(?:{mark}{cell})*+{before}"),
        left_open=re.compile(rf'(?:{cell}{mark})*+{before}"{_IN_QUOTES}'),
    )


def _with_record_as_cell(
    text: str, separator: str, has_header: bool, may_be_graph: bool
) -> str | None:
    """A last cell such as `{'sku': 'elm'}` stays whole, unless it is an edge's attributes."""
    before, found, rest = text.partition(separator + "{")
    if not (found and rest.startswith(("'", "}"))):
        return None
    record = "{" + rest
    is_third_cell = len(_grammar(separator).cell.findall(separator + before)) == 2
    if may_be_graph and is_third_cell and (weight := _networkx_weight(record, has_header)):
        return before + separator + weight
    if separator == NEVER_QUOTED:
        return None
    return before + separator + '"' + record.replace('"', '""') + '"'


def _networkx_weight(record: str, has_header: bool) -> str | None:
    """2 for `{'weight': 2}`, and 1 for an edge with no weight."""
    if weight := _NETWORKX_WEIGHT.search(record):
        return weight[1]
    # NetworkX writes no header, so below one this is some other record.
    return None if has_header and record != "{}" else "1"
