"""Typed values as the text that a file of separated values would hold."""

import json
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from seqsel.tables.values.ids import label_of


def cell_text(value: Any) -> str:
    """Empty for a missing value, and JSON for a list or a record."""
    if type(value) is str:
        return value
    if isinstance(value, list | dict | np.ndarray):
        return json.dumps(_with_text_leaves(value), ensure_ascii=False)
    if isinstance(value, bytes):
        return _bytes_text(value)
    if _is_missing(value):
        return ""
    is_whole_float = isinstance(value, np.floating) and value.is_integer()
    return label_of(float(value) if is_whole_float else value)


def index_name(
    name: object, level: int, levels: int, is_time: bool, taken: Sequence[str]
) -> str | None:
    """The column that a level of a pandas index becomes.

    None if it only numbers the rows, or repeats a column.
    """
    if name is not None:
        return None if str(name) in taken else str(name)
    if is_time:
        return "index" if "time" in taken else "time"
    return f"level_{level}" if levels > 1 else None


def _is_missing(value: Any) -> bool:
    if value is None or isinstance(value, int):
        return value is None
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(np.isnan(value))
    pandas: Any = sys.modules.get("pandas")  # its missing values exist only once it is imported
    return hasattr(pandas, "isna") and pandas.isna(value) is True


def _bytes_text(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.hex()


def _with_text_leaves(value: Any) -> Any:
    if isinstance(value, dict):
        return {cell_text(key): _with_text_leaves(inner) for key, inner in value.items()}
    if isinstance(value, np.ndarray):
        return _with_text_leaves(value.tolist())
    if isinstance(value, list):
        return [_with_text_leaves(inner) for inner in value]
    return cell_text(value)
