"""The first rows of a table as text, which is all that the rules of `infer` see."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from seqsel.base.errors import quoted
from seqsel.tables.advice import Doubt, Question

SAMPLE_ROWS = 2000


class Decision(NamedTuple):
    """One line of the plan as `inspect` shows it."""

    subject: str  # a role, or "separator", "header", "layout" ...
    choice: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Sample:
    name: str  # of the file, for messages
    first_place: str  # of the first row, such as "line 2"
    names: list[str] | None  # the header, if there is one
    # Up to SAMPLE_ROWS cells of each column: "" for none, and JSON for a list or a record.
    columns: list[list[str]]
    # Each row's cells up to the last that is filled. In a ragged file, some exceed the width.
    row_lengths: list[int]
    separator: str | None = None  # of a text file
    comments: tuple[str, ...] = ()  # the comment lines above the rows, with their marks
    comma_is_decimal: bool = False
    is_frame: bool = False  # if so, options are spelt as Python's keywords
    # What the format itself says.
    kind: str | None = None  # "graph" or "log"
    declared_ids: tuple[str, ...] = ()  # the items that a graph lists apart from its edges
    declared_rows: int | None = None  # by a line of sizes
    declared_size: int | None = None  # a lone number above the rows, as before a LOLIB matrix
    is_symmetric: bool = False  # each edge counts both ways
    # What had to be decided to get this far.
    decisions: tuple[Decision, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def width(self) -> int:
        return len(self.columns)

    def filled(self, position: int) -> list[str]:
        return [cell for cell in self.columns[position] if cell]

    def is_index(self, position: int) -> bool:
        """Whether a column is the row numbers that pandas or R wrote."""
        if self.names is None:
            return False
        return re.fullmatch(r"|Unnamed: \d+|index", self.names[position]) is not None

    def called(self, position: int) -> str:
        """A column in a message."""
        if self.names and self.names[position]:
            return quoted(self.names[position])
        return f"column {position + 1}"

    def key(self, position: int) -> str:
        """A column as an option's value, which leads to that column and to no other."""
        names = self.names or []
        is_plain = names and names[position] not in ("", "none") and names[position].isprintable()
        if is_plain and names.count(names[position]) == 1:
            return names[position]
        return str(position + 1)

    def question(self, doubt: Doubt) -> Question:
        return Question(f"{self.name}, {self.first_place}", doubt, self.is_frame)
