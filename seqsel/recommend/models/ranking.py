"""What a model returns for a batch of histories."""

from typing import NamedTuple

from seqsel.base.arrays import Floats, Ints

NO_ITEM = -1


class Ranking(NamedTuple):
    """A row of k for each history, best first; NO_ITEM where the allowed items run out."""

    items: Ints
    scores: Floats  # never negative where there is an item; a set of picks is worth their sum
