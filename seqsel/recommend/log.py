"""An interaction log in memory: each user's items, in time order."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seqsel.base.arrays import Flags, Ints
from seqsel.base.csr import gather, offsets
from seqsel.base.errors import InputError, counted
from seqsel.base.notes import note
from seqsel.tables.ids import Coded, label_of, labels_of, relabel

TIES = ("file", "shuffle")
_BLOCK = 20_000  # events; a change would alter how each seed shuffles ties
_ROW_BITS = 32
_ROW_MASK = (1 << _ROW_BITS) - 1


@dataclass(frozen=True)
class Histories:
    """Sequence s is `events[start[s]:start[s + 1]]`."""

    start: Ints
    events: Ints

    def __len__(self) -> int:
        return len(self.start) - 1

    def lengths(self) -> Ints:
        return np.diff(self.start)

    def take(self, which: Ints) -> "Histories":
        return self._spans(self.start[which], self.start[which + 1])

    def cut(self, lengths: Ints) -> tuple["Histories", "Histories"]:
        """The first `lengths` events of each sequence, and the rest."""
        middle = self.start[:-1] + lengths
        return self._spans(self.start[:-1], middle), self._spans(middle, self.start[1:])

    def renumbered(self, number: Ints) -> "Histories":
        """Item i becomes `number[i]`, or is dropped if that is negative."""
        events = number[self.events].astype(np.int32, copy=False)
        return Histories(self.start, events).where(events >= 0)

    def where(self, keep: Flags) -> "Histories":
        if keep.all():
            return self
        return Histories(
            self.start - np.flatnonzero(~keep).searchsorted(self.start), self.events[keep]
        )

    def without_repeats(self, item_count: int) -> "Histories":
        return self.where(self.first_uses(item_count))

    def first_uses(self, item_count: int) -> Flags:
        """For each event, whether its item is new to its sequence."""
        first = np.ones(len(self.events), bool)
        for span, owners in _blocks(self.start):
            order = _stable_order(self.events[span])
            pairs = (owners.astype(np.int64) * item_count + self.events[span])[order]
            first[span][order[1:]] = pairs[1:] != pairs[:-1]
        return first

    def _spans(self, first: Ints, last: Ints) -> "Histories":
        start, indices = gather(first, last)
        return Histories(start, self.events[indices])


@dataclass(frozen=True)
class Log:
    users: list[str]
    items: list[str]
    sequences: Histories
    timed: bool = False  # whether the order came from times, not just from the file
    tied: int = 0  # events, as read, that tie in time with the user's one before
    repeated: int = 0  # events, as read, whose user already had the item
    keeps_repeats: bool = False  # whether those are still among the events
    times: Any = None  # of each event, as something that sorts; only if asked for, and only of the log as read

    def sizes(self) -> str:
        sizes = {
            "user": len(self.users),
            "item": len(self.items),
            "event": len(self.sequences.events),
        }
        return ", ".join(counted(size, noun) for noun, size in sizes.items())

    def of_users(self, which: Ints) -> "Log":
        users = [self.users[user] for user in which.tolist()]
        return replace(self, users=users, sequences=self.sequences.take(which), times=None)

    def without_repeats(self) -> "Log":
        """Only each user's first use of each item."""
        if not self.keeps_repeats:
            return self
        first = self.sequences.first_uses(len(self.items))
        times = None if self.times is None else self.times[first]
        return replace(
            self, sequences=self.sequences.where(first), keeps_repeats=False, times=times
        )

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


def log_from_events(
    users: Coded,
    items: Coded,
    times: Any = None,
    ties: str = "file",
    seed: int = 0,
    *,
    repeats: bool = False,
    keep_times: bool = False,
) -> Log:
    """From a row per event. `times` is any sortable array; without it, rows are in time order."""
    if not len(users.codes):
        raise InputError("the log has no events")
    rng = np.random.default_rng(seed) if ties == "shuffle" else None
    kept_times = np.empty_like(times) if keep_times and times is not None else None
    sequences, tied = _in_time_order(users, items.codes, times, rng, kept_times)
    if tied:
        treatment = "they keep the file's order" if rng is None else "they are shuffled by the seed"
        note(
            f"{tied / len(users.codes):.1%} of events tie in time with the one before; {treatment} (see --ties)"
        )
    return _as_read(
        Log(users.labels, items.labels, sequences, times is not None, tied, times=kept_times),
        repeats,
    )


def log_from_lists(
    histories: Mapping[Any, Iterable[object]] | Iterable[Iterable[object]], repeats: bool = False
) -> Log:
    """From each user's items in time order; without a mapping, users are numbered from 0."""
    pairs = list(histories.items() if isinstance(histories, Mapping) else enumerate(histories))
    number: dict[str, int] = {}
    lists = [
        [number.setdefault(label, len(number)) for label in labels_of(items)] for _, items in pairs
    ]
    start = offsets(np.array([len(items) for items in lists], np.int64))
    coded = relabel(
        np.array([item for items in lists for item in items], np.int32), list(number), "item"
    )
    return _as_read(
        Log([label_of(user) for user, _ in pairs], coded.labels, Histories(start, coded.codes)),
        repeats,
    )


def _in_time_order(
    users: Coded, items: Ints, times: Any, rng: np.random.Generator | None, kept_times: Any
) -> tuple[Histories, int]:
    """Each user's items, and the number of ties. `kept_times`, unless None, is filled in the same order."""
    start = offsets(np.bincount(users.codes, minlength=len(users.labels)))
    order = _stable_order(users.codes)
    if times is None:
        return Histories(start, items[order]), 0
    events, tied = np.empty_like(items), 0
    for span, owners in _blocks(start):
        rows, same_user = order[span], owners[1:] == owners[:-1]
        when = times[rows]
        if rng is not None or (same_user & (when[1:] < when[:-1])).any():
            within = np.arange(len(rows)) if rng is None else rng.permutation(len(rows))
            within = within[np.lexsort((when[within], owners[within]))]
            rows, when = rows[within], when[within]
        events[span] = items[rows]
        if kept_times is not None:
            kept_times[span] = when
        tied += int(np.count_nonzero(same_user & (when[1:] == when[:-1])))
    return Histories(start, events), tied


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


def _as_read(log: Log, repeats: bool) -> Log:
    """With its repeats counted, and dropped unless they are wanted."""
    distinct = replace(log, keeps_repeats=True).without_repeats()
    repeated = len(log.sequences.events) - len(distinct.sequences.events)
    if repeated and not repeats:
        note(f"dropped {counted(repeated, 'repeat')} of an item by the same user; the first stays")
    return replace(log if repeats else distinct, repeated=repeated, keeps_repeats=repeats)
