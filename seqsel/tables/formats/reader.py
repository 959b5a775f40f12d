"""What every format offers to the loader."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from seqsel.tables.account import Account
from seqsel.tables.advice import Doubt
from seqsel.tables.plan import Kind
from seqsel.tables.sample import Sample

if TYPE_CHECKING:
    import pyarrow

# For each column's position, its cells in some consecutive rows.
Batch = dict[int, "pyarrow.Array"]


class Reader(ABC):
    sample: Sample

    @abstractmethod
    def batches(
        self, kinds: Mapping[int, Kind], account: Account, pads_short_rows: bool = False
    ) -> Iterator[Batch]:
        """These columns of all rows of data. It can be called again, with a new account.

        A column keeps the Arrow type that its format gives it, and null is an empty cell. Text
        comes as strings, trimmed and unescaped; `kinds` only allows a reader to hand over numbers
        or times instead, where those say exactly the same. WHOLE_ROW is a list of strings.

        Every line goes into `account`, as read or as skipped.
        """

    @abstractmethod
    def place_of(self, rows: Sequence[int]) -> str:
        """Where rows of data stand, counted from 0 over all batches: "lines 3 and 7"."""

    def late_notes(self) -> list[str]:
        """What only reading all of it has shown, such as an encoding."""
        return []

    def late_doubts(self) -> list[Doubt]:
        """Likewise, such as a weight that the sample's records lack."""
        return []
