"""Whole arrays of plain ISO or epoch times, parsed by Arrow.

What is parsed here sorts exactly as it would through `times.sortable_times`. All else is declined.
"""

import re
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from seqsel.tables.values.arrow import all_true, to_numpy

_ISO_START = re.compile(rb"\d{4}-\d\d-\d\d")
_ZONED = r":\d\d(\.\d+)?(Z|[+-]\d\d(:?\d\d)?)$"
_UTC = " UTC"
# A double tells such times apart, since its steps are under a microsecond until the year 2242.
_EPOCH_WITH_FRACTION = r"^[1-7]\d{9}(\.\d{1,6})?$"
_PROBED = 64
_FIRST_YEAR_IN_NANOSECONDS = "1678"
_END_OF_NANOSECONDS = "2262"


def plain_times(strings: pa.Array) -> Any:
    """Numbers or UTC datetime64, or None unless every cell is plain."""
    if strings.null_count or not len(strings):
        return None
    is_iso = _ISO_START.match(strings[0].as_buffer().to_pybytes())
    return iso_times(strings) if is_iso else _epoch_times(strings)


def iso_times(strings: pa.Array) -> Any:
    """UTC datetime64, or None. A time with no offset counts as UTC."""
    if strings.null_count:
        return None
    if all_true(pc.ends_with(strings[:1], _UTC)) and all_true(pc.ends_with(strings, _UTC)):
        strings = pc.binary_replace_slice(strings, -len(_UTC), 1 << 30, "")
    for parse in (_without_offsets, _with_offsets, _with_some_offsets):
        # Microseconds hold every year, and nanoseconds every fraction.
        for unit in ("us", "ns"):
            try:
                parse(strings[:_PROBED], unit)  # Arrow is slow to fail on many cells
                times = to_numpy(parse(strings, unit)).view(f"M8[{unit}]")
            except pa.ArrowInvalid:
                continue
            return times if unit == "us" or _fit_in_nanoseconds(strings) else None
    return None


def _fit_in_nanoseconds(strings: pa.Array) -> bool:
    """Older releases of Arrow let other years overflow in silence."""
    ends = pc.min_max(strings).as_py()
    return ends["min"] >= _FIRST_YEAR_IN_NANOSECONDS and ends["max"] < _END_OF_NANOSECONDS


def _without_offsets(strings: pa.Array, unit: str) -> pa.Array:
    return strings.cast(pa.timestamp(unit))


def _with_offsets(strings: pa.Array, unit: str) -> pa.Array:
    return strings.cast(pa.timestamp(unit, "UTC"))


def _with_some_offsets(strings: pa.Array, unit: str) -> pa.Array:
    """Arrow takes no space before an offset, and wants one in all cells or in none."""
    for spaced, closed in ((_UTC, "Z"), (" +", "+"), (" -", "-")):
        strings = pc.replace_substring(strings, spaced, closed)
    is_zoned = pc.match_substring_regex(strings, _ZONED)
    nulls = pa.nulls(len(strings), strings.type)
    zoned = _with_offsets(pc.if_else(is_zoned, strings, nulls), unit)
    others = _without_offsets(pc.if_else(is_zoned, nulls, strings), unit)
    return pc.coalesce(zoned.cast(pa.int64()), others.cast(pa.int64()))


def _epoch_times(strings: pa.Array) -> Any:
    if all_true(pc.ascii_is_decimal(strings)):
        try:
            return to_numpy(strings.cast(pa.int64()))
        except pa.ArrowInvalid:  # too many digits
            return None
    for cells in (strings[:_PROBED], strings):
        if not all_true(pc.match_substring_regex(cells, _EPOCH_WITH_FRACTION)):
            return None
    return to_numpy(strings.cast(pa.float64()))
