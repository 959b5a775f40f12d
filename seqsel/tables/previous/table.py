"""What every table is, file or frame: columns with a sample of their values, which are then given roles and read."""

import re
import shlex
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seqsel.base.arrays import Flags, Floats
from seqsel.base.errors import InputError, RowError, listed, quoted
from seqsel.base.notes import note, warn
from seqsel.tables.infer.vocabulary import Roles, find_columns, plain_name
from seqsel.tables.previous.gathering import Chunk, Gathered, gather_chunks
from seqsel.tables.values.ids import DictionaryColumn, relabel
from seqsel.tables.values.numbers import looks_like_number, plain_numbers

SAMPLE_ROWS = 2000
_MOST_IDS_COMPARED = 1000


@dataclass(frozen=True)
class Hints:
    """What helps to find a table in a file."""

    roles: Roles  # the column names by which a header is known
    has_header: bool = False  # the user named a column
    members: Sequence[str] = ()  # the files to prefer in a folder or zip
    encoding: str | None = None

    def naming(self, chosen: Mapping[str, object]) -> "Hints":
        """The same, with the names of the columns that the user chose."""
        named = {
            role: plain_name(name) for role, name in chosen.items() if not str(name).isdecimal()
        }
        roles = {
            **self.roles,
            **{role: [name, *self.roles.get(role, ())] for role, name in named.items()},
        }
        return replace(self, roles=roles, has_header=bool(named))


