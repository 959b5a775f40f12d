"""How well picks foretell what users went on to consume."""

import numpy as np

from seqsel.problem.compiled import Floats, Ints
from seqsel.recommend.log import Sequences


class Futures:
    """Each user's later items. `sizes` counts those that the model has never seen too."""

    def __init__(self, known: Sequences, sizes: Ints, item_count: int) -> None:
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


def accuracy(futures: Futures, ranked: Ints) -> dict[str, float]:
    hits, k = futures.when(ranked) >= 0, ranked.shape[1]
    ideal = discounts(k).cumsum()[np.minimum(futures.sizes, k) - 1]
    return {
        "precision": float(hits.mean()),
        "recall": float((hits.sum(axis=1) / futures.sizes).mean()),
        "ndcg": float(((hits * discounts(k)).sum(axis=1) / ideal).mean()),
    }


def order_agreement(futures: Futures, ordered: Ints) -> float | None:
    """Of the pairs of picks that were both consumed, the share in the right order; None without a pair."""
    when = futures.when(ordered)
    earlier, later = (when[:, side] for side in np.triu_indices(ordered.shape[1], 1))
    both = (earlier >= 0) & (later >= 0)
    return float((earlier < later)[both].mean()) if both.any() else None
