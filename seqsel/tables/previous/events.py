"""A table read as events, with the doubts that only the whole of it can raise."""

from typing import Any, NamedTuple

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.errors import InputError, RowError, counted, listed, quoted
from seqsel.tables.infer.vocabulary import LOG_ROLES
from seqsel.tables.previous.event_columns import (
    NO_USER,
    LogOptions,
    assign_event_columns,
    filters,
    find_header,
)
from seqsel.tables.previous.gathering import TEXT, TIME
from seqsel.tables.previous.profiles import Profile, free_profiles
from seqsel.tables.previous.table import Table
from seqsel.tables.previous.time_columns import NO_TIME, month_numbers
from seqsel.tables.previous.user_lines import is_line_per_user, read_user_lines
from seqsel.tables.values.ids import DictionaryColumn
from seqsel.tables.values.lists import Splitter, bracketed, exploded
from seqsel.tables.values.times import sortable_times

_NOBODY = "na n/a #n/a nan null none nil \\n - ? undefined unknown anonymous anon guest notset missing".split()
# How many times the busiest real user's rows make such a word suspect. User 0 is often somebody.
_CROWD, _CROWD_IF_NUMBER = 3, 10
_ENOUGH_EVENTS = 20  # to call a pattern no chance


class Events(NamedTuple):
    users: DictionaryColumn
    items: DictionaryColumn
    times: Any = None  # something that sorts as the time does


def read_events(table: Table, options: LogOptions) -> Events:
    if not table.width or not table.sample(0):
        raise InputError(f"{table.name}: the log has no events")
    find_header(table)
    if is_line_per_user(table, options):
        events = Events(*read_user_lines(table, options))
    else:
        events = _read_rows(table, options, assign_event_columns(table, options))
    table.doubt_lookalikes(events.items.labels)
    return events


def _read_rows(table: Table, options: LogOptions, split: Splitter | None) -> Events:
    where, time_roles = (
        filters(table, options),
        [role for role in table.columns if role.startswith("time")],
    )
    table.read({"user": TEXT, "item": TEXT, **dict.fromkeys(time_roles, TIME)}, where)
    _account_for_filters(table, where)
    _skip_rows_of_nobody(table)
    if "user" in table.columns:
        users = table.ids("user")
    else:
        rows = len(table.raw("item").codes)
        users = DictionaryColumn(np.zeros(rows, np.int32), [NO_USER])
        if split and not time_roles:
            users = DictionaryColumn(
                np.arange(rows, dtype=np.int32), [str(row) for row in range(rows)]
            )
    if split:
        events = _from_lists(table, options, users, split, time_roles)
    else:
        events = Events(
            users,
            table.ids("item"),
            _in_turn([_times(table, role, options) for role in time_roles]),
        )
    _check_time(table, options, events)
    _doubt_users(table, options, events.users)
    _doubt_items(table, options, events)
    table.gathered = table.gathered._replace(columns={})  # the caller may now free each column
    return events


def _account_for_filters(table: Table, where: dict[int, set[str]]) -> None:
    if (kept := table.gathered.kept) is None:
        return
    if not len(kept):
        held = [
            f"{table.called(at)} has {listed(list(dict.fromkeys(table.sample(at))), 8)}"
            for at in where
        ]
        raise InputError(f"{table.name}: no row meets {table.option('where')}; {'; '.join(held)}")
    table.decisions.append(
        f"kept {len(kept):,} of {counted(table.gathered.rows, 'row')} by {table.option('where')}"
    )


def _skip_rows_of_nobody(table: Table) -> None:
    if "user" not in table.columns or "" not in (users := table.raw("user")).labels:
        return
    if len(users.labels) == 1:
        raise table.fail(
            f"no row has a user; {_other_users(table)}, or add {table.option('user', NO_USER)}"
        )
    known = users.codes != users.labels.index("")
    skipped = counted(len(known) - int(known.sum()), "row")
    table.doubts.append(f"skipped {skipped} with no user; to use them, {_other_users(table)}")
    table.keep(known)


def _other_users(table: Table) -> str:
    visits = [
        p
        for p in free_profiles(table)
        if p.subject in (*LOG_ROLES["user"], "invoice", "visit", "order")
    ]
    if visits := [profile for profile in visits if profile.could_be_ids]:
        return f"add {table.choice('user', visits[0].position)}"
    return f"name another column with {table.option('user')}"


