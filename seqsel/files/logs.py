"""Interaction logs: a row per event, or a line per user."""

from seqsel.base.bundled import PathLike
from seqsel.recommend.log import Log, log_from_events
from seqsel.tables.events.read import read_events
from seqsel.tables.formats.reader import Reader
from seqsel.tables.infer.vocabulary import LOG_ROLES
from seqsel.tables.opening import open_table
from seqsel.tables.options import LogOptions

LOG_FILES = ("ratings.dat", "ratings.csv", "u.data", "sequences.txt")


def read_log(
    path: PathLike,
    options: LogOptions | None = None,
    repeats: bool = False,
    keep_times: bool = False,
) -> Log:
    options = options or LogOptions()
    users, items, times, ties, reading = read_events(open_log(path, options), options)
    reading.report()
    return log_from_events(
        users, items, times, ties, options.seed, repeats=repeats, keep_times=keep_times
    )


def open_log(path: PathLike, options: LogOptions) -> Reader:
    return open_table(path, options, LOG_ROLES, members=LOG_FILES)
