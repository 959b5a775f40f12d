"""A file of separated values as a table."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from seqsel.base.bundled import PathLike, example_or_path
from seqsel.base.errors import InputError, counted, numbered
from seqsel.tables.bulk import read_in_bulk
from seqsel.tables.decoding import table_text
from seqsel.tables.escapes import unescaped
from seqsel.tables.gathering import TEXT, Chunk
from seqsel.tables.ids import Coded
from seqsel.tables.layout import Layout, detect
from seqsel.tables.records import SPACES, Record, records
from seqsel.tables.source import read_source
from seqsel.tables.table import Hints, Table

BULK_FROM_BYTES = 200_000
_SEPARATOR_NAMES = {"\t": "tabs", SPACES: "spaces"}


class TextTable(Table):
    def __init__(self, path: PathLike, hints: Hints) -> None:
        source = read_source(example_or_path(path), hints.members)
        super().__init__(source.name)
        self.data, original, separator = table_text(source)
        self._roles = hints.roles
        self.layout = detect(self.data, self._roles, separator)
        if self.layout.names is None and hints.has_header:
            self.layout = self.layout.with_header()
        if not self.layout.sample:
            raise InputError(f"{self.name}: has no rows of data")
        self.decisions = [original] if original else []
        self._adopt(self.layout)
        if (separator := self.layout.separator) != ",":
            self.decisions.insert(0, f"separated by {_SEPARATOR_NAMES.get(separator, repr(separator))}")
        if self.layout.skipped:
            self.decisions.append(f"skipped {counted(self.layout.skipped, 'title line')}")

    def _adopt(self, layout: Layout) -> None:
        self.layout, self.names, self.width = layout, layout.names, layout.width
        self.comma_is_decimal = layout.separator == ";"

    def split_on_spaces(self) -> None:
        self._adopt(detect(self.data, self._roles, SPACES))

    def skip_first_row(self) -> None:
        rest = self.layout.sample[1:]
        self._adopt(replace(self.layout, sample=rest, width=rest[0].filled()))

    def sample(self, position: int) -> list[str]:
        return [row.cells[position] if position < len(row.cells) else "" for row in self.layout.sample]

    def place_of(self, rows: Sequence[int]) -> str:
        lines = zip(range(max(rows) + 1), self.rows(), strict=False)
        return numbered("line", [record.line for row, record in lines if row in rows])

    def rows(self, any_width: bool = False) -> Iterator[Record]:
        """Every row of data. Unless rows may have `any_width`, a #row of another width is a comment."""
        layout = self.layout
        width = None if any_width else layout.width
        for record in records(self.data, layout.separator, self.name):
            if record.line >= layout.sample[0].line and not record.is_comment(width):
                if record.cells[: layout.width] != layout.names:  # joined files repeat their header
                    yield record

    def chunks(self, kinds: Mapping[int, str]) -> Iterator[Chunk]:
        columns = read_in_bulk(self.data, self.layout, dict(kinds)) if len(self.data) >= BULK_FROM_BYTES else None
        columns = columns or self._read_row_by_row(list(kinds))
        for at in (at for at, kind in kinds.items() if kind == TEXT):
            columns[at] = Coded(columns[at].codes, [unescaped(label) for label in columns[at].labels])
        yield columns

    def _read_row_by_row(self, positions: list[int]) -> dict[int, Coded]:
        width = self.layout.width
        columns = [(at, array("i"), dict[str, int]()) for at in positions]
        for row in self.rows():
            if len(row.cells) < width or any(row.cells[width:]):
                remedy = "fill it in" if len(row.cells) < width else "quote a value that holds the separator"
                found = counted(len(row.cells) if len(row.cells) < width else row.filled(), "value")
                raise InputError(f"{self.name}, line {row.line}: {found} where the table has {width}; {remedy}")
            for at, codes, number in columns:
                codes.append(number.setdefault(row.cells[at], len(number)))
        return {at: Coded(np.array(codes, np.int32), list(number)) for at, codes, number in columns}
