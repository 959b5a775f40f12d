"""Chunks of a table joined into whole columns. Memory follows the rows that are kept, not the file."""

from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Ints
from seqsel.base.errors import InputError
from seqsel.base.limits import usable_memory
from seqsel.tables.values.ids import DictionaryColumn

TEXT, NUMBER, TIME = "text", "number", "time"
MOST_ROWS = 1_000_000_000
# Sorting a log and fitting a model take a few times what its columns do.
_SHARE_OF_MEMORY = 1 / 5
_ALWAYS_KEPT = 16 << 20
_BYTES_PER_LABEL = 120  # beside its text: a string, a number, and their place in a dict

# For each column's position: `DictionaryColumn` text or, unless its kind is TEXT, an array of numbers or of UTC datetime64.
Chunk = dict[int, Any]
Chunks = Callable[[Mapping[int, str]], Iterator[Chunk]]


class Gathered(NamedTuple):
    columns: Chunk
    rows: int  # before any was left out
    kept: Ints | None  # which rows of the table, if there is a filter


def check_kept(name: str, size: int, rows: int = 0) -> None:
    """Refuse in words what the system would end by killing the process."""
    remedy = "keep fewer rows with --where, or split the file"
    if rows > MOST_ROWS:
        raise InputError(f"{name}: more rows to keep than the limit of {MOST_ROWS:,}; {remedy}")
    if size > _ALWAYS_KEPT and size > (most := int(usable_memory() * _SHARE_OF_MEMORY)):
        limit = f"the limit of {most >> 20:,} MiB, a fifth of the memory at hand"
        raise InputError(f"{name}: what is kept of it takes more than {limit}; {remedy}")


def gather_chunks(
    chunks: Chunks,
    kinds: Mapping[int, str],
    where: Mapping[int, Collection[str]],
    name: str = "the table",
) -> Gathered:
    """Only the rows in which each column of `where` holds one of its values. Those columns are read as TEXT."""
    joined = {at: _Column() for at in kinds}
    rows, count, kept = 0, 0, [np.zeros(0, np.int64)]
    for chunk in chunks({**kinds, **dict.fromkeys(where, TEXT)}):
        length, keep = length_of(chunk), _matching(chunk, where)
        if keep is not None:
            kept.append(rows + np.flatnonzero(keep))
        rows, count = rows + length, count + (length if keep is None else len(kept[-1]))
        if mixed := [at for at, column in joined.items() if not column.add(chunk[at], keep)]:
            # Text is the one form that holds every cell as it was typed.
            joined.clear()
            return gather_chunks(chunks, {**kinds, **dict.fromkeys(mixed, TEXT)}, where, name)
        check_kept(
            name, sum(column.size for column in joined.values()) + 8 * count * bool(where), count
        )
    return Gathered(
        {at: joined.pop(at).whole() for at in kinds}, rows, np.concatenate(kept) if where else None
    )


def length_of(chunk: Chunk) -> int:
    first = next(iter(chunk.values()))
    return len(first.codes if isinstance(first, DictionaryColumn) else first)


def _matching(chunk: Chunk, where: Mapping[int, Collection[str]]) -> Flags | None:
    tests = [
        np.array([label in where[at] for label in chunk[at].labels], bool)[chunk[at].codes]
        for at in where
    ]
    return np.logical_and.reduce(tests) if tests else None


class _Column:
    def __init__(self) -> None:
        self.parts: list[Any] = []
        self.labels: list[str] = []
        self.number: dict[str, int] = {}
        self.form = ""
        self.size = 0  # in bytes

    def add(self, part: Any, keep: Flags | None) -> bool:
        """False if the part is of another form than the earlier ones."""
        form = (
            "text"
            if isinstance(part, DictionaryColumn)
            else "times"
            if part.dtype.kind == "M"
            else "numbers"
        )
        if form != (self.form or form):
            return False
        self.form = form
        if isinstance(part, DictionaryColumn):
            self.parts.append(self._renumbered(part if keep is None else part.where(keep)))
        else:
            self.parts.append(part if keep is None else part[keep])
        self.size += self.parts[-1].nbytes
        return True

    def _renumbered(self, part: DictionaryColumn) -> Any:
        known = len(self.labels)
        if not known and len(set(part.labels)) == len(part.labels):
            # Most tables are one chunk, and need no dict.
            self.labels, codes = list(part.labels), part.codes.astype(np.int32, copy=False)
        else:
            number = self.number = self.number or {
                label: code for code, label in enumerate(self.labels)
            }
            codes = np.array(
                [number.setdefault(label, len(number)) for label in part.labels], np.int32
            )[part.codes]
            self.labels += reversed(list(islice(reversed(number), len(number) - known)))
        self.size += sum(map(len, self.labels[known:])) + _BYTES_PER_LABEL * (
            len(self.labels) - known
        )
        return codes

    def whole(self) -> Any:
        values = (
            self.parts[0]
            if len(self.parts) == 1
            else np.concatenate(self.parts or [np.zeros(0, np.int32)])
        )
        return DictionaryColumn(values, self.labels) if self.form in ("text", "") else values
