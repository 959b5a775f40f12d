"""Items that are numbered anew within something larger, as episodes are within a season."""

import re
from collections import defaultdict
from collections.abc import Iterator

from seqsel.tables.infer.logs.dependence import determines
from seqsel.tables.infer.logs.named_ids import Positions
from seqsel.tables.infer.logs.names import MEASURES, VISITS, naming_of, word_list
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Strength
from seqsel.tables.infer.vocabulary import LOG_ROLES

_WHOLES = word_list(
    "show series podcast program programme course book album artist volume season disc module "
    "unit chapter section quiz"
)
# These are numbered throughout a catalogue.
_CATALOGUED = word_list("item movie product asin sku stockcode isbn aid iid business venue game")
_OF_THE_EVENT = (
    *VISITS,
    *MEASURES,
    *LOG_ROLES["time"],
    *word_list("event row log record id view play type status year month day week hour rank"),
)
_SMALL_NUMBER = re.compile(r"\D*(\d{1,3})")
_MANY_SHARED = 0.2  # of the ids; a few songs share a title by chance


def numbered_within(
    planner: Planner, item: Profile, strength: Strength
) -> Iterator[Candidate[Positions]]:
    """`episode` 1, 2, 1, 2 beside `season` 1, 1, 2, 2: the two together may be the item."""
    is_called_number = item.says(["no", "nr", "num", "number"])
    is_catalogued = item.subject in _CATALOGUED and not is_called_number
    others = [
        column
        for column in planner.free()
        if column is not item and column.could_be_ids and not column.is_moment
        if not determines(item.cells, column.cells)
    ]
    is_counter = _counts_from_one(item)
    wholes = [column for column in others if column.subject in _WHOLES]
    if is_counter and not (is_catalogued and item.is_named_id):
        scopes = [column for column in wholes if not is_catalogued or column.is_number]
        if not (scopes or is_catalogued or item.is_named_id):
            scopes = [column for column in others if _tells_repeats_apart(planner, item, column)]
            scopes = sorted(scopes, key=lambda column: len(column.values))[:1]
    elif is_catalogued or item.is_named_id:
        return
    else:
        scopes = [column for column in wholes if _share_under_several(item, column) > _MANY_SHARED]
    if scopes:
        positions = (*(column.position for column in scopes), item.position)
        yield Candidate(positions, strength, "its ids come again under another column's values")


def _counts_from_one(item: Profile) -> bool:
    """1, 2, 3, or `Episode 1`, `Episode 2`."""
    numbers = set(map(_number_in, item.values))
    return None not in numbers and not numbers.isdisjoint((0, 1))


def _number_in(label: str) -> int | None:
    match = _SMALL_NUMBER.fullmatch(label)
    return int(match[1]) if match else None


def _tells_repeats_apart(planner: Planner, item: Profile, column: Profile) -> bool:
    """Whether users seem to repeat items, and mostly no longer do once this id is joined on."""
    if column.subject in _OF_THE_EVENT or column.says(MEASURES) or naming_of(column, "user"):
        return False
    has_user = "user" in planner.columns
    users = planner.profile_of("user").cells if has_user else [""] * len(item.cells)
    rows = list(zip(users, item.cells, column.cells, strict=True))
    repeats = len(rows) - len({row[:2] for row in rows})
    repeats_left = len(rows) - len(set(rows))
    is_group = 2 * len(column.values) <= len(column.filled)
    scopes_with_first = {scope for _, label, scope in rows if _number_in(label) in (0, 1)}
    starts_again = len(scopes_with_first) > 1 and "0" not in scopes_with_first  # or it is a flag
    is_told_apart = repeats > 1 and repeats_left <= repeats / 20
    return (column.is_named_id or is_group) and starts_again and is_told_apart


def _share_under_several(item: Profile, column: Profile) -> float:
    scopes: defaultdict[str, set[str]] = defaultdict(set)
    for label, scope in zip(item.cells, column.cells, strict=True):
        scopes[label].add(scope)
    return sum(len(found) > 1 for found in scopes.values()) / len(scopes)
