"""Arrow arrays of any type as text, with no step of Python for each row where that can be."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqsel.base.arrays import Flags, Ints
from seqsel.tables.values.arrow import (
    all_true,
    from_numpy,
    from_texts,
    is_string,
    null_flags,
    to_numpy,
    to_texts,
)
from seqsel.tables.values.cells import cell_text
from seqsel.tables.values.ids import number_by_appearance

# Python's objects take several times the memory of Arrow's values, so few are made at a time.
_OBJECTS_AT_A_TIME = 1 << 16
# Integers are looked up in a table, not hashed, if it needs at most this many slots for each.
_MOST_SLOTS_PER_VALUE = 4
_MOST_DIGITS = 18  # that always fit an int64


class TextCells(NamedTuple):
    """Cells as strings, or as integers that stand for their digits. None is null.

    With `codes`, row r holds `values[codes[r]]`, and the values are in order of first appearance.
    """

    values: pa.Array
    codes: Ints | None = None

    @property
    def rows(self) -> int:
        return len(self.values if self.codes is None else self.codes)

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + (0 if self.codes is None else self.codes.nbytes)

    def by_row(self, by_value: np.ndarray) -> np.ndarray:
        return by_value if self.codes is None else by_value[self.codes]

    def texts(self) -> list[str]:
        texts = to_texts(self.values)
        return texts if self.codes is None else [texts[code] for code in self.codes.tolist()]

    def is_among(self, texts: Collection[str]) -> Flags:
        strings = self.values.cast(pa.large_string())
        return self.by_row(to_numpy(pc.is_in(strings, value_set=from_texts(list(texts)))))


def text_cells(array: pa.Array) -> TextCells:
    """Each cell stands for what `cell_text` gives for its value."""
    if pa.types.is_dictionary(array.type):
        return _from_dictionary(array)
    if is_string(array.type):
        return TextCells(_without_nulls(array))
    if pa.types.is_integer(array.type):
        return _from_integers(array)
    if pa.types.is_float32(array.type) or pa.types.is_float64(array.type):
        return _from_floats(as_doubles(array))
    if pa.types.is_temporal(array.type) or pa.types.is_boolean(array.type):
        return _from_distinct_values(array)
    return TextCells(_python_texts(array))


def with_integers(cells: TextCells) -> TextCells:
    """Strings as integers if those are spelt the same, as `7` is and `007` is not.

    Integers take less memory, and are encoded several times faster.
    """
    strings = cells.values
    if not is_string(strings.type) or not all_true(pc.ascii_is_decimal(strings)):
        return cells
    lengths = to_numpy(pc.binary_length(strings))
    has_leading_zero = to_numpy(pc.starts_with(strings, "0")) & (lengths > 1)
    if has_leading_zero.any() or lengths.max(initial=0) > _MOST_DIGITS:
        return cells
    return TextCells(strings.cast(pa.int64()), cells.codes)


def empty_flags(array: pa.Array) -> Flags:
    """Which cells are "" as text."""
    if is_string(array.type):
        return null_flags(array) | (to_numpy(pc.binary_length(array)) == 0)
    if pa.types.is_primitive(array.type) or pa.types.is_nested(array.type):
        return null_flags(array)
    return text_cells(array).is_among([""])


def as_doubles(numbers: pa.Array) -> pa.Array:
    if pa.types.is_float32(numbers.type):
        numbers = numbers.cast(pa.string())  # 0.1, not 0.10000000149
    return numbers.cast(pa.float64(), safe=False)


def dictionary_encode(arrays: Sequence[pa.Array]) -> tuple[list[Ints], pa.Array]:
    """The codes of each array, and the distinct values of all in order of first appearance.

    The arrays hold int64 or strings, and no null. None is empty.
    """
    if all(pa.types.is_integer(array.type) for array in arrays):
        integers = [to_numpy(array) for array in arrays]
        lowest = min(int(part.min()) for part in integers)
        span = max(int(part.max()) for part in integers) - lowest + 1
        if span <= _MOST_SLOTS_PER_VALUE * sum(map(len, integers)):
            codes, distinct = number_by_appearance(integers, span, lowest)
            return codes, from_numpy(distinct)
    else:
        arrays = [array.cast(pa.large_string()) for array in arrays]
    encoded = pa.chunked_array(arrays).dictionary_encode().chunks
    return [to_numpy(chunk.indices) for chunk in encoded], encoded[-1].dictionary


def _without_nulls(strings: pa.Array) -> pa.Array:
    if not strings.null_count:
        return strings
    return pc.coalesce(strings.cast(pa.large_string()), from_texts([""])[0])


def _from_integers(integers: pa.Array) -> TextCells:
    is_too_large = integers.type == pa.uint64() and (pc.max(integers).as_py() or 0) >= 1 << 63
    if integers.null_count or is_too_large:
        return TextCells(_without_nulls(integers.cast(pa.large_string())))
    return TextCells(integers.cast(pa.int64()))


def _from_floats(floats: pa.Array) -> TextCells:
    if not floats.null_count:
        values = to_numpy(floats)
        if (np.abs(values) < 2.0**63).all() and (values == np.trunc(values)).all():
            return TextCells(from_numpy(values.astype(np.int64)))
    return _from_distinct_values(floats)


def _from_distinct_values(array: pa.Array) -> TextCells:
    encoded = array.dictionary_encode(null_encoding="encode")
    return TextCells(_python_texts(encoded.dictionary), to_numpy(encoded.indices))


def _from_dictionary(array: pa.DictionaryArray) -> TextCells:
    """Only the values in use. A long text that many rows repeat is still held once."""
    size = len(array.dictionary)
    indices = to_numpy(array.indices.cast(pa.int64()))
    if array.indices.null_count:
        indices = np.where(null_flags(array.indices), size, indices)
    (codes,), used = number_by_appearance([indices], size + 1)
    is_null = used == size
    places = pc.if_else(from_numpy(is_null), pa.nulls(len(used), pa.int64()), from_numpy(used))
    inner = text_cells(array.dictionary.take(places))
    return TextCells(inner.values, codes if inner.codes is None else inner.codes[codes])


def _python_texts(array: pa.Array) -> pa.Array:
    is_moment = pa.types.is_timestamp(array.type)
    if is_moment and array.type.unit == "ns" and not (to_numpy(array) % 1000).any():
        array = array.cast(pa.timestamp("us", array.type.tz), safe=False)  # needs no pandas
    parts = [from_texts([])]
    for first in range(0, len(array), _OBJECTS_AT_A_TIME):
        texts = [cell_text(value) for value in _objects(array.slice(first, _OBJECTS_AT_A_TIME))]
        if is_moment:
            texts = [text.removesuffix(" 00:00:00") for text in texts]
        parts.append(from_texts(texts))
    return pa.concat_arrays(parts)


def _objects(array: pa.Array) -> list[object]:
    try:
        return array.to_pylist()
    except (OverflowError, ValueError, KeyError):
        if not pa.types.is_temporal(array.type):
            raise
    # A year or a time zone that Python does not know.
    if pa.types.is_timestamp(array.type):
        array = array.cast(pa.timestamp(array.type.unit))
    return array.cast(pa.string()).to_pylist()
