"""The fast way through a large table: regular rows to columns, by pandas' parser."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from seqsel.tables.previous.gathering import TEXT, TIME, Chunk
from seqsel.tables.previous.layout import Layout
from seqsel.tables.previous.regular import Regular
from seqsel.tables.values.ids import DictionaryColumn
from seqsel.tables.values.iso_times import compact_times

CHUNK_BYTES = 256 << 20  # of cells as they are parsed; a chunk holds them in less
_WIDEST_FIXED = 64
_LEAST_TO_NUMBER = 1 << 19
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
# Later versions always round correctly, and deprecate the option.
_EXACT_FLOATS: Any = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_EXACT_DIGITS = 15  # decimals no longer than this stay apart as floats


def parsed_chunks(
    blocks: Iterable[Regular], layout: Layout, kinds: Mapping[int, str]
) -> Iterator[Chunk]:
    """A column comes as numbers or times for as long as all its cells are plainly such, and then as text."""
    decimal = (
        ","
        if layout.separator == ";" and any("," in "".join(layout.column(at)) for at in kinds)
        else "."
    )
    numeric = {
        at for at, kind in kinds.items() if _is_plain_numbers(layout.column(at), kind, decimal)
    }
    times = {at for at, kind in kinds.items() if kind == TIME} - numeric
    held: dict[int, _Cells] = {}
    size = 0
    for block in blocks:
        columns = _parse(block, numeric, decimal)
        # Floats would round distinct times together.
        if unfit := {
            at
            for at in numeric
            if columns[at].dtype.kind not in ("i" if kinds[at] == TIME else "if")
        }:
            numeric -= unfit
            columns = _parse(block, numeric, decimal)
        for at in list(times):
            if (compact := _compact(columns[at])) is None:
                times.remove(at)
            else:
                columns[at] = compact
        if held and (size > CHUNK_BYTES or not all(held[at].supports(columns[at]) for at in held)):
            yield {at: held.pop(at).whole() for at in kinds}
            size = 0
        for at, cells in columns.items():
            held.setdefault(at, _Cells(cells)).add(cells)
            size += len(block.data) if cells.dtype.kind == "O" else cells.nbytes
    if held:
        yield {at: held.pop(at).whole() for at in kinds}


def rewritten(rows: list[list[str]], wanted: list[int]) -> Regular:
    """The wanted cells of rows that were read one by one, in a form that the parser cannot mistake."""
    columns = [['"' + row[at].replace('"', '""') + '",' for row in rows] for at in wanted]
    data = "\n".join(map("".join, zip(*columns, strict=True))).encode()
    widths = {at: max(len(row[at].encode()) for row in rows) for at in wanted}
    return Regular(data, ",", True, len(rows), widths, list(range(len(wanted))))


def _is_plain_numbers(sample: list[str], kind: str, decimal: str) -> bool:
    plain = re.compile(r"-?\d{1,19}" if kind == TIME else rf"-?\d+(\{decimal}\d*)?([eE][-+]?\d+)?")
    return kind != TEXT and all(map(plain.fullmatch, sample))


def _parse(block: Regular, numeric: set[int], decimal: str) -> dict[int, Any]:
    # Fixed-width bytes spare pandas a Python string for every cell.
    types: Any = {
        at: f"S{max(8, -(-width // 8) * 8)}" if width <= _WIDEST_FIXED else "object"
        for at, width in block.widths.items()
        if at not in numeric
    }
    place = dict(zip(block.widths, block.places, strict=True))
    frame = pd.read_csv(
        io.BytesIO(block.data),
        sep=block.separator,
        header=None,
        usecols=block.places,
        dtype={place[at]: kind for at, kind in types.items()},
        na_filter=False,
        quoting=csv.QUOTE_MINIMAL if block.has_quotes else csv.QUOTE_NONE,
        decimal=decimal,
        low_memory=False,
        **_EXACT_FLOATS,
    )
    return {at: np.array(frame[place[at]].to_numpy(), types.get(at)) for at in block.widths}


def _compact(cells: Any) -> Any:
    """Times as datetime64 or floats, or None if they must stay text."""
    if cells.dtype.kind == "S" and not cells.tobytes().translate(None, b"0123456789.\0"):
        is_exact = (
            np.strings.str_len(cells).max() <= _EXACT_DIGITS
            and np.strings.count(cells, b".").max() <= 1
        )
        is_plain = np.strings.find(cells, b".").min() >= 9  # an epoch time, not a day and month
        return cells.astype(np.float64) if is_exact and is_plain else None
    return compact_times(cells)


class _Cells:
    """One column of several blocks. Text is numbered as it piles up, so that each distinct cell is held once."""

    def __init__(self, like: Any) -> None:
        self.form = self._form_of(like)
        self.distinct = like[:0].copy()
        self.done: list[Any] = []
        self.waiting: list[Any] = []

    @staticmethod
    def _form_of(cells: Any) -> str:
        return {"S": TEXT, "O": TEXT, "M": TIME}.get(cells.dtype.kind, "")

    def supports(self, cells: Any) -> bool:
        return self._form_of(cells) == self.form

    def add(self, cells: Any) -> None:
        (self.waiting if self.form == TEXT else self.done).append(cells)
        if sum(map(len, self.waiting)) > max(_LEAST_TO_NUMBER, 8 * len(self.distinct)):
            self._number()

    def whole(self) -> Any:
        if self.form != TEXT:
            return np.concatenate(self.done)
        self._number()
        return DictionaryColumn(
            np.concatenate(self.done), [label.strip() for label in _strings(self.distinct)]
        )

    def _number(self) -> None:
        parts, self.waiting = [self.distinct, *self.waiting], []
        if any(part.dtype.kind == "O" for part in parts):
            parts = [np.array(_strings(part), object) for part in parts]
        cells = np.concatenate(parts)
        del parts
        known = len(self.distinct)
        codes, self.distinct = _numbered(cells)
        self.done.append(codes[known:].astype(np.int32))


def _strings(cells: Any) -> list[str]:
    return cells.tolist() if cells.dtype.kind == "O" else [cell.decode() for cell in cells.tolist()]


def _numbered(cells: Any) -> tuple[Any, Any]:
    """Each cell's number in order of first appearance, and the distinct cells."""
    if cells.dtype.kind == "S":
        words = cells.view(np.uint64).reshape(len(cells), -1)
        hashes = np.zeros(len(cells), np.uint64)
        for word in words.T:
            hashes ^= word
            hashes *= _MIXER
            hashes ^= hashes >> np.uint64(32)
        codes, distinct = pd.factorize(hashes, size_hint=len(cells) // 4)
        one_row = np.empty(len(distinct), np.int64)
        one_row[codes] = np.arange(len(codes))
        # The hash of one word is one to one.
        if words.shape[1] == 1 or np.array_equal(words[one_row].take(codes, axis=0), words):
            return codes, cells[one_row]
    codes, distinct = pd.factorize(cells.astype(object, copy=False))
    return codes, distinct.astype(cells.dtype)
