"""The one table reader, under graphs, logs, costs, titles and results."""

import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from seqsel.base.bundled import PathLike, example_or_path
from seqsel.base.compiled import Floats
from seqsel.base.errors import InputError, RowError, counted, numbered, quoted
from seqsel.base.notes import note
from seqsel.tables.bulk import read_in_bulk
from seqsel.tables.columns import Roles, find_columns, plain_name
from seqsel.tables.decoding import table_text
from seqsel.tables.escapes import unescaped
from seqsel.tables.ids import Coded, relabel
from seqsel.tables.layout import detect
from seqsel.tables.numbers import looks_like_number, plain_numbers
from seqsel.tables.records import SPACES, Record, records
from seqsel.tables.source import read_source

BULK_FROM_BYTES = 200_000
_SEPARATOR_NAMES = {"\t": "tabs", SPACES: "spaces"}


class Table:
    """Open it, settle which column has which role in `columns`, `read` them, and take each as ids or numbers."""

    def __init__(
        self,
        path: PathLike,
        roles: Roles,
        chosen: Mapping[str, str] | None = None,
        members: Sequence[str] = (),
    ) -> None:
        """`chosen` is the user's column for a role, by name or number."""
        source, chosen = read_source(example_or_path(path), members), chosen or {}
        self.name = source.name
        self.data, original, separator = table_text(source)
        self.decisions = [original] if original else []
        named = {role: plain_name(name) for role, name in chosen.items() if not name.isdecimal()}
        self._roles = {role: [named[role], *usual] if role in named else usual for role, usual in roles.items()}
        self.layout = detect(self.data, self._roles, separator)
        if self.layout.names is None and named:
            self.layout = self.layout.with_header()
        if not self.layout.sample:
            raise InputError(f"{self.name}: has no rows of data")
        with self.locating():
            self.columns = find_columns(self.layout.names or [""] * self.layout.width, roles, chosen)
        self._read: dict[int, Any] = {}

    def split_on_spaces(self) -> None:
        self.layout = detect(self.data, self._roles, SPACES)

    def fail(self, cause: str) -> InputError:
        return InputError(f"{self.name}, line {self.layout.sample[0].line}: {cause}")

    def unassigned(self) -> list[int]:
        """The columns with no role yet, leaving out an index column that has no name."""
        names, sample = self.layout.names, self.layout.sample
        free = [at for at in range(self.layout.width) if at not in self.columns.values()]
        if names:
            return [at for at in free if names[at] and not re.fullmatch(r"Unnamed: \d+|index", names[at])]
        return [at for at in free if any(row.cells[at : at + 1] != [""] for row in sample)]

    def is_numeric(self, position: int) -> bool:
        cells = self.layout.column(position)
        return sum(map(looks_like_number, cells)) > len(cells) / 2

    def rows(self, any_width: bool = False) -> Iterator[Record]:
        """Every row of data. Unless rows may have `any_width`, a #row of another width is a comment."""
        layout = self.layout
        width = None if any_width else layout.width
        for record in records(self.data, layout.separator, self.name):
            if record.line >= layout.sample[0].line and not record.is_comment(width):
                if record.cells[: layout.width] != layout.names:  # joined files repeat their header
                    yield record

    def read(self, kinds: Mapping[str, str]) -> None:
        """Load the column of each role that has one, as TEXT, NUMBER or TIME."""
        wanted = {self.columns[role]: kind for role, kind in kinds.items() if role in self.columns}
        columns = read_in_bulk(self.data, self.layout, wanted) if len(self.data) >= BULK_FROM_BYTES else None
        self._read = columns or self._read_row_by_row(list(wanted))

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

    def raw(self, role: str) -> Any:
        """The column as `Coded` text, or as an array if it is plain numbers."""
        return self._read[self.columns[role]]

    def texts(self, role: str) -> list[str]:
        codes, labels = self.raw(role)
        return [unescaped(labels[code]) for code in codes.tolist()]

    def ids(self, role: str) -> Coded:
        codes, labels = self.raw(role)
        with self.locating():
            return relabel(codes, [unescaped(label) for label in labels], role)

    def numbers(self, role: str, may_be_empty: bool = False) -> Floats:
        column = self.raw(role)
        if not isinstance(column, Coded):
            return column.astype(np.float64, copy=False)
        texts = [label or "nan" for label in column.labels] if may_be_empty else column.labels
        with self.locating(column):
            return np.array(plain_numbers(texts, role, self.layout.separator == ";"), np.float64)[column.codes]

    @contextmanager
    def locating(self, column: Coded | None = None) -> Iterator[None]:
        """Give errors this file's name and lines. With `column`, their rows are places among its labels."""
        try:
            yield
        except RowError as error:
            rows = [int((column.codes == row).argmax()) for row in error.rows] if column else error.rows
            lines = {
                row: record.line for row, record in zip(range(max(rows) + 1), self.rows(), strict=False) if row in rows
            }
            raise InputError(f"{self.name}, {numbered('line', sorted(lines.values()))}: {error.cause}") from None
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def report(self) -> None:
        """Say in one line what had to be decided, if anything."""
        layout, said = self.layout, list(self.decisions)
        if layout.separator != ",":
            said.insert(0, f"separated by {_SEPARATOR_NAMES.get(layout.separator, repr(layout.separator))}")
        if layout.skipped:
            said.append(f"skipped {counted(layout.skipped, 'title line')}")
        if layout.names is None and self.columns:
            said.append("no header, so " + ", ".join(f"{role} = column {at + 1}" for role, at in self.columns.items()))
        elif layout.names:
            said += [
                f"{role} = {quoted(layout.names[at])}" for role, at in self.columns.items() if layout.names[at] != role
            ]
        if said:
            note(f"{self.name}: {'; '.join(said)}")