def _from_lists(
    table: Table,
    options: LogOptions,
    users: DictionaryColumn,
    split: Splitter,
    time_roles: list[str],
) -> Events:
    with table.locating():
        items, lengths = exploded(table.raw("item"), split)
    if not len(items.codes):
        raise table.fail("every list is empty, so the log has no events")
    parts = []
    for role in time_roles:
        if not Profile(table, table.columns[role]).is_list:
            parts.append(_times(table, role, options).repeat(lengths))
            continue
        with table.locating():
            times, counts = exploded(table.raw(role), bracketed)
            if (counts != lengths).any():
                raise RowError(
                    [int((counts != lengths).argmax())],
                    "the lists of items and of times differ in length",
                )
            try:
                parts.append(
                    sortable_times(np.array(times.labels, object), options.date_order)[times.codes]
                )
            except RowError as error:
                rows = np.arange(len(lengths)).repeat(lengths)
                raise RowError(
                    [rows[(times.codes == at).argmax()] for at in error.rows], error.cause
                ) from None
    table.decisions.append("a list of items in each row")
    return Events(
        DictionaryColumn(users.codes.repeat(lengths), users.labels), items, _in_turn(parts)
    )


def _times(table: Table, role: str, options: LogOptions) -> Any:
    column = table.raw(role)
    if not isinstance(column, DictionaryColumn):
        with table.locating():
            return sortable_times(column)
    with table.locating(column):
        labels = month_numbers(column.labels) if "time 2" in table.columns else column.labels
        return sortable_times(np.array(labels, object), options.date_order, table.comma_is_decimal)[
            column.codes
        ]


def _in_turn(parts: list[Any]) -> Any:
    """One key that sorts by each part in turn."""
    key: Any = parts[0] if parts else None
    for part in parts[1:]:
        (_, coarse), (values, fine) = (
            np.unique(column, return_inverse=True) for column in (key, part)
        )
        key = coarse * len(values) + fine
    return key


def _check_time(table: Table, options: LogOptions, events: Events) -> None:
    if events.times is None or options.times:
        return
    time, users = Profile(table, table.columns["time"]), events.users.codes
    if not table.names and time.is_like_rating and not _counts_up(users, events.times):
        remedy = f"add {table.choice('time', time.position)} or {table.option('time', NO_TIME)}"
        raise table.fail(f"{table.called(time.position)} could be ratings or times; {remedy}")
    if len(users) - len(events.users.labels) >= _ENOUGH_EVENTS and _is_decided_by(
        users, events.times
    ):
        remedy = f"name another with {table.option('time')}, or add {table.option('time', NO_TIME)}"
        table.doubts.append(
            f"{table.called(time.position)} never changes within a user, so orders nothing; {remedy}"
        )


def _counts_up(users: Ints, values: Any) -> bool:
    order = np.argsort(users, kind="stable")
    return not ((np.diff(users[order]) == 0) & (np.diff(values[order]) <= 0)).any()


def _doubt_users(table: Table, options: LogOptions, users: DictionaryColumn) -> None:
    if options.user is not None or "user" not in table.columns:
        return
    counts, column = np.bincount(users.codes), table.columns["user"]
    busiest = int(counts.argmax())
    label, others = users.labels[busiest], np.delete(counts, busiest)
    word = label.casefold().strip("()<>[]").replace(" ", "")
    crowd = (
        _CROWD
        if word in _NOBODY
        else _CROWD_IF_NUMBER
        if word == "-1" or not word.strip("0-.")
        else np.inf
    )
    if counts[busiest] >= crowd * others.max(initial=1):
        cause = f"{counted(int(counts[busiest]), 'row')} are taken as one user, {quoted(label)}, who may be many"
        table.doubts.append(
            f"{cause}; {_other_users(table)}, or keep them with {table.choice('user', column)}"
        )
    elif counts[busiest] == 1 and len(counts) >= _ENOUGH_EVENTS:
        cause = f"no user has two events, so {table.called(column)} may not be the user"
        table.doubts.append(f"{cause}; {_other_users(table)}")


def _doubt_items(table: Table, options: LogOptions, events: Events) -> None:
    users, items, _ = events
    if options.item is None and len(users.labels) > 1 and len(items.codes) >= _ENOUGH_EVENTS:
        if _is_decided_by(items.codes, users.codes):
            cause = f"no two users share an item, so {table.called(table.columns['item'])} may not be the item"
            table.doubts.append(f"{cause}; name the items' column with {table.option('item')}")


def _is_decided_by(keys: Ints, values: Any) -> bool:
    """Whether rows with the same key have the same value. The first rows nearly always show that they do not."""
    for rows in (slice(100_000), slice(None)):
        one = np.empty(keys[rows].max() + 1, values.dtype)
        one[keys[rows]] = values[rows]
        if (one[keys[rows]] != values[rows]).any():
            return False
    return True
