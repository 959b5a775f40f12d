"""The first rows of a text file under one separator, which is all that these rules see."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice

from seqsel.tables.formats.text.file import TextFile
from seqsel.tables.formats.text.rows import Row

MOST_LINES_ABOVE = 40  # titles above a table, not counting comments

_ROWS_JUDGED = 200
_MOST_COMMENTS = 20_000
# Of very long lines, a few are enough.
_CHARACTERS_JUDGED = 200_000
_FEWEST_ROWS_JUDGED = 6


def first_rows(file: TextFile, separator: str, from_line: int = 1) -> list[Row]:
    """With the comments among them."""
    rows = []
    count = characters = 0
    for row in islice(file.rows(separator, from_line), _MOST_COMMENTS + _ROWS_JUDGED):
        rows.append(row)
        if row.is_comment():
            continue
        count += 1
        characters += len(row.text)
        is_enough_text = characters > _CHARACTERS_JUDGED and count >= _FEWEST_ROWS_JUDGED
        if count == _ROWS_JUDGED or is_enough_text:
            break
    return rows


def uncommented(rows: list[Row]) -> list[Row]:
    """`#tag,b,1` stays if it has the width of the rows that have no mark."""
    unmarked = [row for row in rows if not row.has_comment_mark()]
    width = usual_width(unmarked) if unmarked else None
    return [row for row in rows if not row.is_comment(width)]


def usual_width(rows: list[Row]) -> int:
    """If all rows are padded alike, the fullest row's. Otherwise the commonest."""
    if len({len(row.cells) for row in rows}) == 1:
        return max(row.filled() for row in rows)
    return commonest(row.filled() for row in rows)


def commonest(widths: Iterable[int]) -> int:
    """The widest among equals, and 0 if there is none."""
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def column_of(rows: list[Row], position: int) -> list[str]:
    """Its filled cells."""
    cells = (row.cells[position] for row in rows if position < len(row.cells))
    return [cell for cell in cells if cell]


def cells_of(rows: list[Row]) -> set[str]:
    return {cell for row in rows for cell in row.cells if cell}


def filled_cells(row: Row) -> list[str]:
    return row.cells[: row.filled()]
