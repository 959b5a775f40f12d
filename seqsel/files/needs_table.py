"""A table of item,needs: which column is which, and the lists in its cells."""

import re
from collections.abc import Collection

from seqsel.base.bundled import PathLike
from seqsel.base.errors import RowError, listed, quoted
from seqsel.tables.infer.vocabulary import NEED_ROLES, NEED_WORDS, subject_of, words_of
from seqsel.tables.previous.delimited import TextTable
from seqsel.tables.previous.edge_columns import end_named
from seqsel.tables.previous.gathering import TEXT
from seqsel.tables.previous.opening import open_table
from seqsel.tables.previous.profiles import unlike_first_row
from seqsel.tables.previous.table import Hints, Table
from seqsel.tables.values.lists import bracketed, split_at

_NOTHING = ("none", "-", "–", "—", "na", "n/a", "nan", "null")
_NOT_IDS = (
    "count",
    "num",
    "n",
    "has",
    "is",
    "type",
    "kind",
    "hours",
    "credits",
)  # as in `prerequisite_count`
_REMEDY = "name the columns item and needs"


def read_needs(
    path: PathLike, items: Collection[str] = (), encoding: str | None = None
) -> dict[str, list[str]]:
    """`items` are the ids that the table should be about."""
    table, known = open_table(path, Hints(NEED_ROLES, encoding=encoding)), set(items)
    if isinstance(table, TextTable) and table.names is None:
        first_row = unlike_first_row(table)
        if known.isdisjoint(first_row) and any(
            end_named(name) or _names_an_item(name) for name in first_row
        ):
            table.take_header()
    _assign_columns(table, known)
    table.read(dict.fromkeys(table.columns, TEXT))
    needing = table.ids("item")
    known.update(needing.labels)
    needs: dict[str, list[str]] = {label: [] for label in needing.labels}
    for role in [role for role in table.columns if role != "item"]:
        column = table.raw(role)
        with table.locating(column):
            members = [
                _members(cell, code, known, table) for code, cell in enumerate(column.labels)
            ]
        for item, cell in zip(needing.codes.tolist(), column.codes.tolist(), strict=True):
            needs[needing.labels[item]] += members[cell]
    table.report()
    return needs


def _names_an_item(name: str) -> bool:
    return subject_of(name)[0] in NEED_ROLES["item"]


def _assign_columns(table: Table, known: set[str]) -> None:
    if table.names is None:
        if table.width != 2:
            raise table.fail(f"cannot tell the item and needs columns; add a header and {_REMEDY}")
        table.columns = {"item": 0, "needs": 1}
        return
    names = table.names
    free = [at for at in table.unassigned() if set(words_of(names[at])).isdisjoint(_NOT_IDS)]
    end = {at: found[0] for at in free if (found := end_named(names[at]))}
    telling = [at for at in end if not set(words_of(names[at])).isdisjoint(NEED_WORDS)]
    needed, needing = (
        [at for at in telling or end if end[at] == side] for side in ("source", "target")
    )
    others = [at for at in free if at not in needed + needing]
    is_sure = bool(telling)
    if not needed and not needing:
        if len(free) != 2:
            raise table.fail(
                f"cannot tell the item and needs columns among {listed(names, 12)}; {_REMEDY}"
            )
        needing, needed = free[:1], free[1:]
    if not (is_numbered := len({re.sub(r"[\W_]*\d+$", "", names[at]) for at in needed}) == 1):
        needed = [_one_of(table, needed or others, known, "needs")]
    item = _one_of(table, needing or others, known, "item")
    more = {f"needs {place}": at for place, at in enumerate(needed[1:] if is_numbered else [], 2)}
    table.columns = {"item": item, "needs": needed[0], **more}
    if not is_sure:
        reading = f"each {table.called(item)} is taken to need its {table.called(needed[0])}"
        table.doubts.append(f"{reading}; to be sure, {_REMEDY}")


def _one_of(table: Table, candidates: list[int], known: set[str], role: str) -> int:
    """The column that is named as the role, or else holds the most ids of the graph."""
    names = table.names or []

    def claim(at: int) -> tuple[bool, int, bool]:
        held = {
            part.strip(" '\"")
            for cell in table.filled(at)
            for part in [cell, *re.split(r"[;|,\[\]]", cell)]
        }
        return names[at].casefold() == role, len(held & known), _names_an_item(names[at])

    claims = [claim(at) for at in candidates]
    if not claims or claims.count(max(claims)) > 1:
        among = listed([names[at] for at in candidates] or names, 12)
        raise table.fail(f"cannot tell the {role} column among {among}; {_REMEDY}")
    return candidates[claims.index(max(claims))]


def _members(cell: str, code: int, known: set[str], table: Table) -> list[str]:
    """The ids in a cell. A known id stays whole, whatever marks it holds."""
    if cell in known:
        return [cell]
    if not cell or cell.casefold() in _NOTHING:
        return []
    parts = bracketed(cell)
    if parts is None:
        mark = next((mark for mark in "\n;|," if mark in cell), "\n")
        parts = split_at(mark)(cell) or []
        if (
            mark == ","
            and known.isdisjoint(parts)
            and not any("as a list" in doubt for doubt in table.doubts)
        ):
            table.doubts.append(
                f"{quoted(cell)} is read as a list; if it is one id, give it a row of its own"
            )
    return [member for part in filter(None, parts) for member in _joined_ids(part, code, known)]


def _joined_ids(text: str, code: int, known: set[str]) -> list[str]:
    """Words and spaces part ids only if those are known, since ids hold them too."""
    if text in known:
        return [text]
    if re.fullmatch(r"\d+\.0", text):  # how pandas writes whole numbers in a column with a gap
        return [text.removesuffix(".0")]
    for joint in (r"(?i)(?:^|\s)and\s|[&+]", r"\s"):
        if known.issuperset(
            parts := [part.strip() for part in re.split(joint, text) if part.strip()]
        ):
            return parts
    if not known.isdisjoint(part.strip(" ()") for part in re.split(r"(?i)(?:^|\s)or\s", text)):
        raise RowError(
            [code],
            f"{quoted(text)} offers a choice, but an item needs all that is listed; keep one",
        )
    return [text]
