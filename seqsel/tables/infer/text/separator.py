"""Which separator a text file has. The shape of its rows decides, and never their words."""

import re
from collections.abc import Callable, Iterator, Mapping

from seqsel.base.errors import quoted
from seqsel.tables.formats.text.file import TextFile
from seqsel.tables.formats.text.rows import Row
from seqsel.tables.infer.resolver import Candidate, Resolution, Strength, Subject, resolve
from seqsel.tables.infer.text.banners import is_matrix_market
from seqsel.tables.infer.text.expectation import Expectation
from seqsel.tables.infer.text.head import (
    MOST_LINES_ABOVE,
    column_of,
    commonest,
    first_rows,
    uncommented,
)
from seqsel.tables.options import NONE, SPACES
from seqsel.tables.values.lists import bracketed

RANKING = ">"
_MARKS = ("\t", "::", ";", "|", ",")  # the least likely inside a value first
_RARE_IN_VALUES = ("\t", "::")
_SHOWN = {"\t": "tabs", SPACES: "spaces"}
_AS_OPTION = {"\t": "tab", SPACES: "spaces", ",": "comma", ";": "semicolon", "|": "pipe"}
_NEARLY_ALL = 0.9

_NUMBER_WITH_COMMA = re.compile(r"[-+$€£]?\d[\d.]*,\d+([eE][-+]?\d+)? ?[%€]?")
_BRACKETS = ("[]", "{}")

Proposals = Iterator[Candidate[str]]


class Shape:
    """How a separator cuts the first rows."""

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

    @property
    def is_even(self) -> bool:
        return self.even_count >= _NEARLY_ALL * len(self.rows)

    @property
    def cuts_all(self) -> bool:
        return len(self.cut) == len(self.rows)

    @property
    def cuts_all_below_titles(self) -> bool:
        titles = len(self.rows) - len(self.cut)
        return titles <= MOST_LINES_ABOVE and self.rows[titles:] == self.cut

    @property
    def makes_table(self) -> bool:
        if not any(row.filled() > 1 for row in self.cut):
            return False
        if 2 * len(self.cut) >= len(self.rows):
            return True
        heads_short_rows = self.cut[0] is self.rows[0] and self.even_count > _NEARLY_ALL * len(
            self.cut
        )
        return len(self.cut) > 1 and (self.cuts_all_below_titles or heads_short_rows)

    @property
    def broken_count(self) -> int:
        """The rows in which it cuts through quotes or brackets."""
        return sum(any(map(_is_fragment, row.cells)) for row in self.cut)

    @property
    def fit(self) -> tuple[int, int]:
        return len(self.cut) - self.broken_count, self.even_count


def shown(separator: str) -> str:
    return _SHOWN.get(separator, quoted(separator))


def choose_separator(
    file: TextFile, expected: Expectation, has_header: Callable[[Shape], bool]
) -> Resolution[str]:
    subject = Subject[str](
        name="the separator",
        shown=shown,
        offer=lambda separator: {"separator": _AS_OPTION.get(separator, separator)},
        differs=lambda chosen, other: "would fit the rows too",
    )
    if stated := list(stated_separator(file, expected)):
        return resolve(subject, stated)
    shapes = _shapes(file, expected)
    candidates = list(items_after_a_tab(shapes, expected, has_header)) or list(best_fit(shapes))
    return resolve(subject, candidates)


def stated_separator(file: TextFile, expected: Expectation) -> Proposals:
    """`--separator ';'`, or Excel's line `sep=;`."""
    if file.is_drawn:
        yield Candidate(",", Strength.STATED, "the cells of a Markdown table")
    elif expected.options.separator:
        yield Candidate(expected.options.separator, Strength.STATED, "as stated")
    elif file.declared_separator:
        yield Candidate(file.declared_separator, Strength.STATED, "the file says so")
    elif expected.first_part and expected.first_part.separator:
        yield Candidate(expected.first_part.separator, Strength.STATED, "as in the first part")
    elif is_matrix_market(file.text.head().lstrip()):
        yield Candidate(SPACES, Strength.STATED, "as in every Matrix Market file")


def items_after_a_tab(
    shapes: Mapping[str, Shape], expected: Expectation, has_header: Callable[[Shape], bool]
) -> Proposals:
    """`ann<TAB>tent stove lamp`, in a log with a line for each user."""
    tabs = shapes.get("\t")
    may_be_sequences = expected.layout != "table" and not expected.stated_columns()
    if not (tabs and expected.is_log and may_be_sequences):
        return
    if tabs.width != 2 or not tabs.makes_table:
        return
    users, items = column_of(tabs.rows, 0), column_of(tabs.rows, 1)
    if not any(" " in cell for cell in items) or any(map(bracketed, items)):
        return
    has_users = getattr(expected.options, "user", None) != NONE
    is_line_per_user = has_users and len(set(users)) == len(users)
    if (expected.layout or is_line_per_user) and not has_header(tabs):
        yield Candidate(SPACES, Strength.SURE, "each line is a user, a tab and items")


