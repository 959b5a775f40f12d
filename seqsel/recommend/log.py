"""An interaction log in memory: each user's distinct items, in time order."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seqsel.base.compiled import Flags, Ints
from seqsel.base.errors import InputError, counted
from seqsel.base.notes import note
from seqsel.base.rows import gather, offsets
from seqsel.tables.ids import Coded, label_of, labels_of, relabel

TIES = ("file", "shuffle")
_BLOCK = 20_000  # events; a change would alter how each seed shuffles ties
_ROW_BITS = 32
_ROW_MASK = (1 << _ROW_BITS) - 1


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
        if keep.all():
            return self
        return Sequences(self.start - np.flatnonzero(~keep).searchsorted(self.start), self.events[keep])

    def without_repeats(self, item_count: int) -> "Sequences":
        first = np.ones(len(self.events), bool)
        for span, owners in _blocks(self.start):
            order = _stable_order(self.events[span])
            pairs = (owners.astype(np.int64) * item_count + self.events[span])[order]
            first[span][order[1:]] = pairs[1:] != pairs[:-1]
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
    tied: int = 0  # events, as read, that tie in time with the user's one before
    repeated: int = 0  # events that were dropped, since their user already had the item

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
    rng = np.random.default_rng(seed) if ties == "shuffle" else None
    sequences, tied = _in_time_order(users, items.codes, times, rng)
    if tied:
        treatment = "they keep the file's order" if rng is None else "they are shuffled by the seed"
        note(f"{tied / len(users.codes):.1%} of events tie in time with the one before; {treatment} (see --ties)")
    return _deduplicated(Log(users.labels, items.labels, sequences, times is not None, tied))


def log_from_lists(histories: Mapping[Any, Iterable[object]] | Iterable[Iterable[object]]) -> Log:
    """From each user's items in time order; without a mapping, users are numbered from 0."""
    pairs = list(histories.items() if isinstance(histories, Mapping) else enumerate(histories))
    number: dict[str, int] = {}
    lists = [[number.setdefault(label, len(number)) for label in labels_of(items)] for _, items in pairs]
    start = offsets(np.array([len(items) for items in lists], np.int64))
    coded = relabel(np.array([item for items in lists for item in items], np.int32), list(number), "item")
    return _deduplicated(Log([label_of(user) for user, _ in pairs], coded.labels, Sequences(start, coded.codes)))


def _in_time_order(users: Coded, items: Ints, times: Any, rng: np.random.Generator | None) -> tuple[Sequences, int]:
    """Each user's items, and the number of ties."""
    start = offsets(np.bincount(users.codes, minlength=len(users.labels)))
    order = _stable_order(users.codes)
    if times is None:
        return Sequences(start, items[order]), 0
    events, tied = np.empty_like(items), 0
    for span, owners in _blocks(start):
        rows, same_user = order[span], owners[1:] == owners[:-1]
        when = times[rows]
        if rng is not None or (same_user & (when[1:] < when[:-1])).any():
            within = np.arange(len(rows)) if rng is None else rng.permutation(len(rows))
            within = within[np.lexsort((when[within], owners[within]))]
            rows, when = rows[within], when[within]
        events[span] = items[rows]
        tied += int(np.count_nonzero(same_user & (when[1:] == when[:-1])))
    return Sequences(start, events), tied


def _blocks(start: Ints) -> Iterator[tuple[slice, Ints]]:
    """The events of some users at a time, with a small number for the user of each.

    Work on a block stays in the processor's cache, needs little memory, and lets Ctrl-C through.
    """
    bounds = start[np.r_[True, start[1:] > start[:-1]]]  # of the users who have events
    cuts = np.unique(np.r_[bounds.searchsorted(np.arange(0, bounds[-1], _BLOCK)), len(bounds) - 1])
    for first, last in zip(cuts[:-1], cuts[1:], strict=True):
        owners = np.arange(last - first, dtype=np.uint16).repeat(np.diff(bounds[first : last + 1]))
        yield slice(bounds[first], bounds[last]), owners


def _stable_order(codes: Ints) -> Ints:
    """A stable argsort. Sorting each code with its row in one number is several times as fast, and works in place."""
    keys = codes.astype(np.int64)
    keys <<= _ROW_BITS
    keys |= np.arange(len(keys), dtype=np.uint32)
    keys.sort()
    keys &= _ROW_MASK
    return keys


def _deduplicated(log: Log) -> Log:
    distinct = log.sequences.without_repeats(len(log.items))
    if dropped := len(log.sequences.events) - len(distinct.events):
        note(f"dropped {counted(dropped, 'repeat')} of an item by the same user; the first stays")
    return replace(log, sequences=distinct, repeated=dropped)
