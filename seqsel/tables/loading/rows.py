"""Which rows of a table are kept, and where each of them stood."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Ints
from seqsel.tables.account import FILTERED, Reason
from seqsel.tables.formats.reader import Batch
from seqsel.tables.plan import ReadPlan
from seqsel.tables.reading import with_no
from seqsel.tables.values.arrow import from_numpy
from seqsel.tables.values.text_cells import empty_flags, text_cells


@dataclass
class Dropped:
    count: int
    first_row: int


class _Run(NamedTuple):
    """The rows that were kept of one batch."""

    kept_before: int
    first_row: int
    offsets: Ints | None  # from the first row; None if all were kept


class RowNumbers:
    """From a row's number among those kept to its number in the table."""

    def __init__(self) -> None:
        self.seen = 0
        self.kept = 0
        self.nbytes = 0
        self._runs: list[_Run] = []

    def add(self, rows: int, offsets: Ints | None) -> None:
        self._runs.append(_Run(self.kept, self.seen, offsets))
        self.seen += rows
        self.kept += rows if offsets is None else len(offsets)
        self.nbytes += 0 if offsets is None else offsets.nbytes

    def in_table(self, row: int) -> int:
        if not self._runs:
            return row
        run = self._runs[bisect_right(self._runs, row, key=lambda run: run.kept_before) - 1]
        offset = row - run.kept_before
        return run.first_row + (offset if run.offsets is None else int(run.offsets[offset]))


class RowFilter:
    """Drops the rows that fail the plan's `where`, and then those that lack a needed cell."""

    def __init__(self, plan: ReadPlan) -> None:
        self._plan = plan
        self.numbers = RowNumbers()
        self.dropped: dict[Reason, Dropped] = {}

    def apply(self, batch: Batch) -> Batch:
        rows = len(next(iter(batch.values())))
        keep = np.ones(rows, np.bool_)
        for reason, fails in self._tests(batch):
            fails = fails & keep
            if count := int(np.count_nonzero(fails)):
                first_row = self.numbers.seen + int(fails.argmax())
                self.dropped.setdefault(reason, Dropped(0, first_row)).count += count
                keep &= ~fails
        if keep.all():
            self.numbers.add(rows, None)
            return batch
        self.numbers.add(rows, np.flatnonzero(keep).astype(np.int32))
        mask = from_numpy(keep)
        return {position: cells.filter(mask) for position, cells in batch.items()}

    def _tests(self, batch: Batch) -> Iterator[tuple[Reason, Flags]]:
        for position, values in self._plan.where.items():
            yield FILTERED, ~text_cells(batch[position]).is_among(values)
        for role, column in self._plan.columns.items():
            if column.skips_empty:
                yield with_no(role), empty_flags(batch[column.position])
