"""Which separator a text file has. The shape of its rows decides, and never their words."""

import re
from collections.abc import Callable, Iterator, Mapping

from seqsel.base.errors import quoted
from seqsel.tables.formats.text.file import TextFile
from seqsel.tables.infer.resolver import Candidate, Resolution, Strength, Subject, resolve
from seqsel.tables.infer.text.banners import is_matrix_market
from seqsel.tables.infer.text.expectation import Expectation
from seqsel.tables.infer.text.head import column_of, first_rows
from seqsel.tables.infer.text.rankings import separator_of_rankings
from seqsel.tables.infer.text.shape import Shape
from seqsel.tables.options import NONE, SPACES
from seqsel.tables.values.lists import bracketed

RANKING = ">"
_MARKS = ("\t", "::", ";", "|", ",")  # the least likely inside a value first
_RARE_IN_VALUES = ("\t", "::")
_SHOWN = {"\t": "tabs", SPACES: "spaces"}
_AS_OPTION = {"\t": "tab", SPACES: "spaces", ",": "comma", ";": "semicolon", "|": "pipe"}

_NUMBER_WITH_COMMA = re.compile(r"[-+$€£]?\d[\d.]*,\d+([eE][-+]?\d+)? ?[%€]?")
_NUMBERED_ID = re.compile(r"\w*\d\w*")

Proposals = Iterator[Candidate[str]]
HeaderTest = Callable[[Shape], bool]


def shown(separator: str) -> str:
    return _SHOWN.get(separator, quoted(separator))


def choose_separator(
    file: TextFile, expected: Expectation, has_header: HeaderTest
) -> Resolution[str]:
    subject = Subject[str](
        name="the separator",
        shown=shown,
        offer=lambda separator: {"separator": _AS_OPTION.get(separator, separator)},
        differs=lambda chosen, other: "would fit the rows too",
    )
    if stated := list(stated_separator(file, expected)):
        return resolve(subject, stated)
    if expected.is_rankings:
        return resolve(subject, separator_of_rankings(file))
    shapes = _shapes(file, expected)
    candidates = (
        list(encloses_quoted_cells(shapes))
        or list(items_after_a_tab(shapes, expected, has_header))
        or list(best_fit(shapes, expected, has_header))
    )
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


def encloses_quoted_cells(shapes: Mapping[str, Shape]) -> Proposals:
    """In `"a<TAB>b" "c"`, only spaces leave each quote mark at the edge of a cell."""
    fitting = [
        shape
        for shape in shapes.values()
        if shape.is_even_from_the_top and shape.quoted_count and not shape.stray_count
    ]
    if len(fitting) != 1:
        return
    # `a,b "c d"` above `e,f "g h"` may as well have quote marks in its text.
    rivals = [shape for shape in shapes.values() if shape.is_even_from_the_top]
    is_all_quoted = all(row.text[0] == '"' for row in fitting[0].rows)
    if fitting[0].separator != SPACES or is_all_quoted or len(rivals) == 1:
        yield Candidate(fitting[0].separator, Strength.SURE, "the quote marks enclose its cells")


def items_after_a_tab(
    shapes: Mapping[str, Shape], expected: Expectation, has_header: HeaderTest
) -> Proposals:
    """`ann<TAB>tent stove lamp`, in a log with a line for each user."""
    tabs = shapes.get("\t")
    may_be_sequences = expected.layout != "table" and not expected.stated_columns()
    if not (tabs and expected.is_log and may_be_sequences):
        return
    fits_best = all(shapes[mark].fit <= tabs.fit for mark in _MARKS if mark in shapes)
    if tabs.width != 2 or not (tabs.makes_table and fits_best):
        return
    users, items = column_of(tabs.rows, 0), column_of(tabs.rows, 1)
    if not any(" " in cell for cell in items) or any(map(bracketed, items)):
        return
    has_users = getattr(expected.options, "user", None) != NONE
    is_line_per_user = has_users and len(set(users)) == len(users)
    if (expected.layout or is_line_per_user) and not has_header(tabs):
        yield Candidate(SPACES, Strength.SURE, "each line is a user, a tab and items")


