"""What a column's first values show, to be weighed with its name."""

import re
from collections.abc import Callable, Iterable

from seqsel.base.lazy import cached_property
from seqsel.tables.infer.vocabulary import plain_name, subject_of, words_of
from seqsel.tables.sample import Sample
from seqsel.tables.values.lists import bracketed
from seqsel.tables.values.numbers import looks_like_number
from seqsel.tables.values.times import looks_like_clock, looks_like_date

_CELLS_JUDGED = 20
_MOST_RATING = 10


class Profile:
    def __init__(self, sample: Sample, position: int) -> None:
        self.position = position
        self.cells = sample.columns[position]
        self.name = sample.names[position] if sample.names else ""
        self.filled = [cell for cell in self.cells if cell]
        self.values = set(self.filled)
        self.plain, self.words = plain_name(self.name), words_of(self.name)
        self.subject, self.form = subject_of(self.name)

    def says(self, words: Iterable[str]) -> bool:
        return not set(self.words).isdisjoint(words)

    @property
    def is_named_id(self) -> bool:
        return self.says(["id", "uuid", "key", "code"]) or self.plain + "id" == self.name.casefold()

    @property
    def is_constant(self) -> bool:
        return len(self.values) == 1 < len(self.filled)

    @cached_property
    def is_number(self) -> bool:
        return self._mostly(looks_like_number) and not self.is_date

    @cached_property
    def is_date(self) -> bool:
        return self._mostly(lambda cell: len(cell) < 80 and looks_like_date(cell))

    @cached_property
    def is_clock(self) -> bool:
        return self._mostly(looks_like_clock)

    @cached_property
    def is_epoch(self) -> bool:
        """As many digits as seconds since 1970 have, or finer units, or a date like 20240301."""
        return self._mostly(
            re.compile(
                r"\d{9,19}([.,]\d+)?|(19|20)\d\d[01]\d[0-3]\d|1\.\d+[eE]\+?(0?9|1\d)"
            ).fullmatch
        )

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
        return self.is_number and any(
            re.search(r"^-|[.,]\d*[1-9]", cell) for cell in self.filled[:_CELLS_JUDGED]
        )

    @cached_property
    def is_like_rating(self) -> bool:
        small = (re.fullmatch(r"-?(\d\d?)([.,]\d+)?", cell) for cell in self.values)
        return bool(self.values) and all(found and int(found[1]) <= _MOST_RATING for found in small)

    @property
    def could_be_ids(self) -> bool:
        return bool(self.values) and not (self.is_date or self.is_clock or self.is_measure)

    def _mostly(self, holds: Callable[[str], object]) -> bool:
        cells = self.filled[:_CELLS_JUDGED]
        return sum(bool(holds(cell)) for cell in cells) > len(cells) / 2
