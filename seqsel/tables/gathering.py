"""Chunks of a table joined into whole columns. Memory follows the rows that are kept, not the file."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from seqsel.base.compiled import Flags, Ints
from seqsel.base.errors import InputError
from seqsel.tables.ids import Coded

TEXT, NUMBER, TIME = "text", "number", "time"
MOST_ROWS = 1_000_000_000

# For each column's position: `Coded` text or, unless its kind is TEXT, an array of numbers or of UTC datetime64.
Chunk = dict[int, Any]
Chunks = Callable[[Mapping[int, str]], Iterator[Chunk]]


class Gathered(NamedTuple):
    columns: Chunk
    rows: int  # before any was left out
    kept: Ints | None  # which rows of the table, if there is a filter


def gather_chunks(chunks: Chunks, kinds: Mapping[int, str], where: Mapping[int, Collection[str]]) -> Gathered:
    """Only the rows in which each column of `where` holds one of its values. Those columns are read as TEXT."""
    joined = {at: _Column() for at in kinds}
    rows, count, kept = 0, 0, [np.zeros(0, np.int64)]
    for chunk in chunks({**kinds, **dict.fromkeys(where, TEXT)}):
        first = next(iter(chunk.values()))
        length, keep = len(first.codes if isinstance(first, Coded) else first), _matching(chunk, where)
        if keep is not None:
            kept.append(rows + np.flatnonzero(keep))
        rows, count = rows + length, count + (length if keep is None else len(kept[-1]))
        if count > MOST_ROWS:
            raise InputError(f"more rows to keep than the limit of {MOST_ROWS:,}")
        if mixed := [at for at, column in joined.items() if not column.add(chunk[at], keep)]:
            # Text is the one form that holds every cell as it was typed.
            return gather_chunks(chunks, {**kinds, **dict.fromkeys(mixed, TEXT)}, where)
    return Gathered({at: joined.pop(at).whole() for at in kinds}, rows, np.concatenate(kept) if where else None)


def _matching(chunk: Chunk, where: Mapping[int, Collection[str]]) -> Flags | None:
    tests = [np.array([label in where[at] for label in chunk[at].labels], bool)[chunk[at].codes] for at in where]
    return np.logical_and.reduce(tests) if tests else None


class _Column:
    def __init__(self) -> None:
        self.parts: list[Any] = []
        self.number: dict[str, int] = {}
        self.form = ""

    def add(self, part: Any, keep: Flags | None) -> bool:
        """False if the part is of another form than the earlier ones."""
        form = "text" if isinstance(part, Coded) else "times" if part.dtype.kind == "M" else "numbers"
        if form != (self.form or form):
            return False
        self.form = form
        if isinstance(part, Coded):
            codes, labels = part if keep is None else part.where(keep)
            numbers = [self.number.setdefault(label, len(self.number)) for label in labels]
            self.parts.append(np.array(numbers, np.int32)[codes])
        else:
            self.parts.append(part if keep is None else part[keep])
        return True

    def whole(self) -> Any:
        values = np.concatenate(self.parts or [np.zeros(0, np.int32)])
        return Coded(values, list(self.number)) if self.form in ("text", "") else values
