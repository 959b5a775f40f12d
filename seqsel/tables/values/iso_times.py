"""Whole arrays of plain ISO times, read without a step of Python for each."""

import re
from typing import Any

import numpy as np

_WIDTH = 44
# With every digit written as 0. Rows of one shape have their fields in the same places.
_SHAPE = re.compile(
    rb"0000-00-00(?:[T ](?P<hour>00):(?P<minute>00)(?::(?P<second>00)(?:\.(?P<fraction>0{1,9}))?)?"
    rb"(?:Z| UTC| ?(?P<sign>[+-])(?P<zone_hour>00)(?::?(?P<zone_minute>00))?)?)?"
)
_BLOCK = 1 << 15  # rows that stay in the processor's cache


def compact_times(texts: Any) -> Any:
    """UTC datetime64[us] from an array of str or bytes, or None unless all are ISO times that it holds exactly.

    Microseconds hold every year, so that any two results can be joined. A time with no offset counts as UTC.
    """
    if not len(texts) or not isinstance(texts[0], str | bytes) or texts[0][4:5] not in ("-", b"-"):
        return None
    times = np.empty(len(texts), np.int64)
    width = min(texts.itemsize, _WIDTH) if texts.dtype.kind == "S" else _WIDTH
    for first in range(0, len(texts), _BLOCK):
        try:
            block = texts[first : first + _BLOCK].astype(f"S{width}")
        except (ValueError, TypeError):
            return None
        letters = block.view(np.uint8).reshape(-1, width)
        digits = letters - np.uint8(ord("0"))
        digits *= digits < 10
        shapes, rows = (letters - digits).view(block.dtype).ravel(), np.arange(len(block))
        while len(rows):
            alike, shape = shapes == shapes[0], _SHAPE.fullmatch(shapes[0])
            if (
                not shape
                or (found := _microseconds(digits if alike.all() else digits[alike], shape)) is None
            ):
                return None
            times[first + rows[alike]] = found
            shapes, digits, rows = shapes[~alike], digits[~alike], rows[~alike]
    return times.view("M8[us]")


def _microseconds(digits: Any, shape: re.Match[bytes]) -> Any:
    def number(first: int, last: int) -> Any:
        value = np.zeros(len(digits), np.int32)
        for place in range(first, last):
            value *= 10
            value += digits[:, place]
        return value

    year, month, day = number(0, 4), number(5, 7), number(8, 10)
    hour, minute, second, fraction, zone_hour, zone_minute = (
        number(*shape.span(field))
        for field in ("hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
    )
    nanoseconds = fraction * 10 ** (9 - len(shape["fraction"] or b""))
    months = (year - 1970) * 12 + month - 1
    starts = (
        np.arange(months.min(), months.max() + 2, dtype=np.int64)
        .view("M8[M]")
        .astype("M8[D]")
        .view(np.int64)
    )
    months -= months.min()
    days = starts[months] + day - 1
    is_date = (year > 0) & (month > 0) & (month <= 12) & (day > 0) & (days < starts[months + 1])
    is_clock = (hour < 24) & (minute < 60) & (second < 60) & (zone_hour < 24) & (zone_minute < 60)
    if not (is_date & is_clock).all() or (nanoseconds % 1000).any():
        return None
    offset = (zone_hour * 60 + zone_minute) * (-1 if shape["sign"] == b"-" else 1)
    return (
        ((days * 24 + hour) * 60 + minute - offset) * 60 + second
    ) * 1_000_000 + nanoseconds // 1000
