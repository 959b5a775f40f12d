"""Tables that are held whole, as Arrow arrays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from seqsel.base.errors import numbered
from seqsel.tables.account import Account
from seqsel.tables.formats.reader import Batch, Reader
from seqsel.tables.plan import WHOLE_ROW, Kind
from seqsel.tables.sample import SAMPLE_ROWS, Sample
from seqsel.tables.values.arrow import from_numpy, from_texts
from seqsel.tables.values.text_cells import text_cells

BATCH_ROWS = 1 << 20


class MemoryReader(Reader):
    """For a format that is parsed whole. `account` already holds all of it, read or skipped."""

    def __init__(
        self,
        sample: Sample,
        columns: list[pa.Array],
        account: Account,
        place_of: Callable[[Sequence[int]], str],
    ) -> None:
        self.sample = sample
        self._columns = columns
        self._account = account
        self._place_of = place_of

    def batches(
        self, kinds: Mapping[int, Kind], account: Account, pads_short_rows: bool = False
    ) -> Iterator[Batch]:
        account.unit = self._account.unit
        account.read += self._account.read
        for reason, skipped in self._account.skipped.items():
            account.skip(reason, skipped.count, skipped.first_place)
        positions = positions_for(kinds, len(self._columns))
        for batch in in_batches({position: self._columns[position] for position in positions}):
            yield with_whole_rows(batch, kinds)

    def place_of(self, rows: Sequence[int]) -> str:
        return self._place_of(rows)


def first_cells(column: pa.Array | pa.ChunkedArray) -> list[str]:
    """A column of a sample."""
    batches = in_batches({0: column[:SAMPLE_ROWS]})
    return [cell for batch in batches for cell in text_cells(batch[0]).texts()]


def sample_of(name: str, names: list[str] | None, columns: list[list[str]], **more: Any) -> Sample:
    """Of a table that has rows and no lines. `more` are other fields of the sample."""
    lengths = [len(_up_to_last_filled(row)) for row in zip(*columns, strict=True)]
    sample = Sample(
        name=name, first_place="row 1", names=names, columns=columns, row_lengths=lengths
    )
    return replace(sample, **more)


def place_of_rows(rows: Sequence[int]) -> str:
    return numbered("row", [row + 1 for row in rows])


def in_batches(columns: Mapping[int, pa.Array | pa.ChunkedArray]) -> Iterator[Batch]:
    table = pa.Table.from_arrays(list(columns.values()), names=list(map(str, columns)))
    for batch in table.to_batches(BATCH_ROWS):
        if len(batch):
            yield dict(zip(columns, batch.columns, strict=True))


def positions_for(kinds: Mapping[int, Kind], width: int) -> list[int]:
    """The columns that it takes to give these."""
    return list(range(width) if WHOLE_ROW in kinds else kinds)


def with_whole_rows(batch: Batch, kinds: Mapping[int, Kind]) -> Batch:
    """From the columns of `positions_for`, those that were asked for."""
    if WHOLE_ROW not in kinds:
        return batch
    columns = [text_cells(cells).texts() for cells in batch.values()]
    rows = [_up_to_last_filled(row) for row in zip(*columns, strict=True)]
    offsets = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    cells = from_texts([cell for row in rows for cell in row])
    batch = {**batch, WHOLE_ROW: pa.LargeListArray.from_arrays(from_numpy(offsets), cells)}
    return {position: batch[position] for position in kinds}


def _up_to_last_filled(row: Sequence[str]) -> Sequence[str]:
    length = len(row)
    while length and not row[length - 1]:
        length -= 1
    return row[:length]
