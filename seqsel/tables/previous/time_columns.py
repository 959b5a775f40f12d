"""Which columns order a user's events. A name only proposes: the values have to order each user's rows."""

import calendar
from dataclasses import dataclass
from typing import Any

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.errors import InputError
from seqsel.tables.infer.vocabulary import LOG_ROLES
from seqsel.tables.previous.profiles import Profile, free_profiles
from seqsel.tables.previous.table import Table
from seqsel.tables.values.times import sortable_times

NO_TIME = "none"

_NAMES = LOG_ROLES["time"]
_UNFAMILIAR = len(_NAMES)
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_MONTHS = {
    name.casefold(): str(n)
    for names in (calendar.month_name, calendar.month_abbr)
    for n, name in enumerate(names)
}
_COUNTING = "time timestamp ts order position pos step seq sequence day week turn".split()
_LENGTHS = "duration dur length spent watch watched play dwell total taken response load".split()
_OTHER_DATES = "release released birth birthday born dob signup registered registration joined expiry published".split()
_MANY_TIES = 0.2


@dataclass
class _Key:
    """One column, or a time in parts. `steps` says how it moves from each sampled row to its user's next."""

    parts: list[Profile]
    steps: Ints

    @property
    def positions(self) -> list[int]:
        return [part.position for part in self.parts]

    @property
    def rank(self) -> int:
        return min(
            _NAMES.index(part.plain) if part.plain in _NAMES else _UNFAMILIAR for part in self.parts
        )

    @property
    def orders(self) -> float:
        return float(np.mean(self.steps != 0)) if len(self.steps) else 1.0

    @property
    def reorders_file(self) -> bool:
        return bool((self.steps < 0).any())

    def contradicts(self, other: "_Key") -> bool:
        return bool((self.steps * other.steps < 0).any())

    def then(self, finer: "_Key") -> "_Key":
        return _Key(self.parts + finer.parts, np.where(self.steps, self.steps, finer.steps))


def choose_time(table: Table, date_order: str | None) -> list[int]:
    """The columns to sort by, the most significant first; none for file order. The user's column must be known."""
    return _TimeChoice(table, date_order).choose()


def most_significant_first(parts: list[Profile]) -> list[Profile]:
    """The parts of a date may be given in any order."""
    if all(part.subject in _CALENDAR for part in parts):
        return sorted(parts, key=lambda part: _CALENDAR.index(part.subject))
    return (
        sorted(parts, key=lambda part: part.is_clock)
        if all(p.is_clock or p.is_date for p in parts)
        else parts
    )


def month_numbers(texts: list[str]) -> list[str]:
    return [_MONTHS.get(text.casefold(), text) if text else text for text in texts]


