"""Interaction logs: a row per event, or a line per user."""

from seqsel.base.bundled import PathLike
from seqsel.recommend.log import Log, log_from_events
from seqsel.tables.infer.vocabulary import LOG_ROLES
from seqsel.tables.previous.event_columns import LogOptions
from seqsel.tables.previous.events import read_events
from seqsel.tables.previous.opening import open_table
from seqsel.tables.previous.table import Hints, Table

LOG_FILES = ("ratings.dat", "ratings.csv", "u.data", "sequences.txt")


def read_log(
    path: PathLike,
    options: LogOptions | None = None,
    repeats: bool = False,
    keep_times: bool = False,
) -> Log:
    options = options or LogOptions()
    table = open_log(path, options)
    events = read_events(table, options)
    table.report()
    return log_from_events(
        *events, options.ties, options.seed, repeats=repeats, keep_times=keep_times
    )


def open_log(path: PathLike, options: LogOptions) -> Table:
    return open_table(
        path,
        Hints(LOG_ROLES, members=LOG_FILES, encoding=options.encoding).naming(options.chosen()),
    )
