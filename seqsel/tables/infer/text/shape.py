"""How one separator cuts the first rows of a file."""

import re
from itertools import dropwhile

from seqsel.tables.formats.text.rows import Row
from seqsel.tables.infer.text.head import MOST_LINES_ABOVE, commonest, uncommented

_NEARLY_ALL = 0.9
_BRACKETS = (("[", "]"), ("{", "}"))


class Shape:
    def __init__(self, separator: str, head: list[Row]) -> None:
        self.separator = separator
        self.head = head
        self.rows = uncommented(head)
        self.cut = [row for row in self.rows if len(row.cells) > 1]
        self.width = commonest(len(row.cells) for row in self.cut)
        filled = commonest(row.filled() for row in self.cut)
        # How many rows have the usual width, with or without their empty cells.
        self.even_count = max(
            sum(len(row.cells) == self.width for row in self.cut),
            sum(row.filled() == filled > 1 for row in self.cut),
        )
        # The rows from the first that has that width; those above would be titles.
        self.table = list(dropwhile(lambda row: len(row.cells) != self.width, self.rows))
        # The rows that it leaves whole, although it has cut one above them.
        self.gap_count = len(list(dropwhile(_is_whole, self.rows))) - len(self.cut)
        self.broken_count = sum(map(_has_open_bracket, self.cut))
        self.quote_count = sum(cell.count('"') for row in self.rows for cell in row.cells)
        self.quoted_count = sum(row.is_quoted for row in self.rows)
        # The rows whose quote marks enclose no cell, as in `a,"b;c"` cut at the semicolon.
        self.stray_count = sum(map(_has_stray_quotes, self.rows))

    @property
    def fit(self) -> int:
        return len(self.cut) - self.gap_count - self.broken_count

    @property
    def is_even(self) -> bool:
        return self.even_count >= _NEARLY_ALL * len(self.rows)

    @property
    def is_even_below_titles(self) -> bool:
        return bool(self.table) and all(len(row.cells) == self.width for row in self.table)

    @property
    def is_even_from_the_top(self) -> bool:
        """Whether the first row and all the others are cut into the same number of cells."""
        return self.is_even_below_titles and len(self.table) == len(self.rows)

    @property
    def cuts_all(self) -> bool:
        return len(self.cut) == len(self.rows)

    @property
    def cuts_most(self) -> bool:
        return 2 * len(self.cut) >= len(self.rows)

    @property
    def cuts_first(self) -> bool:
        return bool(self.cut) and self.cut[0] is self.rows[0]

    @property
    def makes_table(self) -> bool:
        """It cuts most rows; or a header above many lone ids; or all that is below many titles."""
        if not any(row.filled() > 1 for row in self.cut):
            return False
        is_below_titles = not self.gap_count and len(self.rows) - len(self.cut) <= MOST_LINES_ABOVE
        return self.cuts_most or (len(self.cut) > 1 and (self.cuts_first or is_below_titles))

    @property
    def starts_like_header(self) -> bool:
        """Whether the first row of its table is the only one without a digit."""
        has_digit = [re.search(r"\d", row.text) is not None for row in self.table]
        return len(has_digit) > 1 and not has_digit[0] and all(has_digit[1:])


def _is_whole(row: Row) -> bool:
    return len(row.cells) == 1


def _has_stray_quotes(row: Row) -> bool:
    return '"' in row.text and not row.is_quoted


def _has_open_bracket(row: Row) -> bool:
    """Brackets in quoted cells are mere text."""
    return not row.is_quoted and any(
        cell.count(left) != cell.count(right) for cell in row.cells for left, right in _BRACKETS
    )
