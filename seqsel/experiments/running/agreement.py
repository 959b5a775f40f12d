"""Whether a stored result is of the same experiment as a new one, and has the same values."""

import csv
import math
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

from seqsel.experiments.experiment import Experiment

_TIMINGS = ("seconds",)
_FLOAT_NOISE = 1e-12  # what summing thousands of terms in another order can change


def is_same_experiment(provenance: dict[str, Any], experiment: Experiment) -> bool:
    """The stored config is read as today's would be, so a key added since takes its default.

    The paths of files do not count; their contents do, through the data hash.
    """
    config = experiment.config
    if not isinstance(provenance.get("config"), dict):
        return False
    try:
        stored = type(config).model_validate(provenance["config"])
    except ValueError:
        return False
    old = stored.model_dump(mode="json", exclude=set(config.path_keys))
    new = config.model_dump(mode="json", exclude=set(config.path_keys))
    return old == new and provenance.get("data_hash") == experiment.data_hash


def difference(old: Path, new: Path, old_is_partial: bool) -> str | None:
    """The first difference between two tables, in words.

    Columns that only `new` has do not count, nor do rows that a partial `old` lacks.
    """
    with (
        old.open(encoding="utf-8-sig", newline="") as first,
        new.open(encoding="utf-8", newline="") as second,
    ):
        try:
            return _difference(csv.reader(first), csv.reader(second), old_is_partial)
        except (csv.Error, UnicodeDecodeError):
            return "they cannot be compared as tables"


def _difference(
    old_rows: Iterator[list[str]], new_rows: Iterator[list[str]], old_is_partial: bool
) -> str | None:
    old_names = next(old_rows, [])
    new_names = next(new_rows)
    if not old_names or not set(old_names) <= set(new_names):
        return "the columns are not the same"
    compared_columns = [
        (column, new_names.index(name))
        for column, name in enumerate(old_names)
        if name not in _TIMINGS
    ]

    def mismatch(old: list[str], new: list[str]) -> str | None:
        if len(old) != len(old_names):
            return "the number of cells"
        for old_column, new_column in compared_columns:
            if not _cells_agree(old[old_column], new[new_column]):
                return old_names[old_column]
        return None

    if old_is_partial:
        # Both are in task order, so each search goes on from the last match.
        found = all(any(mismatch(old, new) is None for new in new_rows) for old in old_rows)
        return None if found else "an earlier row is not among the new ones"
    for number, (old, new) in enumerate(zip_longest(old_rows, new_rows), 1):
        if old is None or new is None:
            return "the number of rows is not the same"
        if column := mismatch(old, new):
            return f"first in row {number:,}, {column}"
    return None


def _cells_agree(old: str, new: str) -> bool:
    if old == new:
        return True
    if old.isdigit() or new.isdigit():  # a count or a name, not a float
        return False
    try:
        return math.isclose(float(old), float(new), rel_tol=_FLOAT_NOISE)
    except ValueError:
        return False
