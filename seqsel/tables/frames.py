"""A DataFrame as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seqsel.base.errors import InputError, numbered
from seqsel.tables.columns import Roles, find_columns
from seqsel.tables.ids import Coded, labels_of
from seqsel.tables.table import TEXT, Table

_SAMPLE_ROWS = 200


class FrameTable(Table):
    name = "the frame"

    def __init__(self, frame: Any, roles: Roles, chosen: Mapping[str, object]) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"expected a DataFrame, not {type(frame).__name__}")
        self._frame, self.width, self.decisions = frame, frame.shape[1], []
        is_numbered = list(frame.columns) == list(range(self.width))
        self.names = None if is_numbered else [str(name) for name in frame.columns]
        with self.locating():
            self.columns = find_columns(list(frame.columns), roles, chosen)

    def sample(self, position: int) -> list[str]:
        codes, labels = _coded(self._frame.iloc[:_SAMPLE_ROWS, position])
        return [labels[code] for code in codes.tolist()]

    def load(self, kinds: Mapping[int, str]) -> dict[int, Any]:
        return {at: _typed(self._frame.iloc[:, at], kind) for at, kind in kinds.items()}

    def place_of(self, rows: Sequence[int]) -> str:
        return numbered("row", [row + 1 for row in rows])

    def option(self, name: str, value: object = None) -> str:
        return f"{name}=" + ("" if value is None else repr(value))


def _typed(column: Any, kind: str) -> Any:
    if kind == TEXT or column.dtype.kind not in "biufmM" or column.isna().any():
        return _coded(column)
    return column if column.dtype.kind in "mM" else column.to_numpy()


def _coded(column: Any) -> Coded:
    codes, distinct = pd.factorize(column)
    labels = labels_of(distinct.tolist())
    if (codes < 0).any():
        codes, labels = np.where(codes < 0, len(labels), codes), [*labels, ""]
    return Coded(codes.astype(np.int32), labels)
