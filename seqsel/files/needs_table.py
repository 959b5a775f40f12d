"""A table of item,needs."""

from collections.abc import Collection, Iterable, Set

from seqsel.base.bundled import PathLike
from seqsel.base.errors import RowError, quoted
from seqsel.files.side_tables import SideOptions, asking_within_reach, open_side_table, report
from seqsel.tables.advice import Doubt
from seqsel.tables.infer.items.need_cells import (
    items_that_are_lists,
    lists_of_unknown_ids,
    members_of,
    offers_a_choice,
    unknown_ids_holding_known,
)
from seqsel.tables.infer.items.needs import UNLOCKS, plan_needs
from seqsel.tables.infer.vocabulary import NEED_ROLES
from seqsel.tables.load import Loaded, load
from seqsel.tables.values.odd_ids import odd_ids


def read_needs(
    path: PathLike, items: Collection[str] = (), options: SideOptions | None = None
) -> dict[str, list[str]]:
    """`items` are the ids that the table should be about."""
    options, given = options or SideOptions(), set(items)
    with asking_within_reach(options):
        reader = open_side_table(path, options, NEED_ROLES, given)
        plan = plan_needs(reader.sample, given)
        table = load(reader, plan)
    row_items = table.ids("item").texts()
    known = given.union(row_items)
    lists: dict[str, list[str]] = {item: [] for item in row_items}
    members: dict[str, list[str]] = {}  # of each distinct cell
    for role in plan.columns:
        if role != "item":
            members |= _members_by_cell(table, role, known)
            for item, cell in zip(row_items, table.texts(role).texts(), strict=True):
                lists[item] += members[cell]
    table.reading.doubts += items_that_are_lists(lists, given)
    table.reading.doubts += _doubts_about(members, known)
    report(table.reading, options)
    return _turned_round(lists) if plan.layout == UNLOCKS else lists


def _members_by_cell(table: Loaded, role: str, known: Set[str]) -> dict[str, list[str]]:
    column = table.texts(role)
    members = {cell: members_of(cell, known) for cell in column.labels}
    with table.reading.locating(column):
        for code, cell in enumerate(column.labels):
            _refuse_choices(members[cell], code, known)
    return members


def _refuse_choices(members: Iterable[str], code: int, known: Set[str]) -> None:
    for member in members:
        if offers_a_choice(member, known):
            cause = f"{quoted(member)} offers a choice, but either-or needs are not supported"
            raise RowError([code], f"{cause}; keep one of the ids")


def _doubts_about(members: dict[str, list[str]], known: Set[str]) -> list[Doubt]:
    listed = dict.fromkeys(member for cell in members.values() for member in cell)
    unknown = [member for member in listed if member not in known]
    holding_known = list(unknown_ids_holding_known(unknown, known))
    return holding_known or odd_ids(unknown, "need") or list(lists_of_unknown_ids(members, known))


def _turned_round(unlocked: dict[str, list[str]]) -> dict[str, list[str]]:
    needs: dict[str, list[str]] = {}
    for needed, items in unlocked.items():
        for item in items:
            needs.setdefault(item, []).append(needed)
    return needs
