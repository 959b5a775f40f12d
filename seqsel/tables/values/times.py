"""Times in any usual form, turned into something that sorts the same way.

pandas sees only calendar dates here. Its versions differ on offsets, zone names and short years.
"""

import re
import warnings
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from seqsel.base.errors import RowError, quoted
from seqsel.tables.advice import Doubt
from seqsel.tables.values.iso_times import compact_times
from seqsel.tables.values.numbers import looks_like_number, plain_numbers

DATE_ORDERS = ("dmy", "mdy")

_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    r"|(?:nov|dec)(?:ember)?)"
)
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
_CLOCK = re.compile(
    r"(?<![\d+])(?P<hour>\d\d?)"
    r"(?:[:h](?P<minute>\d\d?)(?:[:m](?P<second>\d\d?)(?:[.,](?P<fraction>\d+))?s?)?|(?=\s?[ap]m\b))"
    r"(?!\d)(?:\s?(?P<half>[ap])\.?m\b\.?)?"
    rf"(?:\s*(?!(?:{_MONTH}|{_WEEKDAY}|on)\b)(?P<zone>[a-z]+(?:/[a-z_]+)+|[a-z]{{1,5}}\b))?"
    r"(?:\s*(?P<sign>[+−-])(?P<hours>[01]?\d|2[0-3])(?::?(?P<minutes>[0-5]\d))?(?![\d/.:-])"
    r"(?:\s*\(.*\)|\[.*\]|\s[a-z]{3,5}$)?)?",
    re.IGNORECASE,
)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-]|\. | )(\d{1,2})(?:\2|, )(\d{4}|\d{2})(?!\d),?(.*)")
_SHORT_YEAR = re.compile(
    rf"(\d\d?[-/ ]?{_MONTH}[-/ ]?|{_MONTH}[-/ ]\d\d?(?:[-/ ]|, ))(\d\d)", re.IGNORECASE
)
_FILLER = re.compile(rf"\b(?:{_WEEKDAY}\b[.,]?|at\b|on\b|utc$|gmt$)", re.IGNORECASE)
_DATE = re.compile(rf"(?:[\d\s,./+-]|{_MONTH}|(?<=\d)(?:st|nd|rd|th|[tzq])|of)+", re.IGNORECASE)
_WHOLE_DATE = re.compile(
    rf"\d{{4}}([-/.])\d\d?\1\d|\d{{8}}T\d|\d.*{_MONTH}.*\d|{_MONTH}\D*\d+\D+\d", re.IGNORECASE
)
_DURATION = re.compile(r"(-?\d+ days?,? ?\+?)?(\d+:\d\d:\d\d(\.\d+)?)?")
_LONGEST = 100  # letters in a time
_DAY = 86_400

# Hours east of UTC. CST and BST also mean other zones, so they count only in the company that settles them.
_AMERICAN = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_BRITISH = {"GMT": 0, "BST": 1}
_ZONES = {
    **dict.fromkeys(("", "Z", "UT", "UTC", "GMT", "WET"), 0),
    **{name: hours for name, hours in _AMERICAN.items() if name != "CST"},
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
    "MSK": 3,
    "HKT": 8,
    "SGT": 8,
    "JST": 9,
    "KST": 9,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "AKST": -9,
    "AKDT": -8,
    "HST": -10,
}


class RowQuestion(RowError):
    """What an option must settle about given rows."""

    def __init__(self, rows: Sequence[int], doubt: Doubt) -> None:
        super().__init__(rows, doubt.text())
        self.doubt = doubt

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.rows, self.doubt), vars(self)


class _Parts(NamedTuple):
    date: str  # what is left without the clock and zone
    seconds: int = 0  # since midnight, less the offset
    fraction: str = ""  # the digits of a second
    zone: str = ""  # its name, or UTC if it had an offset


def looks_like_clock(text: str) -> bool:
    if len(text) > _LONGEST or not (clock := _CLOCK.fullmatch(text)):
        return False
    is_zone = (zone := clock["zone"] or "UTC").isupper() or "/" in zone
    return (
        is_zone
        and len(clock["minute"] or "00") == 2
        and "h" not in text[:3]
        and not _split(text).date
    )


