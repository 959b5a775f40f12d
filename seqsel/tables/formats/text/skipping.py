"""Which rows of a text file are not data, and why."""

import re

from seqsel.tables.account import (
    ABOVE_LIKE_DATA,
    ABOVE_THE_TABLE,
    BLANK,
    COMMENT,
    COMMENT_LIKE_DATA,
    HEADER,
    MARKUP,
    REPEATED_HEADER,
    Account,
    Reason,
)
from seqsel.tables.formats.text.file import TextFile
from seqsel.tables.formats.text.layout import TextLayout
from seqsel.tables.formats.text.rows import COMMENT_MARKS, Row, RowParser, block_of
from seqsel.tables.options import SPACES

AROUND_MARKDOWN = Reason("as text around the table")
AROUND_LIKE_DATA = Reason("outside the Markdown, though shaped like a row", could_be_data=True)
HEADER_LIKE_DATA = Reason("as a repeated header, though all numbers", could_be_data=True)

_SENTENCE_END = re.compile(r" \S+[.:!?]\s*$")  # as in "Here it is, as asked:"


class SkipRules:
    """With `any_width`, rows are lists of any length, so none is a comment for its width."""

    def __init__(self, file: TextFile, layout: TextLayout, any_width: bool = False) -> None:
        self._file = file
        self._layout = layout
        self._any_width = any_width
        self.headers = _spellings_of_header(file, layout)

    def among_data(self, row: Row) -> Reason | None:
        """None for a row of data."""
        if not any(row.cells):
            return BLANK
        if self._is_header(row):  # joined files repeat it
            is_numbers = all(cell.isdecimal() for cell in row.cells)
            return HEADER_LIKE_DATA if is_numbers else REPEATED_HEADER
        if row.is_comment(None if self._any_width else self._layout.width):
            return COMMENT_LIKE_DATA if self._comment_could_be_data(row) else COMMENT
        return None

    def above_data(self, row: Row) -> Reason:
        if row.line == self._layout.header_line:
            return HEADER
        if row.line in self._layout.skipped_above:
            return self._layout.skipped_above[row.line]
        if reason := self.among_data(row):
            return reason
        return ABOVE_LIKE_DATA if self._is_shaped_like_data(row) else ABOVE_THE_TABLE

    def outside_table(self, line: str) -> Reason:
        if not line.strip():
            return BLANK
        if self._file.is_markup(line):
            return MARKUP
        if _SENTENCE_END.search(line):
            return AROUND_MARKDOWN
        if self._file.is_drawn:
            is_shaped_alike = line.strip().startswith("|")
        else:
            row = next(RowParser(self._layout.separator).rows([block_of(1, [line])]))
            is_shaped_alike = not row.is_comment() and self._is_shaped_like_data(row)
        return AROUND_LIKE_DATA if is_shaped_alike else AROUND_MARKDOWN

    def _is_header(self, row: Row) -> bool:
        for header in self.headers:
            if row.cells[0] == header[0] and row.cells[: row.filled()] == header:
                return True
        return False

    def _is_shaped_like_data(self, row: Row) -> bool:
        """A spreadsheet pads a title or a comment with empty cells, which makes it no row."""
        return row.has_width(self._layout.width) and row.filled() > 1

    def _comment_could_be_data(self, row: Row) -> bool:
        """`# a,b,1` could, and so could `#7,b` for a lost cell. `# some remark` is prose."""
        if self._layout.separator == SPACES:
            is_bare_mark = not row.cells[0].strip("".join(COMMENT_MARKS))
            return not is_bare_mark and self._is_shaped_like_data(row)
        if not row.is_comment():
            return row.filled() > 1
        return self._is_shaped_like_data(row)


class SkippedLines:
    """Lines are noted in any order, and enter an account in the order of the file."""

    def __init__(self) -> None:
        self._counts: dict[Reason, int] = {}
        self._first_lines: dict[Reason, int] = {}

    def add(self, reason: Reason, line: int, count: int = 1) -> None:
        self._counts[reason] = self._counts.get(reason, 0) + count
        self._first_lines[reason] = min(line, self._first_lines.get(reason, line))

    def enter(self, account: Account) -> None:
        for reason, line in sorted(self._first_lines.items(), key=lambda entry: entry[1]):
            account.skip(reason, self._counts[reason], f"line {line}")


def _spellings_of_header(file: TextFile, layout: TextLayout) -> list[list[str]]:
    """Its names, and its cells as written, which may have a comment mark or lack an index."""
    if layout.names is None or layout.header_line is None:
        return []
    names = Row(layout.header_line, layout.names, "")
    written = next(file.rows(layout.separator, layout.header_line), names)
    spellings = [row.cells[: row.filled()] for row in (names, written) if any(row.cells)]
    return spellings[:1] if spellings[:1] == spellings[1:] else spellings
