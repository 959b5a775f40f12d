"""A log with a line for each user: `user item item ...`."""

from array import array
from collections.abc import Iterator

import numpy as np

from seqsel.base.errors import InputError, numbered, quoted
from seqsel.tables.infer.vocabulary import LOG_ROLES, find_columns
from seqsel.tables.previous.delimited import TextTable
from seqsel.tables.previous.event_columns import NO_USER, LogOptions
from seqsel.tables.previous.gathering import TEXT
from seqsel.tables.previous.profiles import Profile
from seqsel.tables.previous.table import Table
from seqsel.tables.values.escapes import unescaped
from seqsel.tables.values.ids import DictionaryColumn, relabel

_COLUMNS_JUDGED = 8


def is_line_per_user(table: Table, options: LogOptions) -> bool:
    lengths = _lengths(table)
    is_longer_than_header = sum(length > table.width for length in lengths) > len(lengths) / 2
    if options.layout == "table" or options.chosen() or options.times or options.where:
        return False
    first = [Profile(table, at) for at in range(min(table.width, _COLUMNS_JUDGED))]
    if table.names:
        is_event_table = find_columns(table.names, LOG_ROLES).keys() >= {"user", "item"}
        if options.layout:
            return is_longer_than_header or not (
                table.width <= 2 or is_event_table or any(p.is_list for p in first)
            )
        return (
            is_longer_than_header
            and not is_event_table
            and len(first[0].values) == len(first[0].filled)
        )
    if any(profile.is_list for profile in first):
        return False
    if not options.layout and (
        options.user == NO_USER or len(first[0].values) < len(first[0].filled)
    ):
        return False
    if isinstance(table, TextTable) and table.width == 2 and table.layout.separator == "\t":
        if any(" " in cell for cell in first[1].filled):
            table.split_on_spaces()  # user<tab>item item ...
            return True
    if options.layout:
        return table.width > 2 or max(lengths, default=0) > 2 or options.user == NO_USER
    is_even = len(set(lengths)) == 1
    if any(p.is_date for p in first) or (
        any(p.is_moment for p in first[2:]) and not first[1].is_moment
    ):
        return False
    if (
        is_even
        and table.width > 2
        and any(profile.is_moment or profile.is_measure for profile in first)
    ):
        remedy = f"add {table.option('layout', 'table')} or {table.option('layout', 'sequences')}"
        raise table.fail(f"this could be a row per event or a line per user; {remedy}")
    # Two columns read the same either way, and a table may name a user again further down.
    return table.width > 2 or set(lengths) != {2}


def read_user_lines(table: Table, options: LogOptions) -> tuple[DictionaryColumn, DictionaryColumn]:
    """Each event's user and item. With no user column, each line is a user of its own."""
    line_of: dict[str, int] = {}
    number: dict[str, int] = {}
    events, lengths = array("i"), list[int]()
    for line, cells in _lines(table):
        user, *items = [str(len(lengths)), *cells] if options.user == NO_USER else cells
        if not (user and all(items)):
            raise _fault(table, [line], "an id is empty")
        if line_of.setdefault(user, line) != line:
            remedy = f"join them, or add {table.option('layout', 'table')} if each row is one event"
            raise _fault(
                table, [line_of[user], line], f"both start with the user {quoted(user)}; {remedy}"
            )
        events.extend([number.setdefault(item, len(number)) for item in items])
        lengths.append(len(items))
    if not events:
        remedy = f"add {table.option('user', NO_USER)} if these are one person's items"
        raise table.fail(
            f"only one column; a log needs a user and an item on each line, or {remedy}"
        )
    table.decisions.append("a line per user")
    as_typed = unescaped if isinstance(table, TextTable) else str
    users = relabel(
        np.arange(len(lengths)).repeat(lengths), [as_typed(user) for user in line_of], "user"
    )
    return users, relabel(np.array(events, np.int32), [as_typed(item) for item in number], "item")


def _lengths(table: Table) -> list[int]:
    if isinstance(table, TextTable):
        return [row.filled() for row in table.layout.sample]
    return [
        len(_trimmed(list(row))) for row in zip(*map(table.sample, range(table.width)), strict=True)
    ]


def _lines(table: Table) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, after its line or, in a table that has no lines, its number."""
    if isinstance(table, TextTable):
        yield from ((row.line, row.cells[: row.filled()]) for row in table.rows(any_width=True))
        return
    chunks = table.chunks(dict.fromkeys(range(table.width), TEXT))
    rows = (
        row
        for chunk in chunks
        for row in zip(*(chunk[at].texts() for at in range(table.width)), strict=True)
    )
    yield from ((number, _trimmed(list(row))) for number, row in enumerate(rows, 1) if any(row))


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fault(table: Table, lines: list[int], cause: str) -> InputError:
    return InputError(
        f"{table.name}, {numbered('line' if isinstance(table, TextTable) else 'row', lines)}: {cause}"
    )
