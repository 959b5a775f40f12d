"""Lines to cells, with exact line numbers."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from seqsel.base.errors import InputError

SPACES = " "
COMMENT_MARKS = ("#", "%", "//")
_PLAIN_COMMENT = re.compile(r"(#|%|//)(\s|$|#|%)")
_QUOTED = r'"(?:[^"]|"")*+"'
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
        return bool(_PLAIN_COMMENT.match(self.text)) or (width is not None and self.filled() != width)


def records(data: bytes, separator: str, name: str | None) -> Iterator[Record]:
    """Every row that has something in it. An open quote is an error, unless there is no `name` to blame."""
    lines = enumerate(io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", "\n"), 1)
    unread: deque[tuple[int, str]] = deque()

    def continuation(taken: list[tuple[int, str]]) -> Iterator[str]:
        yield _tidied(taken[0][1], separator)
        while following := (unread.popleft() if unread else next(lines, None)):
            taken.append(following)
            yield following[1]

    while current := (unread.popleft() if unread else next(lines, None)):
        number, line = current
        text, cells = line.strip(), None
        if text.endswith("}") and (edge := _networkx_edge(text, separator)):
            line = edge
        if '"' in line and separator != "::" and not _PLAIN_COMMENT.match(text):
            taken = [(number, line)]
            try:
                cells = next(csv.reader(continuation(taken), delimiter=separator, skipinitialspace=True, strict=True))
            except csv.Error:
                # Tab and pipe files rarely quote, so there a lone quote mark is part of the text.
                if name and separator in ",;" and line.count('"') % 2 and not text.startswith(COMMENT_MARKS):
                    raise InputError(f"{name}, line {number}: a quote is never closed") from None
                unread.extendleft(reversed(taken[1:]))
        if cells is None:
            cells = line.split(None if separator == SPACES else separator)
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield Record(number, cells, text)


def _tidied(line: str, separator: str) -> str:
    """The csv module takes padding before a quote, but not after it."""
    if separator == SPACES:
        return re.sub(rf"({_QUOTED})|\t", lambda found: found[1] or " ", line).strip() + "\n"
    if '" ' not in line:
        return line
    mark = re.escape(separator)
    return re.sub(rf"(?:^|(?<={mark})) *+({_QUOTED})(?: +(?={mark}|$))?", r"\1", line)


def _networkx_edge(text: str, separator: str) -> str | None:
    """`a b {'weight': 2}` as `a b 2`."""
    ends, found, attributes = text.partition(separator + "{")
    if not (found and attributes.startswith(("'", "}"))):
        return None
    weight = _NETWORKX_WEIGHT.search(attributes)
    return ends + separator + (weight[1] if weight else "1")
