"""What every fitted model can do."""

from typing import TYPE_CHECKING, NamedTuple, Protocol

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.recommend.log import Histories

if TYPE_CHECKING:
    from seqsel.recommend.models.scoring import GraphRanker

NO_ITEM = -1


class Ranking(NamedTuple):
    """A row of k for each history, best first; NO_ITEM where the allowed items run out."""

    items: Ints
    scores: Floats  # never negative where there is an item, and such that a set of picks is worth their sum


class Ranker(Protocol):
    """Items are numbered by falling popularity."""

    @property
    def repeats(self) -> bool:
        """Whether histories keep their repeats, and a history's own items may be picked."""

    @property
    def graph(self) -> "GraphRanker":
        """The model as a graph of the paper's class, or the part of it that is one."""

    def ranked(self, histories: Histories, k: int, allowed: Flags | None = None) -> Ranking:
        """The first k allowed items of each history's ranking, which depends on neither k nor `allowed`."""

    def reasons(self, history: Ints, picks: Ints) -> list[dict[int, float]]:
        """For each pick, the items of the history that speak for it and how much, the strongest first."""
