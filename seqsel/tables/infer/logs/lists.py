"""Whether each cell of the items' column is one id, or a list of them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from seqsel.base.errors import quoted
from seqsel.tables.infer.logs.names import LISTS
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Strength, Subject
from seqsel.tables.options import LogOptions
from seqsel.tables.values.baskets import baskets_of
from seqsel.tables.values.lists import bracketed, split_at, usual_separator
from seqsel.tables.values.times import looks_like_date

_CELLS_JUDGED = 20
_IN_PROSE = (",", " ")  # separators that titles have too
_RECORD = re.compile(r"""[\[\s]*\{\s*(?:"[^"]*"|'[^']*'|\w+)\s*[:=]|\[\s*\([^()]*,""")
_EPOCH_OR_FRACTION = re.compile(r"1\d{9}(?:\d{3})*|\d+\.\d+")


@dataclass(frozen=True)
class Cell:
    """What a cell of the items' column holds."""

    is_list: bool
    separator: str | None = None  # None for brackets


ONE_ID = Cell(is_list=False)
BRACKETS = Cell(is_list=True)


def cell_subject(item: Profile) -> Subject[Cell]:
    def shown(cell: Cell) -> str:
        if not cell.is_list:
            return "one id"
        example = next((text for text in item.filled if (cell.separator or "") in text), "")
        return f"a list ({quoted(example)})"

    return Subject(
        name="the item cell",
        shown=shown,
        offer=lambda cell: {"layout": "sequences" if cell.is_list else "table"},
        differs=lambda chosen, other: "could be meant",
    )


def holds_lists(column: Profile) -> bool:
    """In brackets: of ids, or of baskets of them."""
    cells = column.filled[:_CELLS_JUDGED]
    return bool(cells) and all(baskets_of(cell) is not None for cell in cells)


def holds_records(column: Profile) -> bool:
    """`{"id": 7}`, a list of such, or a list of tuples such as `[["tent", 1700000000]]`."""
    cells = [cell for cell in column.filled[:_CELLS_JUDGED] if cell != "[]"]
    has_records = 2 * sum(bool(_RECORD.match(cell)) for cell in cells) > len(cells)
    return has_records or _are_tuples([inner for cell in cells for inner in baskets_of(cell) or []])


def _are_tuples(lists: list[list[str]]) -> bool:
    """Whether all are equally long, with times or fractions at some places and not at others."""
    if len(set(map(len, lists))) != 1:
        return False
    places = zip(*lists, strict=True)
    return len({all(map(_is_time_or_fraction, members)) for members in places}) == 2


def _is_time_or_fraction(text: str) -> bool:
    return bool(_EPOCH_OR_FRACTION.fullmatch(text)) or looks_like_date(text)


def cell_candidates(planner: Planner, options: LogOptions) -> Iterator[Candidate[Cell]]:
    """With no candidate, a cell is one id."""
    if options.layout == "table" or len(options.items) > 1:
        return
    item = planner.profile_of("item")
    if holds_lists(item):
        yield from in_brackets(item, options)
    elif separator := usual_separator(item.filled):
        listing = Cell(is_list=True, separator=separator)
        if options.layout:
            yield Candidate(listing, Strength.STATED, "the option")
        yield from list(row_per_user(planner, item, listing)) or members_like_ids(item, listing)


def in_brackets(item: Profile, options: LogOptions) -> Iterator[Candidate[Cell]]:
    """`["tent", "stove"]`, `{tent,stove}` or `[[1, 2], [3]]`. But `[REC]` is a film."""
    is_title = all(len(bracketed(cell) or []) == 1 and '"' not in cell for cell in item.filled)
    if options.layout or not is_title:
        yield Candidate(BRACKETS, Strength.SURE, "its brackets")


def row_per_user(planner: Planner, item: Profile, listing: Cell) -> Iterator[Candidate[Cell]]:
    """`ann,tent;stove` and `bob,lamp;tent`, where no user has a second row."""
    if "user" not in planner.columns:
        return
    user = planner.profile_of("user")
    if not user.filled or len(user.values) < len(user.filled):
        return
    reason = "each user has one row"
    is_plain_mark = listing.separator not in _IN_PROSE
    members = [member for members in _lists(item.filled, listing) for member in members]
    shares_members = len(user.filled) > 1 and len(set(members)) < len(members)
    # A row with a time of its own is more likely one event.
    if item.subject in LISTS or (is_plain_mark and "time" not in planner.columns):
        yield Candidate(listing, Strength.SURE, reason)
    elif is_plain_mark or shares_members:
        yield from _one_id_in_doubt(listing, reason)


def members_like_ids(item: Profile, listing: Cell) -> Iterator[Candidate[Cell]]:
    """`N1 N2 N3` and `N2 N4`; or `tent;lamp` and `lamp;stove`. Not `Page 1` and `Page 2`."""
    lists = _lists(list(item.values), listing)
    lengths = set(map(len, lists))
    is_compound_id = lengths == {2}  # such as a postcode
    if item.subject in LISTS:
        yield from _one_id_in_doubt(listing, "its name")
    elif (_are_numbered(lists) and not is_compound_id) or _change_places(lists, listing):
        yield from _one_id_in_doubt(listing, "its parts look like ids")


def _one_id_in_doubt(listing: Cell, reason: str) -> Iterator[Candidate[Cell]]:
    yield Candidate(ONE_ID, Strength.LIKELY, "a row is usually one event")
    yield Candidate(listing, Strength.POSSIBLE, reason)


def _lists(cells: list[str], listing: Cell) -> list[list[str]]:
    split = split_at(listing.separator or " ")
    return [split(cell) or [] for cell in cells]


def _are_numbered(lists: list[list[str]]) -> bool:
    """Whether every member is one word with a digit in it."""
    return all(
        " " not in member and any(map(str.isdigit, member))
        for members in lists
        for member in members
    )


def _change_places(lists: list[list[str]], listing: Cell) -> bool:
    """Whether the members come at several places in a cell, which few words of titles do."""
    places: defaultdict[str, list[int]] = defaultdict(list)
    for members in lists:
        for place, member in enumerate(members):
            places[member].append(place)
    moving = [found for found in places.values() if len(set(found)) > 1]
    if not moving:
        return False
    if listing.separator not in _IN_PROSE:
        return len(moving) >= len(places) / 4
    is_most_of_the_text = sum(map(len, moving)) >= 0.75 * sum(map(len, lists))
    return is_most_of_the_text and len(moving) >= len(places) / 2
