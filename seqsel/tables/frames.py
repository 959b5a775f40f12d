"""A DataFrame as a table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seqsel.base.errors import InputError, numbered
from seqsel.tables.gathering import TEXT, Chunk
from seqsel.tables.ids import Coded, labels_of
from seqsel.tables.table import SAMPLE_ROWS, Table


class FrameTable(Table):
    def __init__(self, frame: Any) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"expected a DataFrame, not {type(frame).__name__}")
        super().__init__("the frame")
        self._frame, self.width = frame, frame.shape[1]
        is_numbered = list(frame.columns) == list(range(self.width))
        self.names = None if is_numbered else [str(name) for name in frame.columns]

    def sample(self, position: int) -> list[str]:
        codes, labels = _coded(self._frame.iloc[:SAMPLE_ROWS, position])
        return [labels[code] for code in codes.tolist()]

    def chunks(self, kinds: Mapping[int, str]) -> Iterator[Chunk]:
        yield {at: _typed(self._frame.iloc[:, at], kind) for at, kind in kinds.items()}

    def place_of(self, rows: Sequence[int]) -> str:
        return numbered("row", [row + 1 for row in rows])

    def option(self, name: str, value: object = None) -> str:
        return f"{name}=" + ("" if value is None else repr(value))


def _typed(column: Any, kind: str) -> Any:
    if kind == TEXT or column.dtype.kind not in "biufmM" or column.isna().any():
        return _coded(column)
    return pd.Index(column).values


def _coded(column: Any) -> Coded:
    codes, distinct = pd.factorize(column)
    labels = labels_of(distinct.tolist())
    if (codes < 0).any():
        codes, labels = np.where(codes < 0, len(labels), codes), [*labels, ""]
    return Coded(codes.astype(np.int32), labels)
