"""How the lines of a text file make a table. `infer` finds it, and the reader follows it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from seqsel.tables.account import Reason
from seqsel.tables.advice import Doubt
from seqsel.tables.sample import Decision


@dataclass(frozen=True, kw_only=True)
class TextLayout:
    separator: str
    names: list[str] | None  # as many as the width
    width: int
    header_line: int | None
    first_data_line: int  # where the rows begin; comments and blank lines may come first
    # Why each row above that is skipped, by its first line. The header, blank lines, comments and
    # Markdown need no entry; any other row without one is taken for a title.
    skipped_above: Mapping[int, Reason] = field(default_factory=dict)
    declared_rows: int | None = None  # by a line of sizes
    declared_size: int | None = None  # a lone number above the rows, as before a LOLIB matrix
    is_symmetric: bool = False
    kind: str | None = None  # "graph", if a banner says so
    decisions: tuple[Decision, ...] = ()
    notes: tuple[str, ...] = ()  # the reader adds only the encoding
    doubts: tuple[Doubt, ...] = ()
