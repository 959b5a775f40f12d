"""What a column's first values show, to be weighed with its name."""

import re
from collections.abc import Callable, Iterable

from seqsel.base.lazy import cached_property
from seqsel.tables.infer.vocabulary import field_name, plain_name, subject_of, words_of
from seqsel.tables.sample import Sample
from seqsel.tables.values.lists import bracketed
from seqsel.tables.values.numbers import looks_like_number
from seqsel.tables.values.times import looks_like_clock, looks_like_date

_CELLS_JUDGED = 20
_MOST_RATING = 10
_LONGEST_DATE = 80

_EPOCH = re.compile(
    r"\d{9,19}([.,]\d+)?"  # seconds since 1970, or finer units
    r"|1\.\d+[eE]\+?(0?9|1\d)"  # the same, as a spreadsheet shows them
    r"|(19|20)\d\d[01]\d[0-3]\d"  # 20240301
)
_SIGN_OR_FRACTION = re.compile(r"^-|[.,]\d*[1-9]")
_SMALL_NUMBER = re.compile(r"-?(?P<whole>\d\d?)([.,]\d+)?")


class Profile:
    """A column of a sample. Its type is that of most of its first filled cells."""

    def __init__(self, sample: Sample, position: int) -> None:
        self.position = position
        self.cells = sample.columns[position]
        self.name = sample.names[position] if sample.names else ""
        self.filled = [cell for cell in self.cells if cell]
        self.values = set(self.filled)
        self.plain = plain_name(self.name)
        self.field = field_name(self.name)  # the same, without the path of a nested field
        self.words = words_of(self.name)
        self.subject, self.form = subject_of(self.name)

    def says(self, words: Iterable[str]) -> bool:
        return not set(self.words).isdisjoint(words)

    @property
    def is_named_id(self) -> bool:
        ends_in_id = self.plain + "id" == self.name.casefold()  # `userid` is one word
        return ends_in_id or self.says(["id", "uuid", "key", "code"])

    @property
    def is_constant(self) -> bool:
        return len(self.values) == 1 and len(self.filled) > 1

    @cached_property
    def is_number(self) -> bool:
        return self._mostly(looks_like_number) and not self.is_date

    @cached_property
    def is_date(self) -> bool:
        return self._mostly(lambda cell: len(cell) < _LONGEST_DATE and looks_like_date(cell))

    @cached_property
    def is_clock(self) -> bool:
        return self._mostly(looks_like_clock)

    @cached_property
    def is_epoch(self) -> bool:
        """As many digits as seconds since 1970 have, or finer units, or a date like 20240301."""
        return self._mostly(_EPOCH.fullmatch)

    @cached_property
    def is_list(self) -> bool:
        return bool(self.filled) and all(
            bracketed(cell) is not None for cell in self.filled[:_CELLS_JUDGED]
        )

    @property
    def is_moment(self) -> bool:
        return self.is_date or (self.is_epoch and not self.is_named_id)

    @cached_property
    def is_measure(self) -> bool:
        """Numbers with a fraction or a sign, such as prices and places on a map, are no ids."""
        return self.is_number and any(map(_SIGN_OR_FRACTION.search, self.filled[:_CELLS_JUDGED]))

    @cached_property
    def is_like_rating(self) -> bool:
        return bool(self.values) and all(map(_could_be_rating, self.values))

    @property
    def could_be_ids(self) -> bool:
        return bool(self.values) and not (self.is_date or self.is_clock or self.is_measure)

    def _mostly(self, holds: Callable[[str], object]) -> bool:
        cells = self.filled[:_CELLS_JUDGED]
        return sum(bool(holds(cell)) for cell in cells) > len(cells) / 2


def _could_be_rating(cell: str) -> bool:
    found = _SMALL_NUMBER.fullmatch(cell)
    return found is not None and int(found["whole"]) <= _MOST_RATING
