"""Times in any usual form, turned into something that sorts the same way."""

import re
import warnings
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from seqsel.base.errors import RowError, quoted
from seqsel.tables.numbers import looks_like_number, plain_numbers

DATE_ORDERS = ("dmy", "mdy")

_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-]|\. | )(\d{1,2})(?:\2|, )(\d{4}|\d{2})(?!\d),?(.*)")
_CLOCK = re.compile(r"\d{1,2}:\d{2}(:\d{2}(\.\d+)?)?( ?[ap]m)?", re.IGNORECASE)
_YEAR = re.compile(r"\d{4}|\d[- ][A-Za-z]{3}[- ]\d{2}")


def looks_like_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text))


def looks_like_date(text: str) -> bool:
    if _DAY_AND_MONTH.fullmatch(text):
        return True
    shaped = re.search(r"\d{4}[-/]\d\d?[-/]\d|[A-Za-z]{3}.*\b\d{4}\b", text) and len(re.findall(r"\d+", text)) > 1
    return bool(shaped) and bool(_parsed([text]).notna().all())


def sortable_times(column: Any, date_order: str | None = None, comma_is_decimal: bool = False) -> Any:
    """From an array or Series of numbers, datetimes or text. Times that differ never come out equal."""
    column = pd.Series(column, dtype=column.dtype, copy=False)
    if (missing := column.isna().to_numpy()).any():
        raise RowError([int(missing.argmax())], "the time is missing")
    if column.dtype.kind in "mM":
        return pd.Index(column).asi8  # type: ignore[attr-defined]
    if column.dtype.kind in "iuf":
        return _in_one_unit(column.to_numpy())
    codes, distinct = pd.factorize(column)
    texts = [str(value).strip() for value in distinct.tolist()]
    try:
        if looks_like_number(texts[0]) and not _DAY_AND_MONTH.fullmatch(texts[0]):
            return _numbers(texts, comma_is_decimal)[codes]
        return _dates(texts, date_order)[codes]
    except RowError as error:
        raise RowError([int((codes == row).argmax()) for row in error.rows], error.cause) from None


def _numbers(texts: list[str], comma_is_decimal: bool) -> Any:
    numbers = plain_numbers(texts, "time", comma_is_decimal)
    rounded = np.array(numbers, np.float64)
    if not (finite := np.isfinite(rounded)).all():
        raise RowError([int(finite.argmin())], f"the time {quoted(texts[finite.argmin()])} is not finite")
    if len(np.unique(_in_one_unit(rounded))) == len(rounded):
        return rounded
    return np.unique(np.array([Decimal(number) for number in numbers], object), return_inverse=True)[1]


def _in_one_unit(times: Any) -> Any:
    """Epoch seconds among milliseconds would sort first, whatever their date."""
    earliest, latest = times.argmin(), times.argmax()
    if times[earliest] >= 3e8 and times[latest] / times[earliest] > 50:
        seconds = times / 1000.0 ** np.floor(np.log10(times / 3e8) / 3)
        if (seconds < 5e9).all():
            raise RowError([earliest, latest], "these look like epoch times in different units; convert them to one")
    return times


def _dates(texts: list[str], date_order: str | None) -> Any:
    if all(map(looks_like_clock, texts)):
        parsed = _parsed([f"2000-01-01 {text}" for text in texts])
    else:
        parsed = _parsed(_year_first(texts, date_order))
    if (unread := parsed.isna().to_numpy()).any():
        text = texts[unread.argmax()]
        cause = f"the time {quoted(text)} is no number or date" if text else "the time is empty"
        raise RowError([int(unread.argmax())], f"{cause}; write it like 2024-02-03 14:30")
    return pd.Index(parsed).asi8  # type: ignore[attr-defined]


def _parsed(texts: list[str]) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # pandas would read "now" or "March" as a time too.
        column = pd.Series([text if _YEAR.search(text) else "" for text in texts], dtype=object)
        parsed = pd.to_datetime(column, format="ISO8601", utc=True, errors="coerce")
        return parsed if parsed.notna().all() else pd.to_datetime(column, format="mixed", utc=True, errors="coerce")


def _year_first(texts: list[str], date_order: str | None) -> list[str]:
    """Rewrite dates like 03/02/2024, once some row or the user has settled day against month."""
    dates = {row: found for row, text in enumerate(texts) if (found := _DAY_AND_MONTH.fullmatch(text))}
    if date_order is None:
        day_first = [row for row, found in dates.items() if int(found[1]) > 12]
        month_first = [row for row, found in dates.items() if int(found[3]) > 12]
        doubtful = [row for row, found in dates.items() if int(found[1]) != int(found[3])]
        if day_first and month_first:
            raise RowError([day_first[0], month_first[0]], "one date has the day first and another the month")
        if doubtful and not (day_first or month_first):
            cause = f"no row shows whether {quoted(texts[doubtful[0]])} has the day or the month first"
            raise RowError(doubtful[:1], f"{cause}; add --date-order dmy or --date-order mdy")
        date_order = "dmy" if day_first else "mdy"
    rewritten = list(texts)
    for row, found in dates.items():
        day, month = (found[1], found[3]) if date_order == "dmy" else (found[3], found[1])
        year = found[4] if len(found[4]) == 4 else ("19" if found[4] >= "69" else "20") + found[4]
        rewritten[row] = f"{year}-{month:0>2}-{day:0>2}{found[5]}" if int(month) <= 12 else ""
    return rewritten
