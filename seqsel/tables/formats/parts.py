"""Several files that are one table."""

import os
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import pyarrow

from seqsel.base.errors import InputError, NoRows, counted, listed
from seqsel.tables.account import Account, Reason
from seqsel.tables.advice import Doubt
from seqsel.tables.formats.preflib import BallotReader
from seqsel.tables.formats.reader import Batch, Reader
from seqsel.tables.plan import WHOLE_ROW, Kind
from seqsel.tables.sample import SAMPLE_ROWS, Sample
from seqsel.tables.sources.decoding import Text, count_lines
from seqsel.tables.sources.folders import partition_of
from seqsel.tables.sources.signatures import binary_format
from seqsel.tables.sources.streams import Source

# Opens a part. For all but the first it is given the first one's sample, so that it can use the
# same separator and know the same header again. It raises NoRows for an empty part.
OpenPart = Callable[[Source, Sample | None], Reader]

IN_EMPTY_PART = Reason("in a part with no rows")

_MOST_PARTS_SAMPLED = 50


class _Start(NamedTuple):
    row: int  # of the whole table
    source: Source


class PartsReader(Reader):
    """Columns are matched by name. Those that `key=value` folders stand for come last."""

    def __init__(self, name: str, sources: Sequence[Source], open_part: OpenPart) -> None:
        self._name = name
        self._sources = sources
        self._open_part = open_part
        self._first_source, self._first = self._first_with_rows()
        if isinstance(self._first, BallotReader) or self._first.sample.declared_ids:
            # Each such file numbers its own voters, or lists its own nodes.
            files = listed([self._within(source) for source in sources])
            raise InputError(f"{name}: holds {files}; pass the one file to read")
        names = self._first.sample.names
        keys = partition_of(self._within(self._first_source))
        self._keys = [key for key in keys if names and key not in names]
        self._starts = [_Start(0, self._first_source)]  # of the parts that have been read
        self._late_notes: list[str] = []
        self._late_doubts: list[Doubt] = []
        self.sample = self._joined_sample()

    def batches(
        self, kinds: Mapping[int, Kind], account: Account, pads_short_rows: bool = False
    ) -> Iterator[Batch]:
        self._starts, self._late_notes, self._late_doubts = [], [], []
        rows = 0
        for source in self._sources:
            part = self._opened(source)
            if part is None:
                self._skip_empty(source, account)
                continue
            self._starts.append(_Start(rows, source))
            own_account = Account()
            stored = self._stored_positions(part.sample, kinds)
            # If only folders' values are wanted, some column must still count the rows.
            own_kinds = {own: kinds[position] for position, own in stored.items()} or {0: Kind.TEXT}
            for batch in part.batches(own_kinds, own_account, pads_short_rows):
                length = len(next(iter(batch.values())))
                rows += length
                columns = {position: batch[own] for position, own in stored.items()}
                for position in kinds.keys() - stored.keys():
                    value = pyarrow.scalar(self._folder_value(source, position) or None, "string")
                    columns[position] = pyarrow.repeat(value, length)
                yield columns
            self._take_over(source, part, own_account, account)

    def place_of(self, rows: Sequence[int]) -> str:
        places = []
        for row in rows:
            start = self._starts[bisect_right(self._starts, row, key=lambda start: start.row) - 1]
            place = self._open(start.source).place_of([row - start.row])
            places.append(f"{self._within(start.source)}, {place}")
        return " and ".join(places)

    def late_notes(self) -> list[str]:
        return list(dict.fromkeys(self._late_notes))

    def late_doubts(self) -> list[Doubt]:
        return list({doubt.cause: doubt for doubt in self._late_doubts}.values())

    def _first_with_rows(self) -> tuple[Source, Reader]:
        for source in self._sources:
            try:
                return source, self._open_part(source, None)
            except NoRows:
                continue
        raise NoRows(f"{self._name}: has no rows of data")

    def _open(self, source: Source) -> Reader:
        if source is self._first_source:
            return self._first
        return self._open_part(source, self._first.sample)

    def _opened(self, source: Source) -> Reader | None:
        """None for a part with no rows, as a job leaves for a worker that had nothing to write."""
        try:
            return self._open(source)
        except NoRows:
            return None

    def _joined_sample(self) -> Sample:
        first = self._first.sample
        columns: list[list[str]] = [[] for _ in range(first.width + len(self._keys))]
        row_lengths: list[int] = []
        parts = ((source, part) for source in self._sources if (part := self._opened(source)))
        for count, (source, part) in enumerate(parts, 1):
            sample = part.sample
            rows = len(sample.row_lengths)
            for position, own in enumerate(self._positions(sample)):
                columns[position] += sample.columns[own] if own < sample.width else [""] * rows
            for position in range(first.width, len(columns)):
                columns[position] += [self._folder_value(source, position)] * rows
            row_lengths += [len(columns)] * rows if self._keys else sample.row_lengths
            if len(row_lengths) >= SAMPLE_ROWS or count == _MOST_PARTS_SAMPLED:
                break
        return replace(
            first,
            name=self._name,
            first_place=f"{self._within(self._first_source)}, {first.first_place}",
            names=first.names and first.names + self._keys,
            columns=[cells[:SAMPLE_ROWS] for cells in columns],
            row_lengths=row_lengths[:SAMPLE_ROWS],
            declared_rows=None,
            notes=(counted(len(self._sources), "part"), *first.notes),
        )

    def _stored_positions(self, part: Sample, kinds: Mapping[int, Kind]) -> dict[int, int]:
        """Where a part holds each of these columns, but for those that folders stand for."""
        positions = dict(enumerate(self._positions(part))) | {WHOLE_ROW: WHOLE_ROW}
        stored = {position: positions[position] for position in kinds if position in positions}
        if WHOLE_ROW not in kinds and part.width != self._first.sample.width:
            raise self._mismatch(part)
        return stored

    def _positions(self, part: Sample) -> list[int]:
        """Where a part holds each column of the first."""
        first = self._first.sample
        # With a line for each user, the parts' widths need not agree.
        may_be_sequences = first.names is None and part.names is None
        if may_be_sequences or (part.width == first.width and part.names in (None, first.names)):
            return list(range(first.width))
        if first.names and part.names and sorted(part.names) == sorted(set(first.names)):
            return [part.names.index(name) for name in first.names]
        raise self._mismatch(part)

    def _mismatch(self, part: Sample) -> InputError:
        first = self._first.sample
        cause = f"has {_columns_of(part)}, but {first.name} has {_columns_of(first)}"
        return InputError(f"{part.name}: {cause}; pass the one file to read")

    def _take_over(self, source: Source, part: Reader, own: Account, account: Account) -> None:
        """Add what reading a part has shown to what is known of the whole."""
        account.unit = own.unit
        account.read += own.read
        for reason, skipped in own.skipped.items():
            account.skip(reason, skipped.count, f"{self._within(source)}, {skipped.first_place}")
        self._late_notes += part.late_notes()
        self._late_doubts += part.late_doubts()

    def _skip_empty(self, source: Source, account: Account) -> None:
        is_text = self._first.sample.separator is not None and not binary_format(source.head())
        if is_text:
            lines = sum(count_lines(block.data) for block in Text(source).blocks())
            account.skip(IN_EMPTY_PART, lines, f"{self._within(source)}, line 1")

    def _within(self, source: Source) -> str:
        return os.path.relpath(source.name, self._name)

    def _folder_value(self, source: Source, position: int) -> str:
        key = self._keys[position - self._first.sample.width]
        return partition_of(self._within(source))[key]


def _columns_of(sample: Sample) -> str:
    return listed(sample.names, 12) if sample.names else counted(sample.width, "column")
