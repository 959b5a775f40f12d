"""Interaction logs: a row per event, or a line per user."""

import re
from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np

from seqsel.base.bundled import PathLike
from seqsel.base.errors import InputError, counted, listed, quoted
from seqsel.recommend.log import Log, log_from_events
from seqsel.tables.bulk import TEXT, TIME
from seqsel.tables.columns import LOG_ROLES, plain_name
from seqsel.tables.escapes import unescaped
from seqsel.tables.ids import Coded, relabel
from seqsel.tables.table import Table
from seqsel.tables.times import looks_like_clock, looks_like_date, sortable_times

LOG_FILES = ("ratings.dat", "ratings.csv", "u.data", "sequences.txt")
NO_TIME = "none"


@dataclass(frozen=True)
class LogOptions:
    user: str | None = None
    item: str | None = None
    time: str | None = None
    layout: str | None = None  # "table" or "sequences"
    date_order: str | None = None
    ties: str = "file"
    seed: int = 0


def read_log(path: PathLike, options: LogOptions | None = None) -> Log:
    options = options or LogOptions()
    named = {
        "user": options.user,
        "item": options.item,
        "time": None if options.time == NO_TIME else options.time,
    }
    chosen = {role: name for role, name in named.items() if name is not None}
    table = Table(path, LOG_ROLES, chosen, LOG_FILES)
    if options.layout == "sequences" or not (options.layout or chosen or options.time) and _is_line_per_user(table):
        return _read_lines(table)
    guessed_time = _assign_columns(table, options)
    table.read({"user": TEXT, "item": TEXT, "time": TIME, "date": TIME})
    users, items = table.ids("user"), table.ids("item")
    times = _times(table, "time", options) if "time" in table.columns else None
    if "date" in table.columns:
        day, clock = (
            np.unique(part, return_inverse=True)[1] for part in (_times(table, "date", options), np.asarray(times))
        )
        times = day * len(clock) + clock
    if guessed_time and _could_be_ratings(users, times):
        raise table.fail(f"column 3 could be ratings or times; add --time 3 or --time {NO_TIME}")
    table.report()
    del table  # its text is the largest thing in memory
    return log_from_events(users, items, times, options.ties, options.seed)


def _is_line_per_user(table: Table) -> bool:
    layout = table.layout
    if "user" in table.columns and "item" in table.columns and layout.names:
        return False
    users = layout.column(0)
    if len(set(users)) < len(users):
        return False
    if layout.width == 2 and layout.separator == "\t" and any(" " in cell for cell in layout.column(1)):
        table.split_on_spaces()  # user<tab>item item ...
        return True
    if layout.names:
        return sum(row.filled() > layout.width for row in layout.sample) > len(layout.sample) / 2
    if any(_is_like_time(table, at) for at in range(2, min(layout.width, 8))):
        if not _is_like_time(table, 1):
            return False
        if len({row.filled() for row in layout.sample}) == 1:
            raise table.fail(
                "this could be a row per event or a line per user; add --layout table or --layout sequences"
            )
    # Two columns read the same either way, and a table may name a user again further down.
    return layout.width > 2 or any(row.filled() != 2 for row in layout.sample)


def _read_lines(table: Table) -> Log:
    line_of: dict[str, int] = {}
    number: dict[str, int] = {}
    events, lengths = array("i"), []
    for row in table.rows(any_width=True):
        user, *items = row.cells[: row.filled()]
        if not (user and all(items)):
            raise InputError(f"{table.name}, line {row.line}: an id is empty")
        if line_of.setdefault(user, row.line) != row.line:
            raise InputError(
                f"{table.name}, lines {line_of[user]} and {row.line}: both start with the user {quoted(user)}; "
                "join them, or add --layout table if each row is one event"
            )
        events.extend([number.setdefault(item, len(number)) for item in items])
        lengths.append(len(items))
    if not events:
        raise table.fail("only one column; a log needs a user and an item on each line")
    table.columns.clear()
    table.decisions.append("a line per user")
    table.report()
    users = relabel(np.arange(len(lengths)).repeat(lengths), [unescaped(user) for user in line_of], "user")
    return log_from_events(users, relabel(np.array(events, np.int32), [unescaped(item) for item in number], "item"))


def _assign_columns(table: Table, options: LogOptions) -> bool:
    """Returns whether the time column is a mere guess from its position."""
    names, columns, guessed = table.layout.names, table.columns, False
    for role in ("user", "item"):
        if role not in columns:
            if names or not table.unassigned():
                found = listed(names, 20) if names else counted(table.layout.width, "column")
                raise InputError(f"{table.name}: cannot tell the {role} column among {found}; name it with --{role}")
            columns[role] = table.unassigned()[0]
    free = table.unassigned()
    if options.time == NO_TIME:
        columns.pop("time", None)
    elif "time" not in columns and free:
        likely = [at for at in free if _is_like_time(table, at)]
        if not names and not likely and len(free) <= 2:
            likely, guessed = free[-1:], len(free) == 1  # MovieLens has user, item, rating, time
        if len(likely) > 1 or not (names or likely):
            raise table.fail(f"cannot tell the time column; name it with --time, or add --time {NO_TIME}")
        columns |= {"time": likely[0]} if likely else {}
    if "time" not in columns:
        table.decisions.append("no time column, so rows are taken in file order")
    elif names and all(map(looks_like_clock, table.layout.column(columns["time"]))):
        dates = [at for at in free if plain_name(names[at]) in ("date", "day")]
        columns |= {"date": dates[0]} if dates else {}
    return guessed


def _is_like_time(table: Table, position: int) -> bool:
    cells = table.layout.column(position)[:20]
    like = sum(bool(re.fullmatch(r"\d{9,19}([.,]\d+)?", cell)) or looks_like_date(cell) for cell in cells)
    return like > len(cells) / 2


def _times(table: Table, role: str, options: LogOptions) -> Any:
    column = table.raw(role)
    if not isinstance(column, Coded):
        with table.locating():
            return sortable_times(column)
    with table.locating(column):
        distinct = np.array(column.labels, object)
        return sortable_times(distinct, options.date_order, table.layout.separator == ";")[column.codes]


def _could_be_ratings(users: Coded, values: Any) -> bool:
    """Small numbers, unless they count up within each user."""
    if values.max() > 10:
        return False
    order = np.argsort(users.codes, kind="stable")
    return bool(((np.diff(users.codes[order]) == 0) & (np.diff(values[order]) <= 0)).any())
