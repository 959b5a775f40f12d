"""An interaction log in memory: each user's distinct items, in time order."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seqsel.base.compiled import Flags, Ints, kernel, sparing_the_compiler
from seqsel.base.errors import InputError, counted
from seqsel.base.notes import note
from seqsel.base.rows import gather, offsets
from seqsel.tables.ids import Coded, label_of, labels_of, relabel

TIES = ("file", "shuffle")
_SMALL = 100_000  # events that plain Python walks in a tenth of a second


@dataclass(frozen=True)
class Sequences:
    """Sequence s is `events[start[s]:start[s + 1]]`."""

    start: Ints
    events: Ints

    def __len__(self) -> int:
        return len(self.start) - 1

    def lengths(self) -> Ints:
        return np.diff(self.start)

    def take(self, which: Ints) -> "Sequences":
        return self._spans(self.start[which], self.start[which + 1])

    def cut(self, lengths: Ints) -> tuple["Sequences", "Sequences"]:
        """The first `lengths` events of each sequence, and the rest."""
        middle = self.start[:-1] + lengths
        return self._spans(self.start[:-1], middle), self._spans(middle, self.start[1:])

    def renumbered(self, number: Ints) -> "Sequences":
        """Item i becomes `number[i]`, or is dropped if that is negative."""
        events = number[self.events].astype(np.int32, copy=False)
        return Sequences(self.start, events).where(events >= 0)

    def where(self, keep: Flags) -> "Sequences":
        return self if keep.all() else Sequences(offsets(keep)[self.start], self.events[keep])

    def without_repeats(self, item_count: int) -> "Sequences":
        first = np.empty(len(self.events), bool)
        with sparing_the_compiler(len(first) <= _SMALL):
            _mark_first(self.start, self.events, np.full(item_count, -1), first)
        return self.where(first)

    def _spans(self, first: Ints, last: Ints) -> "Sequences":
        start, indices = gather(first, last)
        return Sequences(start, self.events[indices])


@dataclass(frozen=True)
class Log:
    users: list[str]
    items: list[str]
    sequences: Sequences
    timed: bool = False  # whether the order came from times, not just from the file

    def sizes(self) -> str:
        return f"{len(self.users):,} users, {len(self.items):,} items, {len(self.sequences.events):,} events"

    def of_users(self, which: Ints) -> "Log":
        return replace(self, users=[self.users[user] for user in which.tolist()], sequences=self.sequences.take(which))

    def by_popularity(self) -> tuple["Log", Ints]:
        """Only the items that occur, the most frequent first, and each old item's new number or -1.

        Ties go by first use in this log, so that nothing outside it, such as a test user, has a say.
        """
        events = self.sequences.events
        counts, first_use = (
            np.bincount(events, minlength=len(self.items)),
            np.full(len(self.items), len(events)),
        )
        np.minimum.at(first_use, events, np.arange(len(events)))
        order = np.lexsort((first_use, -counts))[: np.count_nonzero(counts)]
        number = np.full(len(self.items), -1, np.int32)
        number[order] = np.arange(len(order))
        items = [self.items[item] for item in order.tolist()]
        return replace(self, items=items, sequences=self.sequences.renumbered(number)), number


def log_from_events(users: Coded, items: Coded, times: Any = None, ties: str = "file", seed: int = 0) -> Log:
    """From a row per event. `times` is any sortable array; without it, rows are in time order."""
    if not len(users.codes):
        raise InputError("the log has no events")
    order = _time_order(users.codes, times, np.random.default_rng(seed) if ties == "shuffle" else None)
    sequences = Sequences(offsets(np.bincount(users.codes, minlength=len(users.labels))), items.codes[order])
    return _deduplicated(Log(users.labels, items.labels, sequences, times is not None))


def log_from_lists(histories: Mapping[Any, Iterable[object]] | Iterable[Iterable[object]]) -> Log:
    """From each user's items in time order; without a mapping, users are numbered from 0."""
    pairs = list(histories.items() if isinstance(histories, Mapping) else enumerate(histories))
    number: dict[str, int] = {}
    lists = [[number.setdefault(label, len(number)) for label in labels_of(items)] for _, items in pairs]
    start = offsets(np.array([len(items) for items in lists], np.int64))
    coded = relabel(np.array([item for items in lists for item in items], np.int32), list(number), "item")
    return _deduplicated(Log([label_of(user) for user, _ in pairs], coded.labels, Sequences(start, coded.codes)))


def _time_order(users: Ints, times: Any, rng: np.random.Generator | None) -> Ints:
    order = np.argsort(users, kind="stable")
    if times is None:
        return order
    same_user, times = np.diff(users[order]) == 0, times[order]
    if rng is not None or (same_user & (times[1:] < times[:-1])).any():
        within = np.arange(len(order))
        bounds = np.r_[0, np.flatnonzero(~same_user) + 1, len(order)]
        # Sorting some users at a time stays in the processor's cache, and lets Ctrl-C through.
        cuts = np.unique(np.r_[bounds[bounds.searchsorted(np.arange(0, len(order), 20_000))], len(order)])
        for first, last in zip(cuts[:-1], cuts[1:], strict=True):
            rows = within[first:last] if rng is None else first + rng.permutation(last - first)
            within[first:last] = rows[np.lexsort((times[rows], users[order[rows]]))]
        order, times = order[within], times[within]
    if tied := np.count_nonzero(same_user & (times[1:] == times[:-1])):
        treatment = "they keep the file's order" if rng is None else "they are shuffled by the seed"
        note(f"{tied / len(order):.1%} of events tie in time with the one before; {treatment} (see --ties)")
    return order


def _deduplicated(log: Log) -> Log:
    distinct = log.sequences.without_repeats(len(log.items))
    if dropped := len(log.sequences.events) - len(distinct.events):
        note(f"dropped {counted(dropped, 'repeat')} of an item by the same user; the first stays")
    return replace(log, sequences=distinct)


@kernel
def _mark_first(start: Ints, events: Ints, last_user: Ints, first: Flags) -> None:
    for user in range(len(start) - 1):
        for event in range(start[user], start[user + 1]):
            first[event] = last_user[events[event]] != user
            last_user[events[event]] = user