def best_fit(shapes: Mapping[str, Shape]) -> Proposals:
    """In `ann,tent;stove` above `bob,lamp`, only the comma cuts every row."""
    spaces = shapes[SPACES]
    marks = [
        shape
        for shape in shapes.values()
        if shape is not spaces and shape.makes_table and not _is_inside_values(shape, shapes)
    ]
    if not marks:
        yield Candidate(SPACES, Strength.SURE, "no other separator cuts the rows")
        return
    best = _best_marks(marks)
    if _spaces_fit_better(spaces, best[0]):
        yield Candidate(SPACES, Strength.SURE, "they cut the rows most evenly")
        if best[0].even_count == len(best[0].cut) and best[0].cuts_all_below_titles:
            yield from _as_rival_if_whole(best[0])
        return
    for place, shape in enumerate(best):
        yield Candidate(shape.separator, Strength.SURE, "it cuts the rows most evenly", place)
    if _spaces_could_fit(spaces, best[0]):
        yield Candidate(SPACES, Strength.LIKELY, "they cut every row")


def _as_rival_if_whole(shape: Shape) -> Proposals:
    if not shape.broken_count:
        yield Candidate(shape.separator, Strength.LIKELY, "it cuts the rows below a title")


def _shapes(file: TextFile, expected: Expectation) -> dict[str, Shape]:
    spaces = Shape(SPACES, first_rows(file, SPACES))
    text = "\n".join([*(row.text for row in spaces.head), file.text.head()])
    marks = [mark for mark in _MARKS if mark in text]
    is_arrow_or_tag = re.search(r"[-=]>|<", text)
    if expected.may_be_log and RANKING in text and not is_arrow_or_tag:
        marks.append(RANKING)
    return {mark: Shape(mark, first_rows(file, mark)) for mark in marks} | {SPACES: spaces}


def _best_marks(marks: list[Shape]) -> list[Shape]:
    """Those that fit equally well, the likeliest first."""
    for shape in marks:
        if shape.separator in _RARE_IN_VALUES and shape.is_even and not shape.broken_count:
            return [shape]
    fits = [shape.fit for shape in marks]
    most_cut = [shape for shape, fit in zip(marks, fits, strict=True) if fit[0] == max(fits)[0]]
    # `ann,a > b > c` is a list in a cell.
    most_cut = [shape for shape in most_cut if shape.separator != RANKING] or most_cut
    most_even = max(shape.even_count for shape in most_cut)
    best = [shape for shape in most_cut if shape.even_count == most_even]
    rare = [shape for shape in best if shape.separator in _RARE_IN_VALUES]
    return rare[:1] or sorted(best, key=lambda shape: -shape.width)


def _is_inside_values(shape: Shape, shapes: Mapping[str, Shape]) -> bool:
    """The comma in `a;b;0,75` and `a b {'weight': 1, 'age': 2}`; the tab in `a,<TAB>b`."""
    if shape.separator == "\t":
        cells = [cell for row in shape.cut for cell in row.cells[: row.filled() - 1]]
        return any(all(cell.endswith(mark) for cell in cells) for mark in ",;|")
    if shape.separator != ",":
        return False
    return any(_leaves_only_decimal_commas(other) for other in shapes.values() if other != shape)


def _leaves_only_decimal_commas(shape: Shape) -> bool:
    # `Room 1,5` is two cells, and `a b 1,5` is three.
    fewest_cells = 3 if shape.separator == SPACES else 2
    if shape.width < fewest_cells or not shape.is_even or _could_be_names_and_numbers(shape):
        return False
    below_first = shape.rows[1:] or shape.rows
    cells = (cell for row in below_first for cell in row.cells if "," in cell)
    return len(shape.rows[0].cells) > 1 and all(map(_NUMBER_WITH_COMMA.fullmatch, cells))


def _could_be_names_and_numbers(shape: Shape) -> bool:
    """`course name,credits` above `Linear Algebra 1,5`: the header has the comma too."""
    first = shape.rows[0].cells
    has_other_comma = any("," in cell and not _NUMBER_WITH_COMMA.fullmatch(cell) for cell in first)
    return has_other_comma and (shape.separator == SPACES or len(first) != shape.width)


def _spaces_fit_better(spaces: Shape, mark: Shape) -> bool:
    """Values hold spaces so often that they must cut evenly, and cut more rows."""
    if mark.separator in _RARE_IN_VALUES and mark.cuts_all_below_titles:
        return False
    return spaces.is_even and spaces.even_count - spaces.broken_count > mark.fit[0]


def _spaces_could_fit(spaces: Shape, mark: Shape) -> bool:
    """`ann a,b c` above `bob d`, or `ann a,b,c` above `bob d,e`."""
    if mark.separator in (*_RARE_IN_VALUES, RANKING) or not spaces.cuts_all:
        return False
    is_padding = any(f"{mark.separator} " in row.text for row in mark.cut)
    if is_padding or spaces.broken_count:
        return False
    is_ragged = mark.even_count < _NEARLY_ALL * len(mark.cut)
    return not mark.cuts_all_below_titles or (spaces.is_even and is_ragged)


def _is_fragment(cell: str) -> bool:
    has_open_quote = cell.count('"') % 2 == 1
    return has_open_quote or any(cell.count(left) != cell.count(right) for left, right in _BRACKETS)