def best_fit(
    shapes: Mapping[str, Shape], expected: Expectation, has_header: HeaderTest
) -> Proposals:
    """In `ann,tent;stove` above `bob,lamp`, only the comma cuts every row."""
    spaces = shapes[SPACES]
    marks = _possible_marks(shapes)
    if not marks:
        yield Candidate(SPACES, Strength.SURE, "no other separator cuts the rows")
        return
    best = _best_marks(marks)
    if spaces.is_even_from_the_top and _lacks_only_first_rows(best[0]):
        yield from _header_or_title(spaces, best[0], has_header)
        return
    if _spaces_fit_better(spaces, best[0]):
        yield Candidate(SPACES, Strength.SURE, "they cut the rows most evenly")
        if best[0].is_even_below_titles and best[0].cuts_most and not best[0].broken_count:
            yield Candidate(best[0].separator, Strength.LIKELY, "it cuts the rows below a title")
        return
    for place, shape in enumerate(best):
        yield Candidate(shape.separator, Strength.SURE, "it cuts the rows most evenly", place)
    could_be_lines = expected.may_be_log and _could_be_lines_of_users(spaces, best[0])
    if could_be_lines or _could_be_in_a_last_cell(spaces, best[0], has_header):
        yield Candidate(SPACES, Strength.LIKELY, "they cut every row")


def _lacks_only_first_rows(mark: Shape) -> bool:
    return not mark.cuts_first and mark.is_even_below_titles and not mark.broken_count


def _header_or_title(spaces: Shape, mark: Shape, has_header: HeaderTest) -> Proposals:
    """`user item genres` above `1 10 Comedy|Drama`, or `My log` above `user,item name`."""
    is_title = not has_header(spaces) and (has_header(mark) or mark.separator in _RARE_IN_VALUES)
    below_title = "it cuts the rows below a title"
    if is_title:
        yield Candidate(mark.separator, Strength.SURE, below_title)
        if not mark.starts_like_header:
            yield Candidate(SPACES, Strength.LIKELY, "they cut every row")
        return
    yield Candidate(SPACES, Strength.SURE, "they cut the first row like the rest")
    if [row.cells for row in mark.table] != [row.cells for row in spaces.rows[1:]]:
        yield Candidate(mark.separator, Strength.LIKELY, below_title)


def _shapes(file: TextFile, expected: Expectation) -> dict[str, Shape]:
    spaces = Shape(SPACES, first_rows(file, SPACES))
    text = "\n".join([*(row.text for row in spaces.head), file.text.head()])
    marks = [mark for mark in _MARKS if mark in text]
    is_arrow_or_tag = re.search(r"[-=]>|<", text)
    if expected.may_be_log and RANKING in text and not is_arrow_or_tag:
        marks.append(RANKING)
    return {mark: Shape(mark, first_rows(file, mark)) for mark in marks} | {SPACES: spaces}


def _possible_marks(shapes: Mapping[str, Shape]) -> list[Shape]:
    """One that the first row lacks yields to one that cuts it like all the other rows."""
    marks = [
        shape
        for mark, shape in shapes.items()
        if mark != SPACES and shape.makes_table and not _is_inside_values(shape, shapes)
    ]
    if any(shape.is_even_from_the_top and not shape.broken_count for shape in marks):
        return [shape for shape in marks if shape.cuts_first]
    return marks


def _best_marks(marks: list[Shape]) -> list[Shape]:
    """Those that fit equally well, the likeliest first."""
    for shape in marks:
        if shape.separator in _RARE_IN_VALUES and shape.is_even and not shape.broken_count:
            return [shape]
    most = max(shape.fit for shape in marks)
    most_cut = [shape for shape in marks if shape.fit == most]
    # `ann,a > b > c` is a list in a cell.
    most_cut = [shape for shape in most_cut if shape.separator != RANKING] or most_cut
    most_even = max(shape.even_count for shape in most_cut)
    best = [shape for shape in most_cut if shape.even_count == most_even]
    rare = [shape for shape in best if shape.separator in _RARE_IN_VALUES]
    return rare[:1] or sorted(best, key=lambda shape: -shape.width)


