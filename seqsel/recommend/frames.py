"""Logs from what Python callers hold: a DataFrame, or lists of items."""

import os
from typing import Any

from seqsel.base.errors import InputError, unknown
from seqsel.recommend.log import TIES, Log, log_from_events, log_from_lists
from seqsel.tables.columns import LOG_ROLES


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
    from seqsel.tables.events import LogOptions, read_events
    from seqsel.tables.frames import FrameTable
    from seqsel.tables.times import DATE_ORDERS

    if ties not in TIES:
        raise unknown("ties", ties, TIES)
    if date_order not in (None, *DATE_ORDERS):
        raise unknown("date order", date_order, DATE_ORDERS)
    if not len(data):
        raise InputError("the log has no events")
    options = LogOptions(columns["user"], columns["item"], columns["time"], date_order=date_order)
    table = FrameTable(data)
    table.find(LOG_ROLES, options.chosen())
    return log_from_events(*read_events(table, options), ties, seed)
