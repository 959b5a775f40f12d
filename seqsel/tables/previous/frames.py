"""A pandas, Polars or Arrow frame as a table."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from seqsel.base.errors import InputError, numbered
from seqsel.tables.previous.gathering import TEXT, Chunk
from seqsel.tables.previous.parquet import columns_of
from seqsel.tables.previous.table import SAMPLE_ROWS, Table
from seqsel.tables.previous.typed_cells import from_pandas, index_name


def is_frame(data: object) -> bool:
    return _reader_for(data) is not None


class FrameTable(Table):
    def __init__(self, frame: Any) -> None:
        if (reader := _reader_for(frame)) is None:
            raise InputError(f"expected a DataFrame, not {type(frame).__name__}")
        super().__init__("the frame")
        self._frame = reader(frame)
        self.names, self.width = self._frame.names, self._frame.width
        self._samples: dict[int, list[str]] = {}

    def sample(self, position: int) -> list[str]:
        if position not in self._samples:
            self._samples[position] = self._frame.read({position: TEXT}, SAMPLE_ROWS)[
                position
            ].texts()
        return self._samples[position]

    def chunks(self, kinds: Mapping[int, str]) -> Iterator[Chunk]:
        yield self._frame.read(kinds, None)

    def place_of(self, rows: Sequence[int]) -> str:
        return numbered("row", [row + 1 for row in rows])

    def option(self, name: str, value: object = None) -> str:
        return f"{name}=" + ("" if value is None else repr(value))


class _Pandas:
    def __init__(self, frame: Any) -> None:
        names, index = [str(name) for name in frame.columns], frame.index
        is_numbered = list(frame.columns) == list(range(len(names)))
        self.columns = [frame.iloc[:, at] for at in range(len(names))]
        for level, given in enumerate(index.names):
            values = index.get_level_values(level)
            is_time = values.dtype.kind == "M" or isinstance(values, pd.PeriodIndex)
            if name := index_name(given, level, index.nlevels, is_time, names):
                names.append(name)
                self.columns.append(pd.Series(values))
        self.names, self.width = None if is_numbered else names, len(names)

    def read(self, kinds: Mapping[int, str], rows: int | None) -> Chunk:
        return {at: from_pandas(self.columns[at].iloc[:rows], kind) for at, kind in kinds.items()}


class _Arrow:
    def __init__(self, table: Any) -> None:
        self.table = table
        self.columns, self.names = columns_of(table.schema, len(table), "the frame")
        self.width = len(self.columns)

    def read(self, kinds: Mapping[int, str], rows: int | None) -> Chunk:
        return {
            at: self.columns[at].of(self.table.slice(0, rows), 0, kind)
            for at, kind in kinds.items()
        }


class _Polars:
    """Its columns pass through NumPy or lists, since its own conversion to pandas needs pyarrow."""

    def __init__(self, frame: Any) -> None:
        self.polars, self.query = sys.modules["polars"], frame.lazy()
        self.head = self._collected(self.query.head(SAMPLE_ROWS))
        self.width = self.head.width
        is_numbered = self.head.columns == [f"column_{at}" for at in range(self.width)]
        self.names = None if is_numbered else self.head.columns

    def read(self, kinds: Mapping[int, str], rows: int | None) -> Chunk:
        names = {at: self.head.columns[at] for at in kinds}
        frame = (
            self.head if rows else self._collected(self.query.select(self.polars.nth(list(kinds))))
        )
        return {
            at: from_pandas(self._series(frame.get_column(names[at])), kind)
            for at, kind in kinds.items()
        }

    def _collected(self, query: Any) -> Any:
        try:
            return query.collect()
        except (self.polars.exceptions.PolarsError, OSError) as error:
            raise InputError(f"the frame cannot be computed: {error}") from None

    def _series(self, column: Any) -> Any:
        kind, polars = column.dtype, self.polars
        if kind in (polars.Datetime, polars.Date, polars.Duration):
            times = pd.Series(column.to_numpy())
            zone = getattr(kind, "time_zone", None)
            return times.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else times
        # With a gap, NumPy would round whole numbers to floats.
        if (
            kind.is_float()
            or kind.is_integer()
            and not column.null_count()
            and "128" not in str(kind)
        ):
            return pd.Series(column.to_numpy())
        return pd.Series(column.to_list(), dtype=object)


def _reader_for(data: object) -> Any:
    """Whoever holds a frame has imported its library, so none is imported here."""
    for library, kinds, reader in (
        ("pandas", ("DataFrame",), _Pandas),
        ("polars", ("DataFrame", "LazyFrame"), _Polars),
        ("pyarrow", ("Table", "RecordBatch"), _Arrow),
    ):
        if (module := sys.modules.get(library)) and isinstance(
            data, tuple(getattr(module, kind) for kind in kinds)
        ):
            return reader
    return None
