"""What every table is, file or frame: columns with a sample of their values, which are then given roles and read."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from seqsel.base.compiled import Floats
from seqsel.base.errors import InputError, RowError, quoted
from seqsel.base.notes import note
from seqsel.tables.ids import Coded, relabel
from seqsel.tables.numbers import looks_like_number, plain_numbers

TEXT, NUMBER, TIME = "text", "number", "time"


class Table(ABC):
    """Open it, settle which column has which role in `columns`, `read` them, and take each as ids or numbers."""

    name: str  # for messages
    names: list[str] | None  # the header, if it has one
    width: int
    columns: dict[str, int]
    decisions: list[str]  # what had to be decided, in words
    comma_is_decimal = False

    _read: dict[int, Any]

    @abstractmethod
    def sample(self, position: int) -> list[str]:
        """A column's cells in the first rows, as text; "" where one is empty."""

    @abstractmethod
    def load(self, kinds: Mapping[int, str]) -> dict[int, Any]:
        """Whole columns, each as `Coded` text or, unless its kind is TEXT, as an array of numbers or times."""

    @abstractmethod
    def place_of(self, rows: Sequence[int]) -> str:
        """Where rows of data stand, such as "lines 3 and 7"."""

    def option(self, name: str, value: object = None) -> str:
        """How the user gives a reading option."""
        return f"--{name.replace('_', '-')}" + ("" if value is None else f" {value}")

    def fail(self, cause: str) -> InputError:
        return InputError(f"{self.name}, {self.place_of([0])}: {cause}")

    def filled(self, position: int) -> list[str]:
        return [cell for cell in self.sample(position) if cell]

    def unassigned(self) -> list[int]:
        """The columns with no role yet, leaving out an index column that has no name."""
        free = [at for at in range(self.width) if at not in self.columns.values()]
        if names := self.names:
            return [at for at in free if names[at] and not re.fullmatch(r"Unnamed: \d+|index", names[at])]
        return [at for at in free if self.filled(at)]

    def is_numeric(self, position: int) -> bool:
        cells = self.filled(position)
        return sum(map(looks_like_number, cells)) > len(cells) / 2

    def read(self, kinds: Mapping[str, str]) -> None:
        """Load the column of each role that has one, as TEXT, NUMBER or TIME."""
        self._read = self.load({self.columns[role]: kind for role, kind in kinds.items() if role in self.columns})

    def raw(self, role: str) -> Any:
        return self._read[self.columns[role]]

    def texts(self, role: str) -> list[str]:
        codes, labels = self.raw(role)
        return [labels[code] for code in codes.tolist()]

    def ids(self, role: str) -> Coded:
        codes, labels = self.raw(role)
        with self.locating():
            return relabel(codes, labels, role)

    def numbers(self, role: str, may_be_empty: bool = False) -> Floats:
        column = self.raw(role)
        if not isinstance(column, Coded):
            return column.astype(np.float64, copy=False)
        texts = [label or "nan" for label in column.labels] if may_be_empty else column.labels
        with self.locating(column):
            return np.array(plain_numbers(texts, role, self.comma_is_decimal), np.float64)[column.codes]

    @contextmanager
    def locating(self, column: Coded | None = None) -> Iterator[None]:
        """Give errors this table's name and places. With `column`, their rows are places among its labels."""
        try:
            yield
        except RowError as error:
            rows = [int((column.codes == row).argmax()) for row in error.rows] if column else error.rows
            raise InputError(f"{self.name}, {self.place_of(sorted(set(rows)))}: {error.cause}") from None
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def report(self) -> None:
        """Say in one line what had to be decided, if anything."""
        said, names = list(self.decisions), self.names
        if names is None and self.columns:
            said.append("no header, so " + ", ".join(f"{role} = column {at + 1}" for role, at in self.columns.items()))
        elif names:
            said += [f"{role} = {quoted(names[at])}" for role, at in self.columns.items() if names[at] != role]
        if said:
            note(f"{self.name}: {'; '.join(said)}")