def _is_inside_values(shape: Shape, shapes: Mapping[str, Shape]) -> bool:
    """The tab in `a,<TAB>b`, the semicolon in `a,"b;c"`, the comma in `a;b;0,75`."""
    if shape.separator == "\t":
        cells = [cell for row in shape.cut for cell in row.cells[: row.filled() - 1]]
        return any(all(cell.endswith(mark) for cell in cells) for mark in ",;|")
    if shape.separator in _RARE_IN_VALUES:
        return False
    others = [other for other in shapes.values() if other is not shape and other.cuts_most]
    if any(_explains_the_quotes(other, shape) for other in others):
        return True
    return shape.separator == "," and any(map(_leaves_only_decimal_commas, others))


def _explains_the_quotes(shape: Shape, other: Shape) -> bool:
    """Under the right separator, quote marks enclose cells and so are no part of them."""
    is_table = shape.is_even_below_titles and shape.even_count >= other.even_count
    return is_table and not shape.broken_count and 2 * shape.quote_count < other.quote_count


def _leaves_only_decimal_commas(shape: Shape) -> bool:
    # `Room 1,5` is two cells, and `a b 1,5` is three.
    fewest_cells = 3 if shape.separator == SPACES else 2
    if shape.width < fewest_cells or not (shape.is_even or shape.is_even_below_titles):
        return False
    # A name may hold a comma, but in `long course name,credits` it is the separator.
    may_skip_header = shape.separator != SPACES and len(shape.table) > 1
    rows = shape.table[1:] if may_skip_header else shape.table
    cells = [cell for row in rows for cell in row.cells if "," in cell]
    has_comma_above = any("," in row.text for row in shape.rows[: -len(shape.table)])
    if shape.separator == SPACES and has_comma_above and not shape.starts_like_header:
        return False
    return bool(cells) and all(map(_NUMBER_WITH_COMMA.fullmatch, cells))


def _spaces_fit_better(spaces: Shape, mark: Shape) -> bool:
    """Values hold spaces so often that they must cut more rows, and evenly."""
    if mark.separator in _RARE_IN_VALUES and not mark.gap_count:
        return False
    if spaces.cuts_all and not (mark.cuts_most or mark.cuts_first):
        return True
    is_cut_evenly = mark.is_even and mark.cuts_all and not mark.broken_count
    if is_cut_evenly or (mark.is_even_below_titles and mark.starts_like_header):
        return False
    is_even = spaces.is_even_below_titles or (spaces.is_even and bool(mark.gap_count))
    return is_even and spaces.even_count - spaces.broken_count > mark.fit


def _could_be_lines_of_users(spaces: Shape, mark: Shape) -> bool:
    """`ann a,b c` above `bob d`, or `ann a,b,c` above `bob d,e`."""
    if mark.separator in (*_RARE_IN_VALUES, RANKING) or not spaces.cuts_all:
        return False
    is_padding = any(f"{mark.separator} " in row.text for row in mark.cut)
    if is_padding or spaces.broken_count or mark.is_even_below_titles:
        return False
    return bool(mark.gap_count) or (spaces.is_even and not mark.is_even)


def _could_be_in_a_last_cell(spaces: Shape, mark: Shape, has_header: HeaderTest) -> bool:
    """`1 10 Comedy|Drama`, with no header or below `user item genre|genre`."""
    if mark.separator in _RARE_IN_VALUES or not spaces.is_even_from_the_top or spaces.width < 3:
        return False
    if any(mark.separator in cell for row in spaces.rows for cell in row.cells[:2]):
        return False
    has_ids = all(_NUMBERED_ID.fullmatch(cell) for row in spaces.rows for cell in row.cells[:2])
    return has_ids or has_header(spaces)
