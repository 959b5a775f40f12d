"""Ids and tables as Python callers give them."""

from typing import Any

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.tables.values.ids import labels_of


def is_frame(value: object) -> bool:
    """By its attributes, so that pandas does not have to be imported."""
    return hasattr(value, "columns")


def is_missing(label: Any) -> bool:
    try:
        return bool(label is None or label != label or label == "")  # NaN differs from itself
    except (TypeError, ValueError):  # pandas' NA, or an array
        return True


def numbered_ids(ids: list[Any], number: dict[str, int]) -> Ints:
    """Each id's number. New ids are entered in `number`."""
    # Among other types, equal values may be spelt differently, as 1 and True are.
    if not set(map(type, ids)) <= {str, int}:
        ids = labels_of(ids)
    by_id = {one: number.setdefault(str(one), len(number)) for one in dict.fromkeys(ids)}
    return np.fromiter(map(by_id.__getitem__, ids), np.int32, len(ids))