def looks_like_date(text: str) -> bool:
    """A year, month and day, with or without a time of day."""
    if not 6 <= len(text) <= _LONGEST or text.isdecimal():
        return False
    date = _split(text).date
    if found := _DAY_AND_MONTH.fullmatch(date):
        low, high = sorted((int(found[1]), int(found[3])))
        is_year = found[4][:-2] in ("19", "20") or found[2] != " "  # 1 2 33 is a list
        return 1 <= low <= 12 and high <= 31 and is_year and not found[5]
    return bool(_WHOLE_DATE.search(date)) and _date_seconds(date) is not None


def sortable_times(
    column: Any, date_order: str | None = None, comma_is_decimal: bool = False
) -> Any:
    """From an array or Series of numbers, datetimes or text. Times that differ never come out equal."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM" and not np.isnat(column).any():
        return column.view(np.int64)
    column = pd.Series(
        column, dtype=object if column.dtype.kind == "U" else column.dtype, copy=False
    )
    if (missing := column.isna().to_numpy()).any():
        raise RowError([int(missing.argmax())], "the time is missing")
    if column.empty:
        return np.zeros(0, np.int64)
    if column.dtype.kind in "iuf":
        return _in_one_unit(column.to_numpy())
    if isinstance(
        index := pd.Index(column, dtype=column.dtype), pd.DatetimeIndex | pd.TimedeltaIndex
    ):
        return index.asi8  # type: ignore[union-attr]
    codes, distinct = pd.factorize(column)
    texts = [
        str(value.start_time if isinstance(value, pd.Period) else value).strip()
        for value in distinct.tolist()
    ]
    try:
        if looks_like_number(texts[0]) and not (
            _DAY_AND_MONTH.fullmatch(texts[0]) or looks_like_date(texts[0])
        ):
            return _numbers(texts, comma_is_decimal)[codes]
        return _dates(texts, date_order)[codes]
    except RowError as error:
        raise RowError([int((codes == row).argmax()) for row in error.rows], error.cause) from None


def _numbers(texts: list[str], comma_is_decimal: bool) -> Any:
    numbers = plain_numbers(texts, "time", comma_is_decimal)
    rounded = np.array(numbers, np.float64)
    if not (finite := np.isfinite(rounded)).all():
        raise RowError(
            [int(finite.argmin())], f"the time {quoted(texts[finite.argmin()])} is not finite"
        )
    if len(np.unique(_in_one_unit(rounded))) == len(rounded):
        return rounded
    return np.unique(
        np.array([Decimal(number) for number in numbers], object), return_inverse=True
    )[1]


def _in_one_unit(times: Any) -> Any:
    """Epoch seconds among milliseconds would sort first, whatever their date."""
    earliest, latest = times.argmin(), times.argmax()
    if times[earliest] >= 3e8 and times[latest] / times[earliest] > 50:
        seconds = times / 1000.0 ** np.floor(np.log10(times / 3e8) / 3)
        if (seconds < 5e9).all():
            raise RowError(
                [earliest, latest],
                "these look like epoch times in different units; convert them to one",
            )
    return times


def _dates(texts: list[str], date_order: str | None) -> Any:
    if (compact := compact_times(np.array(texts, object))) is not None:
        return compact.view(np.int64)
    if all(text and _DURATION.fullmatch(text) for text in texts):
        durations = pd.to_timedelta(texts, errors="coerce")
        if durations.notna().all():
            return durations.values.view(np.int64)
    parts = [_split(text) if 0 < len(text) <= _LONGEST else _Parts("?") for text in texts]
    dates = _year_first([part.date for part in parts], date_order)
    zones, has_dates = {part.zone for part in parts}, any(date not in ("", "?") for date in dates)
    hours = _ZONES | next(
        (family for family in (_AMERICAN, _BRITISH) if zones <= family.keys()), {}
    )
    seconds = np.empty(len(texts), np.int64)
    for row, (text, date, part) in enumerate(zip(texts, dates, parts, strict=True)):
        if (midnight := _date_seconds(date) if date or has_dates else _DAY) is None:
            cause = f"the time {quoted(text)} is no number or date" if text else "the time is empty"
            raise RowError([row], f"{cause}; write it like 2024-02-03 14:30")
        local = midnight + part.seconds
        offset = hours[part.zone] * 3600 if part.zone in hours else _offset_in(part.zone, local)
        if offset is None and len(zones) > 1:
            cause = f"the time zone {quoted(part.zone)} is unknown or has several meanings, and rows differ in zone"
            raise RowError([row], f"{cause}; write offsets like +01:00")
        seconds[row] = local - (offset or 0)
    fractions = [part.fraction.rstrip("0") for part in parts]
    if max(map(len, fractions)) <= 6:
        return seconds * 1_000_000 + np.array(
            [int(fraction.ljust(6, "0")) for fraction in fractions]
        )
    whole, fine = (
        np.unique(values, return_inverse=True)[1] for values in (seconds, np.array(fractions))
    )
    return whole * len(fine) + fine


def _split(text: str) -> _Parts:
    if not (clock := _CLOCK.search(text)):
        return _Parts(_bare_date(text))
    hour, minute, second = int(clock["hour"]), int(clock["minute"] or 0), int(clock["second"] or 0)
    before = (
        text[: clock.start()]
        .rstrip("Tt" if text[clock.start() - 2 :][:1].isdigit() else "")
        .rstrip(":_-@, ")
    )
    date = _bare_date(f"{before} {text[clock.end() :]}")
    # Without a date, timetables count the hours on past midnight.
    if minute > 59 or second > 60 or date and hour * 60 + minute > 24 * 60:
        return _Parts("?")
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] in "pP")
    zone = clock["zone"] or ""
    if clock["sign"]:
        offset = int(clock["hours"]) * 60 + int(clock["minutes"] or 0)
        minute, zone = minute - offset if clock["sign"] == "+" else minute + offset, "UTC"
    seconds = (hour * 60 + minute) * 60 + second
    return _Parts(date, seconds, clock["fraction"] or "", zone if "/" in zone else zone.upper())


@lru_cache(1 << 14)
def _bare_date(text: str) -> str:
    date = " ".join(_FILLER.sub("", text).strip("[], ").split())
    if week := re.fullmatch(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d", date):
        return week[1]
    short = _SHORT_YEAR.fullmatch(date)
    return short[1] + _full_year(short[2]) if short else date


def _full_year(year: str) -> str:
    return year if len(year) == 4 else ("19" if year >= "69" else "20") + year


@lru_cache(1 << 14)
def _date_seconds(date: str) -> int | None:
    """Since 1970. It takes a year and no other words, since pandas would read "now" or "March" too."""
    if not (re.search(r"\d{4}", date) and _DATE.fullmatch(date)):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return int(pd.Timestamp(date).asm8.astype("M8[s]").astype(np.int64))
    except (ValueError, OverflowError):
        return None


def _offset_in(zone: str, local: int) -> int | None:
    """In seconds, for a zone like Europe/Paris."""
    try:
        offset = (
            ZoneInfo(zone).utcoffset(datetime(1970, 1, 1) + timedelta(seconds=local))
            if "/" in zone
            else None
        )
    except (KeyError, ValueError, OSError, OverflowError):
        return None
    return None if offset is None else int(offset.total_seconds())


def _year_first(texts: list[str], date_order: str | None) -> list[str]:
    """Rewrite dates like 03/02/2024, once some row or the user has settled day against month."""
    dates = {
        row: found for row, text in enumerate(texts) if (found := _DAY_AND_MONTH.fullmatch(text))
    }
    if date_order is None:
        day_first = [row for row, found in dates.items() if int(found[1]) > 12]
        month_first = [row for row, found in dates.items() if int(found[3]) > 12]
        doubtful = [row for row, found in dates.items() if int(found[1]) != int(found[3])]
        if day_first and month_first:
            raise RowError(
                [day_first[0], month_first[0]], "one date has the day first and another the month"
            )
        if doubtful and not (day_first or month_first):
            cause = (
                f"no row shows whether {quoted(texts[doubtful[0]])} has the day or the month first"
            )
            offers = tuple({"date_order": order} for order in DATE_ORDERS)
            raise RowQuestion(doubtful[:1], Doubt(cause, offers))
        date_order = "dmy" if day_first else "mdy"
    rewritten = list(texts)
    for row, found in dates.items():
        day, month = (found[1], found[3]) if date_order == "dmy" else (found[3], found[1])
        rewritten[row] = (
            f"{_full_year(found[4])}-{month:0>2}-{day:0>2}{found[5]}" if int(month) <= 12 else "?"
        )
    return rewritten
