"""What users went on to consume, for checking picks against."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.recommend.log import Histories


class GroundTruth:
    """Each user's later items. `sizes` counts those that the model has never seen too."""

    def __init__(self, known: Histories, sizes: Ints, item_count: int) -> None:
        self.sizes, self._stride = sizes, item_count + 1
        keys = np.arange(len(known)).repeat(known.lengths()) * self._stride + known.events + 1
        self._when = np.append(np.argsort(keys), -1)
        self._keys = np.append(keys[self._when[:-1]], np.iinfo(np.int64).max)

    def when(self, picks: Ints) -> Ints:
        """For each pick, a number that rises with the time it was consumed, or -1 if it was not."""
        keys = np.arange(len(picks))[:, None] * self._stride + picks + 1
        found = self._keys.searchsorted(keys)
        return np.where(self._keys[found] == keys, self._when[found], -1)


def discounts(k: int) -> Floats:
    return 1 / np.log2(np.arange(k) + 2)
