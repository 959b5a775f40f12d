"""The time of day and its zone, taken out of a written time."""

import re
from typing import NamedTuple

from seqsel.tables.values.dates import MONTH, NO_DATE, WEEKDAY, bare_date

LONGEST_TIME = 100  # characters

_CLOCK = re.compile(
    rf"""
    (?<![\d+])(?P<hour>\d\d?)
    (?: [:h](?P<minute>\d\d?) (?:[:m](?P<second>\d\d?)(?:[.,](?P<fraction>\d+))?s?)?
      | (?=\s?[ap]m\b)                                   # an hour alone, as in 3pm
    )(?!\d)
    (?:\s?(?P<half>[ap])\.?m\b\.?)?
    (?:\s*(?!(?:{MONTH}|{WEEKDAY}|on)\b)(?P<zone>[a-z]+(?:/[a-z_]+)+|[a-z]{{1,5}}\b))?
    (?: \s*(?P<sign>[+−-])(?P<hours>[01]?\d|2[0-3])(?::?(?P<minutes>[0-5]\d))?(?![\d/.:-])
        (?:\s*\(.*\)|\[.*\]|\s[a-z]{{3,5}}$)?            # the zone's name, after its offset
    )?
    """,
    re.IGNORECASE | re.VERBOSE,
)


class TimeParts(NamedTuple):
    date: str  # what is left without the clock and zone
    seconds: int = 0  # since midnight, less the offset
    fraction: str = ""  # the digits of a second
    zone: str = ""  # its name, or UTC if it had an offset


def is_clock(text: str) -> bool:
    """`8:00 PM`, but not `1:1` or `4:44 Last`."""
    if len(text) > LONGEST_TIME or not (clock := _CLOCK.fullmatch(text)):
        return False
    zone = clock["zone"] or "UTC"
    is_zone = zone.isupper() or "/" in zone
    has_whole_minutes = len(clock["minute"] or "00") == 2
    could_be_duration = "h" in text[:3]
    return is_zone and has_whole_minutes and not could_be_duration and not time_parts(text).date


def time_parts(text: str) -> TimeParts:
    if not 0 < len(text) <= LONGEST_TIME:
        return TimeParts(NO_DATE)
    if not (clock := _CLOCK.search(text)):
        return TimeParts(bare_date(text))
    date = _date_around(clock)
    hour, minute, second = (int(clock[field] or 0) for field in ("hour", "minute", "second"))
    is_past_midnight = hour * 60 + minute > 24 * 60  # as timetables count, with no date
    if minute > 59 or second > 60 or (date and is_past_midnight):
        return TimeParts(NO_DATE)
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] in "pP" else 0)
    zone = clock["zone"] or ""
    if clock["sign"]:
        offset = int(clock["hours"]) * 60 + int(clock["minutes"] or 0)
        minute -= offset if clock["sign"] == "+" else -offset
        zone = "UTC"
    seconds = (hour * 60 + minute) * 60 + second
    return TimeParts(date, seconds, clock["fraction"] or "", zone if "/" in zone else zone.upper())


def _date_around(clock: re.Match[str]) -> str:
    before, after = clock.string[: clock.start()], clock.string[clock.end() :]
    if before[-2:-1].isdigit():
        before = before.rstrip("Tt")  # as in ISO 8601
    return bare_date(f"{before.rstrip(':_-@, ')} {after}")
