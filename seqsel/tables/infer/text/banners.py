"""What a graph's file says above its rows: Matrix Market's and KONECT's banners, and sizes."""

import re
from typing import NamedTuple

from seqsel.base.errors import InputError
from seqsel.tables.advice import Doubt, Offer, Question
from seqsel.tables.formats.text.rows import Row
from seqsel.tables.infer.text.expectation import Expectation
from seqsel.tables.infer.text.head import filled_cells, uncommented, usual_width
from seqsel.tables.options import SPACES
from seqsel.tables.values.numbers import looks_like_number

_MOST_DIGITS = 19
_MOST_ROWS_ABOVE_SIZE = 1  # LOLIB gives a matrix a line with its name


class Banner(NamedTuple):
    sizes: Row | None = None  # the line of sizes
    declared_rows: int | None = None
    is_symmetric: bool = False
    is_matrix_market: bool = False


def is_matrix_market(line: str) -> bool:
    return re.match(r"%+\s*matrixmarket", line, re.IGNORECASE) is not None


def find_banner(name: str, head: list[Row], separator: str, expected: Expectation) -> Banner:
    rows = uncommented(head)
    if is_matrix_market(head[0].text):
        return _matrix_market(name, head)
    if not expected.may_be_graph:
        return Banner()
    is_symmetric = re.match(r"%\s*sym\s", head[0].text, re.IGNORECASE) is not None
    sizes = size_above_matrix(name, rows, expected) or sizes_above_edges(rows, separator, expected)
    # A lone number above a list of edges may count the items or the edges.
    if sizes is None or (sizes.filled() == 1 and expected.layout != "matrix"):
        return Banner(sizes, is_symmetric=is_symmetric)
    return Banner(sizes, _last_size(sizes), is_symmetric)


def size_above_matrix(name: str, rows: list[Row], expected: Expectation) -> Row | None:
    """`5` above 25 numbers, as LOLIB writes a matrix. Its rows may be wrapped."""
    for place, row in enumerate(rows[: _MOST_ROWS_ABOVE_SIZE + 1]):
        below = rows[place + 1 :]
        if not (below and row.filled() == 1 and _are_sizes(row)):
            continue
        if expected.layout == "matrix" or (expected.layout == "edges" and place == 0):
            return row
        if expected.layout is None and _could_fill_matrix(int(row.cells[0]), below):
            cause = f"{row.cells[0]} could be the size of a matrix that follows"
            raise Question(f"{name}, line {row.line}", Doubt(cause, _layouts_of(below)))
    return None


def sizes_above_edges(rows: list[Row], separator: str, expected: Expectation) -> Row | None:
    """`4 3` above `1 2 0.5`: it counts items and edges, and is too short to be an edge."""
    if len(rows) < 2 or separator != SPACES or rows[0].filled() != 2 or not _are_sizes(rows[0]):
        return None
    first, *below = rows
    # In a log, `4 3` is a user with one item.
    counts_the_rest = int(first.cells[1]) == len(below)
    if usual_width(below) > 2 and (expected.is_graph or counts_the_rest):
        return first
    return None


def _matrix_market(name: str, head: list[Row]) -> Banner:
    banner = head[0].text.casefold()
    rows = [row for row in head if not row.has_comment_mark()]
    is_real = "coordinate" in banner and not re.search("skew|complex|hermitian", banner)
    if not (is_real and rows and _are_sizes(rows[0])):
        cause = "only Matrix Market files of real coordinates are read; write a row for each edge"
        raise InputError(f"{name}, line {head[0].line}: {cause}")
    return Banner(rows[0], _last_size(rows[0]), "symmetric" in banner, is_matrix_market=True)


def _last_size(row: Row) -> int:
    return int(filled_cells(row)[-1])


def _are_sizes(row: Row) -> bool:
    return all(cell.isdecimal() and len(cell) <= _MOST_DIGITS for cell in filled_cells(row))


def _could_fill_matrix(size: int, rows: list[Row]) -> bool:
    """Only the first rows of a large matrix are seen."""
    cells = [cell for row in rows for cell in filled_cells(row)]
    is_too_wide_for_edges = usual_width(rows) > 4 and len(cells) < size * size
    fits = len(cells) == size * size or is_too_wide_for_edges
    return size > 1 and fits and all(map(looks_like_number, filled_cells(rows[0])))


def _layouts_of(rows: list[Row]) -> tuple[Offer, ...]:
    if usual_width(rows) > 3:
        return ({"layout": "matrix"},)
    return {"layout": "matrix"}, {"layout": "edges"}
