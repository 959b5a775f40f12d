"""Which columns of a table are an event's user, item and time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from seqsel.base.errors import InputError, counted, listed
from seqsel.tables.columns import plain_name
from seqsel.tables.gathering import TEXT, TIME
from seqsel.tables.ids import Coded
from seqsel.tables.table import Table
from seqsel.tables.times import looks_like_clock, looks_like_date, sortable_times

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

    def chosen(self) -> dict[str, str]:
        named = {"user": self.user, "item": self.item, "time": None if self.time == NO_TIME else self.time}
        return {role: name for role, name in named.items() if name is not None}


def read_events(table: Table, options: LogOptions) -> tuple[Coded, Coded, Any]:
    """Each row's user and item, and something that sorts as its time does, or None."""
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
        raise table.fail(
            f"column 3 could be ratings or times; add {table.option('time', 3)} or {table.option('time', NO_TIME)}"
        )
    table.report()
    return users, items, times


def _assign_columns(table: Table, options: LogOptions) -> bool:
    """Returns whether the time column is a mere guess from its position."""
    names, columns, guessed = table.names, table.columns, False
    for role in ("user", "item"):
        if role not in columns:
            if names or not table.unassigned():
                found = listed(names, 20) if names else counted(table.width, "column")
                raise InputError(
                    f"{table.name}: cannot tell the {role} column among {found}; name it with {table.option(role)}"
                )
            columns[role] = table.unassigned()[0]
    free = table.unassigned()
    if options.time == NO_TIME:
        columns.pop("time", None)
    elif "time" not in columns and free:
        likely = [at for at in free if is_like_time(table, at)]
        if not names and not likely and len(free) <= 2:
            likely, guessed = free[-1:], len(free) == 1  # MovieLens has user, item, rating, time
        if len(likely) > 1 or not (names or likely):
            raise table.fail(
                f"cannot tell the time column; add {table.option('time')} or {table.option('time', NO_TIME)}"
            )
        columns |= {"time": likely[0]} if likely else {}
    if "time" not in columns:
        table.decisions.append("no time column, so rows are taken in file order")
    elif names and all(map(looks_like_clock, table.filled(columns["time"]))):
        dates = [at for at in free if plain_name(names[at]) in ("date", "day")]
        columns |= {"date": dates[0]} if dates else {}
    return guessed


def is_like_time(table: Table, position: int) -> bool:
    cells = table.filled(position)[:20]
    like = sum(bool(re.fullmatch(r"\d{9,19}([.,]\d+)?", cell)) or looks_like_date(cell) for cell in cells)
    return like > len(cells) / 2


def _times(table: Table, role: str, options: LogOptions) -> Any:
    column = table.raw(role)
    if not isinstance(column, Coded):
        with table.locating():
            return sortable_times(column)
    with table.locating(column):
        distinct = np.array(column.labels, object)
        return sortable_times(distinct, options.date_order, table.comma_is_decimal)[column.codes]


def _could_be_ratings(users: Coded, values: Any) -> bool:
    """Small numbers, unless they count up within each user."""
    if values.max() > 10:
        return False
    order = np.argsort(users.codes, kind="stable")
    return bool(((np.diff(users.codes[order]) == 0) & (np.diff(values[order]) <= 0)).any())
