"""The fast way through a large table, by pandas' parser. It gives up on anything irregular."""

import csv
import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from seqsel.base.cores import blocks
from seqsel.base.notes import progress
from seqsel.tables.gathering import TEXT, TIME
from seqsel.tables.ids import Coded
from seqsel.tables.layout import Layout
from seqsel.tables.records import COMMENT_MARKS

_ROWS_PER_CHUNK = 500_000
_WIDEST_FIXED = 48


def read_in_bulk(data: bytes, layout: Layout, kinds: dict[int, str]) -> dict[int, Any] | None:
    """Each wanted column as `Coded` text or an array of numbers; None if the rows need a closer look."""
    start = 0
    for _ in range(layout.sample[0].line - 1):
        start = data.index(b"\n", start) + 1
    separator, cells = layout.separator.encode(), len(layout.sample[0].cells)
    if cells != layout.width or not _is_plain(data, start, layout):
        return None
    if separator == b"::":
        if b"\x1f" in data:
            return None
        data, start, separator = data[start:].replace(b"::", b"\x1f"), 0, b"\x1f"
    decimal = "," if layout.separator == ";" and any("," in "".join(layout.column(at)) for at in kinds) else "."
    # With no empty cell in the last column and the right number of separators, every row has the right width.
    types = {cells - 1: "S1"} | {at: _type_of(layout.column(at), kind, decimal) for at, kind in kinds.items()}
    quoting = csv.QUOTE_NONE if layout.separator == "::" else csv.QUOTE_MINIMAL
    options = {"sep": separator.decode(), "decimal": decimal, "quoting": quoting}
    while (columns := _parse(data, start, types, options)) is not None:
        if _separators(data, start, separator, quoting) != len(columns[cells - 1]) * (cells - 1):
            return None
        cut = [at for at in kinds if columns[at].dtype.kind == "S" and _bytes_of(columns[at])[:, -1].any()]
        if not cut:
            return _finished(columns, kinds, cells - 1)
        types |= dict.fromkeys(cut, "object")
    return None


def _separators(data: bytes, start: int, separator: bytes, quoting: int) -> int:
    """How many stand outside quotes."""
    if quoting == csv.QUOTE_NONE or data.find(b'"', start) < 0:
        return data.count(separator, start)
    count, in_quotes, text = 0, False, np.frombuffer(data, np.uint8, offset=start)
    for block in blocks(len(text), 1 << 22):
        quoted = np.logical_xor.accumulate(text[block] == ord('"')) ^ in_quotes
        count += int(np.count_nonzero((text[block] == separator[0]) & ~quoted))
        in_quotes = quoted[-1]
    return count


def _is_plain(data: bytes, start: int, layout: Layout) -> bool:
    marks = [mark.encode() for mark in COMMENT_MARKS]
    if any(data.find(mark[:1], start) >= 0 and data.find(b"\n" + mark, start) >= 0 for mark in marks):
        return False
    if layout.sample[0].text.endswith("}") or (layout.separator == " " and data.find(b"\t", start) >= 0):
        return False
    header = data[data.rfind(b"\n", 0, max(0, start - 1)) + 1 : start]
    if layout.names and header.strip() and data.find(b"\n" + header, start) >= 0:
        return False
    if layout.separator == "::" or data.find(b'"', start) < 0:
        return True
    inside = f'[^{re.escape(layout.separator)}\n"]'
    return not re.compile(f'"(?<={inside}"){inside}'.encode()).search(data, start)


def _type_of(sample: list[str], kind: str, decimal: str) -> str | None:
    """None lets pandas read numbers. Fixed-width bytes spare it a Python string for every id."""
    plain = r"-?\d{1,19}" if kind == TIME else rf"-?\d+(\{decimal}\d*)?([eE][-+]?\d+)?"
    if kind != TEXT and all(re.fullmatch(plain, cell) for cell in sample):
        return None
    widest = max((len(cell.encode()) for cell in sample), default=0) + 3
    return f"S{-(-widest // 8) * 8}" if widest <= _WIDEST_FIXED else "object"


def _parse(data: bytes, start: int, types: dict[int, str | None], options: dict[str, Any]) -> dict[int, Any] | None:
    stream, parts = io.BytesIO(data), {at: list[Any]() for at in types}
    stream.seek(start)
    given: Any = {at: kind for at, kind in types.items() if kind}
    try:
        with warnings.catch_warnings(), progress("reading", len(data) >> 20, "MiB") as bar:
            warnings.simplefilter("ignore")
            for chunk in pd.read_csv(
                stream, header=None, usecols=list(types), dtype=given, na_filter=False, chunksize=_ROWS_PER_CHUNK,
                float_precision="round_trip", low_memory=False, **options,
            ):  # fmt: skip
                for at, kind in types.items():
                    parts[at].append(np.asarray(chunk[at].to_numpy(), kind))
                    if kind is None and parts[at][-1].dtype.kind not in "if":
                        return None
                bar.update((stream.tell() >> 20) - bar.n)
    except (ValueError, OverflowError, KeyError):
        return None
    return {at: np.concatenate(parts.pop(at)) for at in types}


def _finished(columns: dict[int, Any], kinds: dict[int, str], last: int) -> dict[int, Any] | None:
    if last not in kinds and (columns[last] == b"").any():
        return None
    finished: dict[int, Any] = {}
    for at, kind in kinds.items():
        column = columns.pop(at)
        if column.dtype.kind == "f" and kind == TIME:
            return None  # floats would round distinct times together
        finished[at] = column if column.dtype.kind in "if" else _coded(column)
        if isinstance(finished[at], Coded) and "" in finished[at].labels:
            return None
    return finished


def _bytes_of(column: Any) -> Any:
    return column.view(np.uint8).reshape(len(column), -1)


def _coded(column: Any) -> Coded:
    if column.dtype.kind == "O":
        codes, distinct = pd.factorize(column)
        return Coded(codes.astype(np.int32), [label.strip() for label in distinct.tolist()])
    words = _bytes_of(column).view(np.uint64).T
    codes = pd.factorize(words[0])[0]
    for word in (word for word in words[1:] if word.any()):
        word_codes, distinct = pd.factorize(word)
        codes = pd.factorize(codes * len(distinct) + word_codes)[0]
    one_row = np.empty(codes.max() + 1, np.int64)
    one_row[codes] = np.arange(len(codes))
    return Coded(codes.astype(np.int32), [label.decode().strip() for label in column[one_row].tolist()])
