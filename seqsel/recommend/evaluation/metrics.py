"""How well picks foretell what users went on to consume."""

import numpy as np

from seqsel.base.compiled import Ints
from seqsel.recommend.futures import Futures, discounts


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
