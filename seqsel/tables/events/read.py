"""From a reader to each event's user, item and time."""

from typing import Any, NamedTuple

import numpy as np

from seqsel.tables.events import checks
from seqsel.tables.events.joined_ids import joined_ids
from seqsel.tables.events.lists import explode_lists
from seqsel.tables.events.skipped_rows import advise_on_skipped_rows
from seqsel.tables.events.sort_keys import in_turn, times_of
from seqsel.tables.events.user_lines import split_user_lines
from seqsel.tables.formats.reader import Reader
from seqsel.tables.infer.logs.layout import SEQUENCES, lines_have_users
from seqsel.tables.infer.logs.planning import LISTS, plan_log, roles_like
from seqsel.tables.load import Loaded, load
from seqsel.tables.options import NONE, LogOptions
from seqsel.tables.reading import Reading
from seqsel.tables.values.ids import DictionaryColumn
from seqsel.tables.values.odd_ids import odd_ids

_Columns = tuple[DictionaryColumn, DictionaryColumn, Any]  # users, items and times


class Events(NamedTuple):
    users: DictionaryColumn
    items: DictionaryColumn
    times: Any  # something that sorts as the time does; None for the file's order
    ties: str  # one of TIES: what to do with a user's events at the same time
    reading: Reading


def read_events(reader: Reader, options: LogOptions) -> Events:
    plan = plan_log(reader.sample, options)
    loaded = load(reader, plan)
    reading = loaded.reading
    advise_on_skipped_rows(reading)
    if plan.layout == SEQUENCES:
        users, items = split_user_lines(loaded, lines_have_users(plan.sample, options))
        times = None
    else:
        read_rows = _from_lists if plan.layout == LISTS else _from_rows
        users, items, times = read_rows(loaded, options)
        checks.check_users(reading, options, users)
        checks.check_items(reading, options, users, items)
    loaded.release()
    reading.doubts += odd_ids(users.labels, "user") + odd_ids(items.labels, "item")
    return Events(users, items, times, options.ties or "file", reading)


def _from_rows(loaded: Loaded, options: LogOptions) -> _Columns:
    reading = loaded.reading
    users, items = _users(loaded), _items(loaded)
    times = in_turn([times_of(loaded, role) for role in roles_like(reading.plan, "time")])
    if times is not None:
        checks.check_time(reading, options, users, times)
        checks.check_ties(reading, options, users, items, times)
    return users, items, times


def _from_lists(loaded: Loaded, options: LogOptions) -> _Columns:
    columns = loaded.reading.plan.columns
    if "user" in columns or "time" in columns:
        users = _users(loaded)
    else:
        labels = [str(row) for row in range(loaded.rows)]
        users = DictionaryColumn(np.arange(loaded.rows, dtype=np.int32), labels)
    items, lengths, times = explode_lists(loaded)
    users = DictionaryColumn(users.codes.repeat(lengths), users.labels)
    if times is not None and "time" in columns:
        checks.check_time(loaded.reading, options, users, times)
    return users, items, times


def _users(loaded: Loaded) -> DictionaryColumn:
    if "user" in loaded.reading.plan.columns:
        return loaded.ids("user")
    return DictionaryColumn(np.zeros(loaded.rows, np.int32), [NONE])


def _items(loaded: Loaded) -> DictionaryColumn:
    roles = roles_like(loaded.reading.plan, "item")
    if len(roles) == 1:
        return loaded.ids("item")
    return joined_ids([loaded.texts(role) for role in roles])
