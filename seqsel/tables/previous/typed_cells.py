"""Typed values, from pandas or Arrow, as the text or the arrays that a table's chunks hold."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seqsel.tables.previous.gathering import TEXT, TIME
from seqsel.tables.values.ids import DictionaryColumn, label_of
from seqsel.tables.values.iso_times import compact_times

_PERIOD = "pandas.period"
_SLICE = 1 << 16


def cell_text(value: Any) -> str:
    """Empty for a missing value, and JSON for a list or record."""
    if type(value) is str:
        return value
    if isinstance(value, list | dict | np.ndarray):
        return json.dumps(_with_text_leaves(value), ensure_ascii=False)
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.hex()
    if pd.isna(value) is True:
        return ""
    return label_of(
        float(value) if isinstance(value, np.floating) and value.is_integer() else value
    )


def coded_cells(values: Iterable[Any]) -> DictionaryColumn:
    number: dict[str, int] = {}
    codes = [number.setdefault(cell_text(value), len(number)) for value in values]
    return DictionaryColumn(np.array(codes, np.int32), list(number))


def index_name(
    name: object, level: int, levels: int, is_time: bool, taken: Sequence[str]
) -> str | None:
    """The column that a level of a pandas index becomes, or None if it only numbers the rows or repeats a column."""
    if name is not None:
        return None if str(name) in taken else str(name)
    if is_time:
        return "index" if "time" in taken else "time"
    return f"level_{level}" if levels > 1 else None


def from_pandas(column: Any, kind: str) -> Any:
    """A Series as a chunk's column. With a missing value it is text, in which that cannot pass for a number."""
    if isinstance(column.dtype, pd.ArrowDtype):
        import pyarrow

        return from_arrow(pyarrow.array(column), kind)
    if kind != TEXT and not column.isna().any():
        if isinstance(column.dtype, pd.CategoricalDtype):
            return from_pandas(column.astype(column.dtype.categories.dtype), kind)
        if kind == TIME and isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.start_time
        if column.dtype.kind in "biuf":
            return column.to_numpy(getattr(column.dtype, "numpy_dtype", None))
        if kind == TIME and column.dtype.kind in "mM":
            return (
                column.dt.tz_convert(None) if getattr(column.dtype, "tz", None) else column
            ).to_numpy()
        if kind == TIME and (times := compact_times(column.to_numpy(object))) is not None:
            return times
    if column.dtype == object and pd.api.types.infer_dtype(column) not in ("string", "integer"):
        return coded_cells(
            column
        )  # cells may be unhashable, or equal but spelt differently, like 1 and True
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    if distinct.dtype.kind == "M":
        distinct = distinct.astype(str).where(distinct.notna())
    return _recoded(codes, distinct.tolist())


def from_arrow(column: Any, kind: str, metadata: dict[bytes, bytes] | None = None) -> Any:
    """An Arrow array, with its field's metadata, as a chunk's column."""
    import pyarrow as arrow

    types = arrow.types
    if isinstance(column, arrow.ChunkedArray):
        if types.is_dictionary(
            column.type
        ):  # together, the parts may have more labels than their codes can count
            column = column.cast(arrow.dictionary(arrow.int32(), column.type.value_type))
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if frequency := _period_frequency(column.type, metadata or {}):
        ordinals = getattr(column, "storage", column).fill_null(np.iinfo(np.int64).min).to_numpy()
        return from_pandas(pd.Series(pd.PeriodIndex.from_ordinals(ordinals, freq=frequency)), kind)
    if types.is_dictionary(column.type):
        codes, used = pd.factorize(column.indices.cast(arrow.int32()).fill_null(-1).to_numpy())
        distinct = from_arrow(column.dictionary.take(arrow.array(used, mask=used < 0)), kind)
        if isinstance(distinct, DictionaryColumn):
            return DictionaryColumn(distinct.codes[codes], distinct.labels)
        return distinct[codes]
    if types.is_float32(column.type):
        column = column.cast(arrow.string()).cast(arrow.float64())  # 0.1, not 0.10000000149
    is_text = types.is_string(column.type) or types.is_large_string(column.type)
    is_time = (
        types.is_timestamp(column.type)
        or types.is_date(column.type)
        or types.is_duration(column.type)
    )
    if kind != TEXT and not column.null_count:
        if (
            types.is_integer(column.type)
            or types.is_floating(column.type)
            or types.is_boolean(column.type)
        ):
            if not np.isnan(numbers := column.to_numpy(zero_copy_only=False)).any():
                return numbers
        elif kind == TIME and is_time:
            return column.to_numpy(zero_copy_only=False)
        elif kind == TIME and is_text and (times := _iso_times(column)) is not None:
            return times
    if not (is_text or is_time or types.is_integer(column.type) or types.is_float64(column.type)):
        return coded_cells(cell for part in _slices(column) for cell in part.to_pylist())
    encoded = column.dictionary_encode(null_encoding="encode")
    codes, distinct = encoded.indices.to_numpy(), encoded.dictionary
    if is_time:
        return _recoded(
            codes, [cell_text(time).removesuffix(" 00:00:00") for time in distinct.to_pylist()]
        )
    if distinct.null_count or types.is_floating(column.type):
        return _recoded(codes, distinct.to_pylist())
    return DictionaryColumn(
        codes, distinct.cast(arrow.large_string()).to_numpy(zero_copy_only=False).tolist()
    )


def _slices(column: Any) -> Iterator[Any]:
    """Python's objects take several times the memory of Arrow's values, so few are made at a time."""
    return (column.slice(first, _SLICE) for first in range(0, len(column), _SLICE))


def _iso_times(column: Any) -> Any:
    parts = []
    for texts in _slices(column):
        if (part := compact_times(texts.to_numpy(zero_copy_only=False))) is None:
            return None
        parts.append(part)
    return np.concatenate(parts) if parts else None


def _period_frequency(kind: Any, metadata: dict[bytes, bytes]) -> str | None:
    """Arrow knows the type only once pandas has registered it. Until then it is described in the metadata."""
    if getattr(kind, "extension_name", None) == _PERIOD:
        return kind.freq
    if metadata.get(b"ARROW:extension:name") == _PERIOD.encode():
        return json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    return None


def _recoded(codes: Any, distinct: list[Any]) -> DictionaryColumn:
    merged, labels = coded_cells(distinct)
    return DictionaryColumn(merged[codes], labels)


def _with_text_leaves(value: Any) -> Any:
    if isinstance(value, dict):
        return {cell_text(key): _with_text_leaves(inner) for key, inner in value.items()}
    if isinstance(value, np.ndarray):
        return _with_text_leaves(value.tolist())
    return (
        [_with_text_leaves(inner) for inner in value]
        if isinstance(value, list)
        else cell_text(value)
    )
