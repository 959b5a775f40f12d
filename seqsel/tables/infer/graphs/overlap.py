"""The ends of edges come from one set of items, so their columns tend to share values."""

from collections.abc import Iterable
from typing import NamedTuple

from seqsel.tables.infer.graphs.names import TIME_AND_PLACE_WORDS
from seqsel.tables.infer.profiles import Profile

_MOST_COLUMNS_PAIRED = 40
_NEARLY_AS_MUCH = 2 / 3


class Pair(NamedTuple):
    """Two columns as the ends of edges."""

    source: Profile
    target: Profile

    @property
    def shared(self) -> int:
        return len(self.source.values & self.target.values)

    @property
    def overlap(self) -> float:
        """The Jaccard index of the two columns' values."""
        return self.shared / max(1, len(self.source.values | self.target.values))

    @property
    def is_text(self) -> bool:
        """Numbers are often shared by chance, and words seldom."""
        return not (self.source.is_number or self.target.is_number)


def could_be_end(column: Profile) -> bool:
    return column.could_be_ids and not column.says(TIME_AND_PLACE_WORDS)


def pairs_among(columns: list[Profile], known: dict[str, Profile]) -> list[Pair]:
    """Each way to fill the ends that are not known, in the columns' order."""
    columns = [column for column in columns[:_MOST_COLUMNS_PAIRED] if could_be_end(column)]
    if "source" in known:
        return [Pair(known["source"], column) for column in columns]
    if "target" in known:
        return [Pair(column, known["target"]) for column in columns]
    return [Pair(one, other) for at, one in enumerate(columns) for other in columns[at + 1 :]]


def most_overlapping(pairs: Iterable[Pair]) -> list[Pair]:
    """The pair that overlaps most, and any that come near it. Words count before numbers."""
    sharing = [pair for pair in pairs if pair.shared]
    sharing = [pair for pair in sharing if not _is_few_numbers(pair)] or sharing
    sharing.sort(key=lambda pair: -pair.overlap)
    return [pair for pair in sharing if pair.overlap >= _NEARLY_AS_MUCH * sharing[0].overlap]


def describes(pair: Pair, ends: Pair) -> bool:
    """Whether the pair only tells of the ends, as their names or kinds do."""
    return all(map(_is_determined_by, pair, ends))


def _is_determined_by(column: Profile, key: Profile) -> bool:
    return len(set(zip(key.cells, column.cells, strict=True))) == len(set(key.cells))


def _is_few_numbers(pair: Pair) -> bool:
    return pair.source.is_like_rating and pair.target.is_like_rating