class Table(ABC):
    """Open it, settle which column has which role in `columns`, `read` them, and take each as ids or numbers."""

    def __init__(self, name: str) -> None:
        self.name = name  # for messages
        self.names: list[str] | None = None  # the header, if it has one
        self.width = 0
        self.comments: list[str] = []  # the comment lines above the rows, with their marks
        self.declared_ids: list[
            str
        ] = []  # the items that a graph's file lists apart from its edges
        self.comma_is_decimal = False
        self.decisions: list[str] = []  # what had to be decided, in words
        self.doubts: list[str] = []  # what may have been misread, with the option that settles it
        self.columns: dict[str, int] = {}  # each role's position
        self.choosable: Collection[str] = ()  # the roles that have an option
        self.gathered = Gathered({}, 0, None)

    @abstractmethod
    def sample(self, position: int) -> list[str]:
        """A column's cells in up to SAMPLE_ROWS first rows, as text: "" for none, and JSON for a list or record."""

    @abstractmethod
    def chunks(self, kinds: Mapping[int, str]) -> Iterator[Chunk]:
        """These columns of all rows, some at a time. It can be called again."""

    @abstractmethod
    def place_of(self, rows: Sequence[int]) -> str:
        """Where rows of data stand, such as "lines 3 and 7"."""

    def option(self, name: str, value: object = None) -> str:
        """How the user gives a reading option."""
        flag, values = f"--{name.replace('_', '-')}", value if isinstance(value, list) else [value]
        return (
            flag
            if value is None or value is True
            else " ".join(f"{flag} {_for_shell(v)}" for v in values)
        )

    def find(self, roles: Roles, chosen: Mapping[str, object] | None = None) -> None:
        """Give roles to the columns that the user chose, by name or number, and to those with a usual name."""
        with self.locating():
            self.columns = find_columns(self.names or [""] * self.width, roles, chosen)

    def choice(self, role: str, *positions: int) -> str:
        """The option that gives `role` to these columns."""
        columns = [self.names[at] if self.names else at + 1 for at in positions]
        return self.option(role, columns[0] if len(columns) == 1 else columns)

    def called(self, position: int) -> str:
        return quoted(self.names[position]) if self.names else f"column {position + 1}"

    def fail(self, cause: str) -> InputError:
        return InputError(f"{self.name}, {self.place_of([0])}: {cause}")

    def filled(self, position: int) -> list[str]:
        return [cell for cell in self.sample(position) if cell]

    def unassigned(self) -> list[int]:
        """The columns with no role yet, leaving out an index column that has no name."""
        free = [at for at in range(self.width) if at not in self.columns.values()]
        if names := self.names:
            return [
                at
                for at in free
                if names[at] and not re.fullmatch(r"Unnamed: \d+|index", names[at])
            ]
        return [at for at in free if self.filled(at)]

    def is_numeric(self, position: int) -> bool:
        cells = self.filled(position)
        return sum(map(looks_like_number, cells)) > len(cells) / 2

    def read(
        self, kinds: Mapping[str, str], where: Mapping[int, Collection[str]] | None = None
    ) -> None:
        """Load the column of each role that has one, as TEXT, NUMBER or TIME."""
        wanted = {self.columns[role]: kind for role, kind in kinds.items() if role in self.columns}
        self.gathered = gather_chunks(self.chunks, wanted, where or {}, self.name)

    def keep(self, rows: Flags) -> None:
        """Leave out the other rows of what has been read."""
        columns, total, kept = self.gathered
        columns = {
            at: part.where(rows) if isinstance(part, DictionaryColumn) else part[rows]
            for at, part in columns.items()
        }
        self.gathered = Gathered(
            columns, total, np.flatnonzero(rows) if kept is None else kept[rows]
        )

    def raw(self, role: str) -> Any:
        return self.gathered.columns[self.columns[role]]

    def texts(self, role: str) -> list[str]:
        return self.raw(role).texts()

    def ids(self, role: str) -> DictionaryColumn:
        codes, labels = self.raw(role)
        with self.locating():
            return relabel(codes, labels, role)

    def numbers(self, role: str, empty: str = "") -> Floats:
        """An empty cell is read as `empty`."""
        column = self.raw(role)
        if not isinstance(column, DictionaryColumn):
            return column.astype(np.float64, copy=False)
        texts = [label or empty for label in column.labels]
        with self.locating(column):
            return np.array(plain_numbers(texts, role, self.comma_is_decimal), np.float64)[
                column.codes
            ]

    @contextmanager
    def locating(self, column: DictionaryColumn | None = None) -> Iterator[None]:
        """Give errors this table's name and places. With `column`, their rows are places among its labels."""
        try:
            yield
        except RowError as error:
            rows = (
                [int((column.codes == row).argmax()) for row in error.rows]
                if column
                else error.rows
            )
            rows = rows if self.gathered.kept is None else self.gathered.kept[rows].tolist()
            raise InputError(
                f"{self.name}, {self.place_of(sorted(set(rows)))}: {error.cause}"
            ) from None
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def doubt_lookalikes(self, labels: list[str]) -> None:
        """Among many ids, such as hashes, some differ only in case by chance."""
        first: dict[str, str] = {}
        for label in labels if len(labels) <= _MOST_IDS_COMPARED else []:
            if (
                other := first.setdefault(unicodedata.normalize("NFKC", label).casefold(), label)
            ) != label:
                pair = " and ".join(ascii(text[:80]) for text in (other, label))
                self.doubts.append(
                    f"the ids {pair} look alike but stay distinct; if they are one, spell them the same"
                )
                return

    def report(self) -> None:
        """Say in one line what had to be decided, if anything, and then each doubt."""
        said, names = list(self.decisions), self.names
        if names is None and self.columns:
            roles = [
                f"{role} = column {at + 1} ({listed(self.filled(at)[:1])})"
                for role, at in self.columns.items()
            ]
            options = ", ".join(
                dict.fromkeys(self.option(role) for role in self.columns if role in self.choosable)
            )
            said.append(
                f"no header, so {', '.join(roles)}"
                + f"; change that with {options}" * bool(options)
            )
        elif names:
            said += [
                f"{role} = {quoted(names[at])}"
                for role, at in self.columns.items()
                if names[at] != role
            ]
        if said:
            note(f"{self.name}: {'; '.join(said)}")
        for doubt in self.doubts:
            warn(f"{self.name}: {doubt}")


def _for_shell(value: object) -> str:
    return str(value) if re.fullmatch(r"[\w.:-]+", str(value)) else shlex.quote(str(value))
