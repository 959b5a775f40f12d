"""Logs from what Python callers hold: a DataFrame, or lists of items."""

import os
from typing import Any

from seqsel.base.errors import InputError, listed, unknown
from seqsel.recommend.log import TIES, Log, log_from_events, log_from_lists
from seqsel.tables.columns import LOG_ROLES, find_columns
from seqsel.tables.ids import encode


def as_log(
    data: Any,
    columns: dict[str, str | None],
    ties: str = "file",
    seed: int = 0,
    date_order: str | None = None,
) -> Log:
    if isinstance(data, Log):
        return data
    if isinstance(data, str | bytes | os.PathLike) or not hasattr(data, "__iter__"):
        raise InputError(f"expected a DataFrame, or each user's list of items, not {type(data).__name__}")
    if not hasattr(data, "columns"):
        return log_from_lists(data)
    from seqsel.tables.times import DATE_ORDERS, sortable_times

    if ties not in TIES:
        raise unknown("ties", ties, TIES)
    if date_order not in (None, *DATE_ORDERS):
        raise unknown("date order", date_order, DATE_ORDERS)
    names = list(data.columns)
    at = find_columns(names, LOG_ROLES, columns)
    for role in ("user", "item"):
        if role not in at:
            raise InputError(f"name the {role}= column among {listed(names, 20)}")
    times = sortable_times(data.iloc[:, at["time"]], date_order) if "time" in at and len(data) else None
    users, items = (encode(data.iloc[:, at[role]], role) for role in ("user", "item"))
    return log_from_events(users, items, times, ties, seed)
