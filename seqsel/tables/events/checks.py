"""Doubts that only all of a log's rows can raise. The first rows nearly always dispel them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.errors import counted, quoted
from seqsel.tables.advice import Doubt
from seqsel.tables.events.skipped_rows import other_user
from seqsel.tables.infer.logs.names import is_placeholder
from seqsel.tables.infer.logs.planning import roles_like
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.options import NONE, LogOptions
from seqsel.tables.reading import Reading
from seqsel.tables.values.ids import DictionaryColumn

_BLOCK = 100_000  # rows
_ENOUGH_EVENTS = 20  # to call a pattern no chance
# How many times the busiest other user's rows make a placeholder suspect. User 0 is often somebody.
_CROWD = 3
_CROWD_IF_NUMBER = 10
_STRAY_RISES = 0.02  # of the falls in time, in a file that still counts as newest first


def check_time(reading: Reading, options: LogOptions, users: DictionaryColumn, times: Any) -> None:
    """A column that was not stated may hold ratings, or be the same for all of a user's events."""
    plan, sample = reading.plan, reading.plan.sample
    if options.times or sample.kind == "log":
        return
    position = plan.position("time")
    keys = [sample.key(plan.position(role)) for role in roles_like(plan, "time")]
    kept = {"time": keys if len(keys) > 1 else keys[0]}
    could_be_ratings = not sample.names and Profile(sample, position).is_like_rating
    if could_be_ratings and not _counts_up(users.codes, times):
        cause = f"{sample.called(position)} could be ratings or times"
        raise reading.question(Doubt(cause, (dict(kept), {"time": NONE})))
    has_enough_steps = len(users.codes) - len(users.labels) >= _ENOUGH_EVENTS
    if has_enough_steps and _determines(users, times):
        cause = f"{sample.called(position)} never changes within a user, so orders nothing"
        reading.doubts.append(Doubt(cause, ({"time": NONE},), "name another column as the time"))


def check_ties(
    reading: Reading,
    options: LogOptions,
    users: DictionaryColumn,
    items: DictionaryColumn,
    times: Any,
) -> None:
    """In a file that runs newest first, events at the same time probably do so too."""
    if options.ties is not None or reading.plan.sample.kind == "log":
        return
    if _has_ties_newest_first(users.codes, items.codes, times):
        cause = "the rows run newest first, so events that tie in time may come out backwards"
        reading.doubts.append(Doubt(cause, ({"ties": "reverse"}, {"ties": "file"})))


def check_users(reading: Reading, options: LogOptions, users: DictionaryColumn) -> None:
    """A placeholder such as `guest` may have most of the rows, or nobody may have two."""
    plan = reading.plan
    if options.user is not None or "user" not in plan.columns or plan.sample.kind == "log":
        return
    position = plan.position("user")
    counts = _counts(users)
    busiest = int(counts.argmax())
    label, rows = users.labels[busiest], int(counts[busiest])
    if rows >= _crowd_factor(label) * np.delete(counts, busiest).max(initial=1):
        cause = f"{counted(rows, 'row')} are taken as one user, {quoted(label)}, who may be many"
    elif rows == 1 and len(counts) >= _ENOUGH_EVENTS:
        cause = f"no user has two events, so {plan.sample.called(position)} may not be the user"
    else:
        return
    reading.doubts.append(Doubt(cause, (other_user(plan), {"user": plan.sample.key(position)})))


def check_items(
    reading: Reading, options: LogOptions, users: DictionaryColumn, items: DictionaryColumn
) -> None:
    """What no two users share is more likely a session or a click."""
    if options.items or len(users.labels) == 1 or len(items.codes) < _ENOUGH_EVENTS:
        return
    if _determines(items, users.codes):
        sample, position = reading.plan.sample, reading.plan.position("item")
        cause = f"no two users share an item, so {sample.called(position)} may not be the item"
        offer = {"item": sample.key(position)}
        reading.doubts.append(Doubt(cause, (dict(offer),), "name another column as the item"))


def _crowd_factor(user: str) -> float:
    if is_placeholder(user):
        return _CROWD
    is_zero_or_minus_one = user == "-1" or not user.strip("0-.")
    return _CROWD_IF_NUMBER if is_zero_or_minus_one else np.inf


def _counts(column: DictionaryColumn) -> Ints:
    """`bincount` would copy all the codes to 64 bits."""
    counts = np.zeros(len(column.labels), np.int64)
    np.add.at(counts, column.codes, 1)
    return counts


def _counts_up(users: Ints, values: Any) -> bool:
    earlier, later = _successive_rows(users)
    return bool((values[later] > values[earlier]).all())


def _determines(keys: DictionaryColumn, values: Any) -> bool:
    """Whether rows with the same key have the same value."""
    value_of = np.empty(len(keys.labels), values.dtype)
    for rows in (slice(_BLOCK), slice(None)):
        value_of[keys.codes[rows]] = values[rows]
        if (value_of[keys.codes[rows]] != values[rows]).any():
            return False
    return True


def _has_ties_newest_first(users: Ints, items: Ints, times: Any) -> bool:
    """Whether times fall within each user or through the file, and some user's items tie."""
    rises = falls = ties = 0
    for block in _blocks(len(users)):
        earlier, later = _successive_rows(users[block])
        when, what = times[block], items[block]
        rises += int((when[later] > when[earlier]).sum())
        falls += int((when[later] < when[earlier]).sum())
        ties += int(((when[later] == when[earlier]) & (what[later] != what[earlier])).sum())
        if rises > _STRAY_RISES * falls:
            return False
        if ties and (falls or _only_falls(when)):
            return True
    return False


def _only_falls(times: Any) -> bool:
    """With two falls at least, since two users' rows come in either order by chance."""
    return not (times[1:] > times[:-1]).any() and int((times[1:] < times[:-1]).sum()) > 1


def _blocks(rows: int) -> Iterator[slice]:
    return (slice(first, first + _BLOCK + 1) for first in range(0, rows, _BLOCK))


def _successive_rows(users: Ints) -> tuple[Ints, Ints]:
    """Each row whose user has a next one, and that next row."""
    order = np.argsort(users, kind="stable")
    is_same_user = users[order[1:]] == users[order[:-1]]
    return order[:-1][is_same_user], order[1:][is_same_user]
