"""The columns of an Arrow schema, with what pandas may have stored in it: an index, and periods."""

import json
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from seqsel.base.errors import InputError
from seqsel.tables.plan import Kind
from seqsel.tables.values.arrow import from_numpy, from_texts
from seqsel.tables.values.cells import cell_text, index_name

_PERIOD = "pandas.period"


class StoredColumn(NamedTuple):
    name: str
    # Its field; or the numbers of a pandas RangeIndex, which only the metadata holds.
    stored: str | range

    def cells(self, table: pa.Table | pa.RecordBatch, first_row: int, kind: Kind) -> Any:
        """From consecutive rows of the table, which start at `first_row`."""
        if isinstance(self.stored, range):
            numbers = self.stored[first_row : first_row + len(table)]
            return from_numpy(np.arange(numbers.start, numbers.stop, numbers.step, dtype=np.int64))
        metadata = table.schema.field(self.stored).metadata
        return in_plain_type(table.column(self.stored), kind, metadata)


def stored_columns(
    schema: pa.Schema, rows: int, name: str
) -> tuple[list[StoredColumn], list[str] | None]:
    """The columns, with those of a pandas index last; and their names, unless mere numbers."""
    if len(set(schema.names)) < len(schema.names):
        raise InputError(f"{name}: two columns have the same name; rename one")
    levels = (schema.pandas_metadata or {}).get("index_columns", [])
    columns = [StoredColumn(field, field) for field in schema.names if field not in levels]
    is_numbered = all(column.name == str(place) for place, column in enumerate(columns))
    for place, level in enumerate(levels):
        if index := _index_level(schema, level, rows):
            given, stored, is_time = index
            taken = [column.name for column in columns]
            if title := index_name(given, place, len(levels), is_time, taken):
                columns.append(StoredColumn(title, stored))
    return columns, None if is_numbered else [column.name for column in columns]


def in_plain_type(column: Any, kind: Kind, metadata: dict[bytes, bytes] | None = None) -> Any:
    """An array or chunked array, in a type that Arrow can compute with."""
    if frequency := _period_frequency(column.type, metadata or {}):
        import pandas as pd

        ordinals = column.cast(pa.int64()).fill_null(np.iinfo(np.int64).min).to_numpy()
        return from_periods(pd.PeriodIndex.from_ordinals(ordinals, freq=frequency), kind)
    if pa.types.is_string_view(column.type) or pa.types.is_binary_view(column.type):
        return from_texts([cell_text(value) for value in column.to_pylist()])
    return column


def from_periods(periods: Any, kind: Kind) -> pa.Array:
    """A PeriodIndex. As a time, a period is its start."""
    if kind is Kind.TIME:
        return pa.array(periods.start_time)
    codes, distinct = periods.factorize(use_na_sentinel=False)
    texts = from_texts([cell_text(period) for period in distinct])
    return pa.DictionaryArray.from_arrays(from_numpy(codes), texts)


def _index_level(
    schema: pa.Schema, level: Any, rows: int
) -> tuple[object, str | range, bool] | None:
    """Its name, where it is stored, and whether it holds times; None if it is gone."""
    if isinstance(level, dict):
        numbers = range(level["start"], level["stop"], level["step"])
        is_intact = len(numbers) == rows  # rows may have been cut since pandas wrote them
        return (level["name"], numbers, False) if is_intact else None
    if level not in schema.names:
        return None
    field = schema.field(level)
    is_period = _period_frequency(field.type, field.metadata or {}) is not None
    given = None if level.startswith("__index_level_") else level
    return given, level, is_period or pa.types.is_timestamp(field.type)


def _period_frequency(arrow_type: pa.DataType, metadata: dict[bytes, bytes]) -> str | None:
    """Arrow knows the type only once pandas has registered it. Until then, the metadata has it."""
    if getattr(arrow_type, "extension_name", None) == _PERIOD:
        return arrow_type.freq
    if metadata.get(b"ARROW:extension:name") == _PERIOD.encode():
        return json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    return None
