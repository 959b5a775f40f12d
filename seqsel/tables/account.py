"""Where every line of a table went: it was read, or skipped for a reason."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Reason(NamedTuple):
    text: str  # follows a count, as in "3 blank" or "2 with no user"
    could_be_data: bool = False  # if so, skipping it is worth a warning


HEADER = Reason("as the header")
REPEATED_HEADER = Reason("as a repeated header")
BLANK = Reason("as blank")
COMMENT = Reason("as a comment")
COMMENT_LIKE_DATA = Reason("as a comment, though shaped like a row", could_be_data=True)
ABOVE_THE_TABLE = Reason("as a title above the table")
ABOVE_LIKE_DATA = Reason("above the header, though shaped like a row", could_be_data=True)
MARKUP = Reason("as markup")  # `sep=`, a fence, a banner, a line of sizes
FILTERED = Reason("by the filter")


@dataclass
class Skipped:
    count: int
    first_place: str  # such as "line 7"


@dataclass
class Account:
    """`read` and all of `skipped` add up to the lines of the file.

    A row whose quoted cell runs over several lines counts with all of them.
    """

    unit: str = "line"  # or "row", "record" or "edge", where the table has no lines
    read: int = 0
    skipped: dict[Reason, Skipped] = field(default_factory=dict)

    @property
    def total(self) -> int:
        return self.read + sum(skipped.count for skipped in self.skipped.values())

    def skip(self, reason: Reason, count: int, first_place: str) -> None:
        """Lines that have not been counted yet."""
        if count:
            self.skipped.setdefault(reason, Skipped(0, first_place)).count += count

    def skip_after_all(self, reason: Reason, count: int, first_place: str) -> None:
        """Lines that were counted as read."""
        self.read -= count
        self.skip(reason, count, first_place)
