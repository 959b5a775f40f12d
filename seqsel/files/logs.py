"""Interaction logs: a row per event, or a line per user."""

from array import array

import numpy as np

from seqsel.base.bundled import PathLike
from seqsel.base.errors import InputError, quoted
from seqsel.recommend.log import Log, log_from_events
from seqsel.tables.columns import LOG_ROLES
from seqsel.tables.delimited import TextTable
from seqsel.tables.escapes import unescaped
from seqsel.tables.events import LogOptions, is_like_time, read_events
from seqsel.tables.ids import relabel
from seqsel.tables.table import Hints

LOG_FILES = ("ratings.dat", "ratings.csv", "u.data", "sequences.txt")


def read_log(path: PathLike, options: LogOptions | None = None) -> Log:
    options = options or LogOptions()
    chosen = options.chosen()
    table = TextTable(path, Hints(LOG_ROLES, members=LOG_FILES).naming(chosen))
    table.find(LOG_ROLES, chosen)
    if options.layout == "sequences" or not (options.layout or chosen or options.time) and _is_line_per_user(table):
        return _read_lines(table)
    events = read_events(table, options)
    del table  # its text is the largest thing in memory
    return log_from_events(*events, options.ties, options.seed)


def _is_line_per_user(table: TextTable) -> bool:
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
    if any(is_like_time(table, at) for at in range(2, min(layout.width, 8))):
        if not is_like_time(table, 1):
            return False
        if len({row.filled() for row in layout.sample}) == 1:
            raise table.fail(
                "this could be a row per event or a line per user; add --layout table or --layout sequences"
            )
    # Two columns read the same either way, and a table may name a user again further down.
    return layout.width > 2 or any(row.filled() != 2 for row in layout.sample)


def _read_lines(table: TextTable) -> Log:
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