class _TimeChoice:
    def __init__(self, table: Table, date_order: str | None) -> None:
        self.table, self.date_order = table, date_order
        rows = len(table.sample(0))
        users = table.sample(table.columns["user"]) if "user" in table.columns else [""] * rows
        codes = np.unique(np.array(users, object), return_inverse=True)[1]
        by_user = np.argsort(codes, kind="stable")
        same = codes[by_user][1:] == codes[by_user][:-1]
        # Where no user comes twice in the sample, neighbouring rows are the best evidence there is.
        self.pairs = (
            (by_user[:-1][same], by_user[1:][same])
            if same.any()
            else (np.arange(rows - 1), np.arange(1, rows))
        )

    def choose(self) -> list[int]:
        free = [profile for profile in free_profiles(self.table) if not profile.says(_OTHER_DATES)]
        moments = self._moments(free)
        used = {at for key in moments for at in key.positions}
        counters = [self._key(p) for p in free if p.position not in used and _may_count(p)]
        if working := [key for key in moments if key.orders]:
            return self._among_moments(working, counters).positions
        # A date that stands still in the sample may move further down, so it still leads.
        leading = min(
            (key for key in moments if _is_familiar(key)), key=lambda key: key.rank, default=None
        )
        counter = self._among_counters(counters)
        if leading and counter and counter.orders:
            return leading.then(counter).positions
        best = leading or counter or (moments[0] if len(moments) == 1 else None)
        return best.positions if best else []

    def _moments(self, free: list[Profile]) -> list[_Key]:
        """Dates, epoch times, and times in parts."""
        keys = [
            self._key(p)
            for p in free
            if p.is_moment or (p.is_list and p.subject.removesuffix("s") in _NAMES)
        ]
        units = {p.subject: p for p in reversed(free) if p.subject in _CALENDAR and not p.is_moment}
        parts = [self._key(units[unit]) for unit in _CALENDAR if unit in units]
        if "month" in units and units.keys() & {"year", "day"}:
            keys, parts = [*keys, _joined(parts)], []
        clocks = [self._key(p) for p in free if p.is_clock and not p.says(_LENGTHS)]
        finer = clocks[:1] or [
            key for key in parts if key.parts[0].subject in _CALENDAR[3:] and "hour" in units
        ]
        days = [key for key in keys if _is_whole_days(key)]
        if finer and days:
            day = min(days, key=lambda key: key.rank)
            keys = [_joined([day, *finer]) if key is day else key for key in keys]
        return keys

    def _among_moments(self, working: list[_Key], counters: list[_Key]) -> _Key:
        best = min(working, key=lambda key: (key.rank, not key.parts[0].is_date, -key.orders))
        rivals = [
            key
            for key in working
            if key.contradicts(best) and key.parts[0].is_date >= best.parts[0].is_date
        ]
        if rivals and not _is_familiar(best):
            raise self._ask([best, *rivals])
        for rival in [key for key in rivals if _is_familiar(key)][:1]:
            self._doubt(best, rival, "gives another order")
        finer = [key for key in working if key.orders > best.orders and not key.contradicts(best)]
        best = max(finer, key=lambda key: key.orders, default=best)
        if not _is_familiar(best) and self._belongs_to_item(best):
            self._doubt(
                best, None, "is the same wherever an item occurs, so it may be the item's own date"
            )
        for counter in (key for key in counters if _is_familiar(key)):
            if counter.rank < best.rank:
                if not counter.contradicts(best):
                    return best.then(counter) if best.orders < 1 else best
                self._doubt(best, counter, "holds no dates, and gives another order")
            elif best.orders < 1 - _MANY_TIES and (counter.steps[best.steps == 0] < 0).any():
                self._doubt(
                    best, best.then(counter), "would order its ties differently from the file"
                )
        return best

    def _among_counters(self, counters: list[_Key]) -> _Key | None:
        """Steps, positions and plain numbers called time. An id may happen to rise with time, but need not."""
        named = sorted(
            (key for key in counters if _is_familiar(key)),
            key=lambda key: (key.orders < 1, key.rank),
        )
        working = [key for key in counters if key.orders]
        if named and named[0].orders == 1:
            for rival in [key for key in named if key.orders == 1 and key.contradicts(named[0])][
                :1
            ]:
                self._doubt(named[0], rival, "gives another order")
            return named[0]
        if any(one.contradicts(other) for one in working for other in working):
            raise self._ask(working)
        if named and (named[0].orders or not working):
            return named[0]
        best = max(working, key=lambda key: key.orders, default=None)
        if best is None or not best.reorders_file:
            return None if best is None or best.rank == _UNFAMILIAR else best
        if best.rank < _UNFAMILIAR or best.orders == 1:
            self._doubt(best, None, "may not follow time")
            return best
        self.table.doubts.append(
            f"rows are taken in file order; to sort them instead, add {self._option(best)}"
        )
        return None

    def _key(self, profile: Profile) -> _Key:
        cells, values = (
            np.array(month_numbers(profile.cells), object),
            np.full(len(profile.cells), np.nan),
        )
        for date_order in (
            self.date_order,
            "dmy",
        ):  # a later row may settle what the sample does not
            try:
                times: Any = sortable_times(
                    cells[cells != ""], date_order, self.table.comma_is_decimal
                )
            except (InputError, IndexError, ValueError):
                continue
            values[cells != ""] = np.unique(times, return_inverse=True)[1]
            steps = np.sign(np.nan_to_num(values[self.pairs[1]] - values[self.pairs[0]]))
            return _Key([profile], steps.astype(int))
        # If such a column is chosen, reading it names the faulty line.
        return _Key(
            [profile], np.full(len(self.pairs[0]), int(profile.is_moment or profile.is_list))
        )

    def _belongs_to_item(self, key: _Key) -> bool:
        items = self.table.sample(self.table.columns["item"])
        pairs = set(zip(items, *(part.cells for part in key.parts), strict=True))
        return len(pairs) == len(set(items)) <= len(items) - 10

    def _option(self, key: _Key | None) -> str:
        return (
            self.table.choice("time", *key.positions) if key else self.table.option("time", NO_TIME)
        )

    def _called(self, key: _Key) -> str:
        return " then ".join(map(self.table.called, key.positions))

    def _doubt(self, chosen: _Key, other: _Key | None, cause: str) -> None:
        subject = f"though {self._called(other)}" if other else "which"
        remedy = f"add {self._option(chosen)} or {self._option(other)}"
        self.table.doubts.append(
            f"events are sorted by {self._called(chosen)}, {subject} {cause}; {remedy}"
        )

    def _ask(self, keys: list[_Key]) -> InputError:
        options = ", ".join(map(self._option, keys[:6]))
        remedy = f"add one of {options}, several to sort by each in turn, or {self._option(None)} for file order"
        return self.table.fail(
            f"several columns could be the time, and they give different orders; {remedy}"
        )


def _may_count(profile: Profile) -> bool:
    if profile.plain in _NAMES:
        return profile.is_number or profile.is_clock or not profile.is_named_id
    is_named = profile.subject in _COUNTING or profile.says(["time", "timestamp"])
    return (
        is_named
        and (profile.is_number or profile.is_clock)
        and not (profile.says(_LENGTHS) or profile.is_named_id)
    )


def _is_familiar(key: _Key) -> bool:
    in_parts = len(key.parts) > 1
    return in_parts or (key.rank < _UNFAMILIAR and not key.parts[0].is_named_id)


def _is_whole_days(key: _Key) -> bool:
    first = key.parts[0]
    if len(key.parts) > 1:
        return key.parts[-1].subject == "day"
    timed = any(":" in cell and "00:00:00" not in cell for cell in first.filled[:20])
    return (first.is_date and not timed) or (
        first.is_epoch and len(first.filled[0]) == len("20240301")
    )


def _joined(keys: list[_Key]) -> _Key:
    return keys[0] if len(keys) == 1 else keys[0].then(_joined(keys[1:]))
