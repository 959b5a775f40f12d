"""Lines to cells, with exact line numbers."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from seqsel.base.errors import InputError
from seqsel.tables.sources.decoding import MOST_LINE_BYTES, Block

SPACES = " "
COMMENT_MARKS = ("#", "%", "//")
_PLAIN_COMMENT = re.compile(r"(#|%|//)(\s|$|#|%)|%(MatrixMarket|a?sym|bip) ")
_IN_QUOTES = r'(?:[^"]++|"")*+'
_BEFORE_REMARK = re.compile(rf'(?!#|%|//)(((?>"{_IN_QUOTES}"|\S+)\s++){{2,}}?)#(?:\s|$)')
_NETWORKX_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,})]+)")


class Record(NamedTuple):
    line: int
    cells: list[str]
    text: str  # its first line, stripped

    def filled(self) -> int:
        """The number of cells up to the last that is not empty."""
        count = len(self.cells)
        while count and not self.cells[count - 1]:
            count -= 1
        return count

    def is_comment(self, width: int | None = None) -> bool:
        """`#tag,b,1` is data if it has the table's width; `# a,b,1` never is."""
        if not self.text.startswith(COMMENT_MARKS):
            return False
        return bool(_PLAIN_COMMENT.match(self.text)) or (
            width is not None and self.filled() != width
        )


def records(
    block: Block, later: Iterator[Block], separator: str, name: str | None
) -> Iterator[Record]:
    """Every row with something in it, of `block` and of any `later` ones into which a quoted cell runs.

    An open quote is an error, unless there is no `name` to blame.
    """
    lines, place = block.data.decode().split("\n")[:-1], 0

    def has_line(wanted: int) -> bool:
        if wanted == len(lines) and (following := next(later, None)):
            lines.extend(following.data.decode().split("\n")[:-1])
        return wanted < len(lines)

    while place < len(lines):
        number, line = block.line + place, lines[place]
        text, cells = line.strip(), None
        if separator == SPACES and "#" in text and (remark := _BEFORE_REMARK.match(text)):
            line = text = remark[1].rstrip()
        if text.endswith("}") and (edge := _networkx_edge(text, separator)):
            line = edge
        if '"' in line and separator != "::" and not _PLAIN_COMMENT.match(text):
            grammar, last, length = _grammar(separator), place, 0
            # After a line break inside quotes, the next line reads as if it began with a quote mark.
            tail = line
            while (
                grammar.left_open.fullmatch(tail)
                and length <= MOST_LINE_BYTES
                and has_line(last + 1)
            ):
                last += 1
                tail, length = '"' + lines[last], length + len(lines[last]) + 1
            if grammar.row.fullmatch(row := "\n".join([line, *lines[place + 1 : last + 1]])):
                found, place = grammar.cell.findall(separator + row), last
                cells = [bare or inner.replace('""', '"') for inner, bare in found]
            # Tab and pipe files rarely quote, so there a lone quote mark is part of the text.
            elif (
                name
                and separator in ",;"
                and line.count('"') % 2
                and not text.startswith(COMMENT_MARKS)
            ):
                within = (
                    f" within the limit of {MOST_LINE_BYTES >> 20} MiB"
                    if length > MOST_LINE_BYTES
                    else ""
                )
                raise InputError(f"{name}, line {number}: a quote is never closed{within}")
        if cells is None:
            cells = line.split(None if separator == SPACES else separator)
        cells, place = [cell.strip() for cell in cells], place + 1
        if any(cells):
            yield Record(number, cells, text)


def all_records(blocks: Iterator[Block], separator: str, name: str | None) -> Iterator[Record]:
    for block in blocks:
        yield from records(block, blocks, separator, name)


class _Grammar(NamedTuple):
    cell: re.Pattern[str]  # with the separator before it
    row: re.Pattern[str]
    left_open: re.Pattern[str]


@cache
def _grammar(separator: str) -> _Grammar:
    """Not the csv module, which takes no padding after a quote and has one limit on cells for the whole process."""
    marks, before, after = (
        (r" \t", r"[ \t]*+", "") if separator == SPACES else (re.escape(separator), " *+", " *+")
    )
    bare = rf"[^{marks}]{'+' if separator == SPACES else '*'}+"
    cell = rf'{before}(?:"{_IN_QUOTES}"{after}|(?!"){bare})'
    return _Grammar(
        re.compile(rf'[{marks}]{before}(?:"({_IN_QUOTES})"{after}|({bare}))'),
        re.compile(rf"{cell}(?:[{marks}]{cell})*+{before}"),
        re.compile(rf'(?:{cell}[{marks}])*+{before}"{_IN_QUOTES}'),
    )


def _networkx_edge(text: str, separator: str) -> str | None:
    """`a b {'weight': 2}` as `a b 2`."""
    ends, found, attributes = text.partition(separator + "{")
    if not (found and attributes.startswith(("'", "}"))):
        return None
    weight = _NETWORKX_WEIGHT.search(attributes)
    return ends + separator + (weight[1] if weight else "1")
