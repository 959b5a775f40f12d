"""A pandas, Polars or Arrow frame. Only the columns in use become Arrow arrays."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa

from seqsel.base.errors import InputError
from seqsel.tables.account import Account
from seqsel.tables.formats.memory import (
    first_cells,
    in_batches,
    place_of_rows,
    positions_for,
    sample_of,
    with_whole_rows,
)
from seqsel.tables.formats.reader import Batch, Reader
from seqsel.tables.formats.schemas import from_periods, in_plain_type, stored_columns
from seqsel.tables.plan import Kind
from seqsel.tables.sample import SAMPLE_ROWS
from seqsel.tables.values.arrow import from_texts
from seqsel.tables.values.cells import cell_text, index_name

_NAME = "the frame"


def is_frame(data: object) -> bool:
    return _adapter_for(data) is not None


class FrameReader(Reader):
    def __init__(self, frame: Any) -> None:
        adapter = _adapter_for(frame)
        if adapter is None:
            raise InputError(f"expected a DataFrame, not {type(frame).__name__}")
        self._frame = adapter(frame)
        columns = [first_cells(column) for column in self._frame.head()]
        self.sample = sample_of(_NAME, self._frame.names, columns, is_frame=True)

    def batches(
        self, kinds: Mapping[int, Kind], account: Account, pads_short_rows: bool = False
    ) -> Iterator[Batch]:
        account.unit = "row"
        positions = positions_for(kinds, self.sample.width)
        columns = self._frame.columns({place: kinds.get(place, Kind.TEXT) for place in positions})
        for batch in in_batches(columns):
            account.read += len(batch[positions[0]])
            yield with_whole_rows(batch, kinds)

    def place_of(self, rows: Sequence[int]) -> str:
        return place_of_rows(rows)


class _Pandas:
    def __init__(self, frame: Any) -> None:
        import pandas as pd

        names, index = [str(name) for name in frame.columns], frame.index
        is_numbered = list(frame.columns) == list(range(len(names)))
        self._series = [frame.iloc[:, position] for position in range(len(names))]
        for level, given in enumerate(index.names):
            values = index.get_level_values(level)
            is_time = values.dtype.kind == "M" or isinstance(values, pd.PeriodIndex)
            if name := index_name(given, level, index.nlevels, is_time, names):
                names.append(name)
                self._series.append(pd.Series(values))
        self.names = None if is_numbered else names

    def head(self) -> list[Any]:
        return [_from_pandas(series.iloc[:SAMPLE_ROWS], Kind.TEXT) for series in self._series]

    def columns(self, kinds: Mapping[int, Kind]) -> dict[int, Any]:
        return {place: _from_pandas(self._series[place], kind) for place, kind in kinds.items()}


class _Arrow:
    def __init__(self, table: Any) -> None:
        self._table = table
        self._columns, self.names = stored_columns(table.schema, len(table), _NAME)

    def head(self) -> list[Any]:
        head = self._table.slice(0, SAMPLE_ROWS)
        return [column.cells(head, 0, Kind.TEXT) for column in self._columns]

    def columns(self, kinds: Mapping[int, Kind]) -> dict[int, Any]:
        return {
            place: self._columns[place].cells(self._table, 0, kind) for place, kind in kinds.items()
        }


class _Polars:
    def __init__(self, frame: Any) -> None:
        self._polars = sys.modules["polars"]
        self._query = frame.lazy()
        self._head = self._collected(self._query.head(SAMPLE_ROWS))
        is_numbered = self._head.columns == [f"column_{at}" for at in range(self._head.width)]
        self.names = None if is_numbered else self._head.columns

    def head(self) -> list[Any]:
        return [_from_polars(series) for series in self._head.get_columns()]

    def columns(self, kinds: Mapping[int, Kind]) -> dict[int, Any]:
        frame = self._collected(self._query.select(self._polars.nth(list(kinds))))
        return {place: _from_polars(frame.get_column(self._head.columns[place])) for place in kinds}

    def _collected(self, query: Any) -> Any:
        try:
            return query.collect()
        except (self._polars.exceptions.PolarsError, OSError) as error:
            raise InputError(f"{_NAME} cannot be computed: {error}") from None


def _from_pandas(series: Any, kind: Kind) -> Any:
    import pandas as pd

    dtype = series.dtype
    if isinstance(dtype, pd.PeriodDtype):
        return from_periods(pd.PeriodIndex(series), kind)
    if isinstance(dtype, pd.CategoricalDtype):
        return _from_categorical(series, kind)
    if isinstance(dtype, pd.ArrowDtype):
        return in_plain_type(pa.array(series), kind)
    # Arrow would make one type of mixed objects, and so one id of 1 and True.
    is_uniform = dtype.kind in "biufmM" or pd.api.types.infer_dtype(series) in ("string", "integer")
    if is_uniform:
        with suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
            return pa.array(series, from_pandas=True)
    return _from_objects(series)


def _from_categorical(series: Any, kind: Kind) -> pa.Array:
    if len(series) < len(series.cat.categories):
        series = series.cat.remove_unused_categories()
    categories = _from_pandas(series.cat.categories.to_series(), kind)
    if isinstance(categories, pa.ChunkedArray):
        categories = categories.combine_chunks()
    if pa.types.is_dictionary(categories.type):
        categories = categories.dictionary_decode()
    codes = series.cat.codes.to_numpy()
    return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), categories)


def _from_polars(series: Any) -> Any:
    is_unknown_to_arrow = any(name in str(series.dtype) for name in ("Object", "Int128"))
    if is_unknown_to_arrow:
        return _from_objects(series.to_list())
    return in_plain_type(series.to_arrow(), Kind.TEXT)


def _from_objects(values: Iterable[object]) -> pa.Array:
    return from_texts([cell_text(value) for value in values])


def _adapter_for(data: object) -> Any:
    """Whoever holds a frame has imported its library, so none is imported here."""
    for library, classes, adapter in (
        ("pandas", ("DataFrame",), _Pandas),
        ("polars", ("DataFrame", "LazyFrame"), _Polars),
        ("pyarrow", ("Table", "RecordBatch"), _Arrow),
    ):
        module = sys.modules.get(library)
        if module and isinstance(data, tuple(getattr(module, name) for name in classes)):
            return adapter
    return None
