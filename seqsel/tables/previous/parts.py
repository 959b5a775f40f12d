"""Several files that are one table."""

import os
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from seqsel.base.errors import InputError, NoRows, counted, listed
from seqsel.tables.infer.vocabulary import plain_name
from seqsel.tables.previous.delimited import TextTable
from seqsel.tables.previous.gathering import TEXT, Chunk, length_of
from seqsel.tables.previous.table import SAMPLE_ROWS, Hints, Table
from seqsel.tables.sources.folders import partition_of
from seqsel.tables.sources.streams import Source
from seqsel.tables.values.ids import DictionaryColumn

Opener = Callable[[Source, Hints], Table]
_MOST_PARTS_SAMPLED = 50


class PartsTable(Table):
    """Columns are matched by name. Those that `key=value` folders stand for come last."""

    def __init__(self, name: str, sources: list[Source], hints: Hints, open_part: Opener) -> None:
        super().__init__(name)
        self._sources, self._hints, self._open_part = sources, hints, open_part
        self._starts: list[tuple[int, Source]] = []  # the first row of each part that has been read
        self._sampled: list[tuple[Source, Table]] = []
        for source in sources:
            if part := self._opened(source):
                self._sampled.append((source, part))
                if len(self._sampled) == 1:
                    self._adopt(source, part)
                rows = sum(len(table.sample(0)) for _, table in self._sampled)
                if rows >= SAMPLE_ROWS or len(self._sampled) == _MOST_PARTS_SAMPLED:
                    break
        if not self._sampled:
            raise NoRows(f"{name}: has no rows of data")

    def _adopt(self, source: Source, first: Table) -> None:
        self._first = first
        self._keys = [
            key
            for key in partition_of(self._within(source))
            if first.names and key not in first.names
        ]
        self.names, self.width = (
            first.names and first.names + self._keys,
            first.width + len(self._keys),
        )
        self.comments, self.comma_is_decimal = first.comments, first.comma_is_decimal
        self.decisions, self.doubts = (
            [counted(len(self._sources), "part"), *first.decisions],
            first.doubts,
        )
        if first.names:  # so that the same header is known again, however unfamiliar
            roles = {str(at): [plain_name(name)] for at, name in enumerate(first.names) if name}
            self._hints = replace(
                self._hints, roles={**self._hints.roles, **roles}, has_header=False
            )

    def sample(self, position: int) -> list[str]:
        cells: list[str] = []
        for source, part in self._sampled:
            if position < self._first.width:
                cells += part.sample(self._positions(part)[position])
            else:
                cells += [self._partition(source, position)] * len(part.sample(0))
        return cells[:SAMPLE_ROWS]

    def chunks(self, kinds: Mapping[int, str]) -> Iterator[Chunk]:
        rows, self._starts = 0, []
        for source in self._sources:
            if not (part := self._opened(source)):
                continue
            self._starts.append((rows, source))
            if isinstance(part, TextTable):
                part.is_large = (
                    True  # or a short part would give as text what the others give as numbers
                )
            stored = {at: place for at, place in enumerate(self._positions(part)) if at in kinds}
            for chunk in part.chunks(
                {place: kinds[at] for at, place in stored.items()} or {0: TEXT}
            ):
                length = length_of(chunk)
                rows += length
                yield {
                    at: chunk[stored[at]]
                    if at in stored
                    else DictionaryColumn(np.zeros(length, np.int32), [self._partition(source, at)])
                    for at in kinds
                }

    def place_of(self, rows: Sequence[int]) -> str:
        starts, places = self._starts or [(0, self._sampled[0][0])], []
        for row in rows:
            start, source = starts[bisect_right(starts, row, key=lambda entry: entry[0]) - 1]
            places.append(
                f"{self._within(source)}, {self._open_part(source, self._hints).place_of([row - start])}"
            )
        return " and ".join(places)

    def _within(self, source: Source) -> str:
        return os.path.relpath(source.name, self.name)

    def _partition(self, source: Source, position: int) -> str:
        return partition_of(self._within(source))[self._keys[position - self._first.width]]

    def _opened(self, source: Source) -> Table | None:
        """None for a part with no rows, as a job leaves for each worker that had nothing to write."""
        try:
            return self._open_part(source, self._hints)
        except NoRows:
            return None

    def _positions(self, part: Table) -> list[int]:
        """Where a part holds each column of the first."""
        first = self._first
        if part.width == first.width and part.names in (None, first.names):
            return list(range(first.width))
        if first.names and part.names and sorted(part.names) == sorted(set(first.names)):
            return [part.names.index(name) for name in first.names]
        own, others = (
            listed(t.names, 12) if t.names else counted(t.width, "column") for t in (part, first)
        )
        raise InputError(
            f"{part.name}: has {own}, but {first.name} has {others}; pass the one file to read"
        )
