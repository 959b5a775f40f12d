"""Ranking metrics with binary relevance, and their confidence intervals."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.intervals import student_factor
from seqsel.recommend.ground_truth import GroundTruth, discounts


def accuracy(ground_truth: GroundTruth, ranked: Ints) -> dict[str, float]:
    """Precision, recall and NDCG at k, averaged over users."""
    k = ranked.shape[1]
    hits = ground_truth.hits(ranked)
    dcg = (hits * discounts(k)).sum(axis=1)
    ideal_dcg = discounts(k).cumsum()[np.minimum(ground_truth.sizes, k) - 1]
    return {
        "precision": float(hits.mean()),
        "recall": float((hits.sum(axis=1) / ground_truth.sizes).mean()),
        "ndcg": float((dcg / ideal_dcg).mean()),
    }


def order_agreement(ground_truth: GroundTruth, ordered: Ints) -> float | None:
    """Of the pairs of picks that were both consumed, the share in the right order, if any."""
    when = ground_truth.when(ordered)
    earlier, later = (when[:, side] for side in np.triu_indices(ordered.shape[1], 1))
    both = (earlier >= 0) & (later >= 0)
    return float((earlier < later)[both].mean()) if both.any() else None


def by_user(targets: Ints, ranked: Ints) -> dict[str, Floats]:
    """Each user's hit rate, NDCG and reciprocal rank, where each has one item to predict."""
    k = ranked.shape[1]
    hits = ranked == targets[:, None]
    is_hit = hits.any(axis=1)
    position = hits.argmax(axis=1)
    gains = {"hit_rate": np.ones(k), "ndcg": discounts(k), "mrr": 1 / np.arange(1, k + 1)}
    return {name: np.where(is_hit, gain[position], 0.0) for name, gain in gains.items()}


def with_margins(measures: dict[str, Floats]) -> dict[str, float | None]:
    """Each measure's mean over users, and its margin."""
    means = {name: float(values.mean()) for name, values in measures.items()}
    return means | {f"{name}_margin": margin(values) for name, values in measures.items()}


def margin(values: Floats) -> float | None:
    """Half the width of the mean's 95% Student interval; None for a single value."""
    count = len(values)
    if count < 2:
        return None
    return float(student_factor(count) * values.std(ddof=1) / np.sqrt(count))
