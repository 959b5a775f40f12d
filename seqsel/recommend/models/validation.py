"""Validation users, taken from the training users, on whom a model chooses its settings."""

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.recommend.ground_truth import GroundTruth, discounts
from seqsel.recommend.log import Histories
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.ranker import Ranker

_MOST_USERS = 4000
_MOST_EVENTS = 4_000_000  # settings are chosen on a sample of a larger log
_CUTS = (0.35, 0.5, 0.65)  # several cuts of each user steady the score
_K = 10


class Validation:
    """`counter` has counted the other users. There are no `users` if the log is too small to spare any."""

    def __init__(self, counter: PairCounter, seed: int, goal: str = "later") -> None:
        sequences, lengths = counter.sequences, counter.sequences.lengths()
        shuffled = np.random.default_rng(seed).permutation(len(sequences))
        long_enough = shuffled[lengths[shuffled] > 1]
        held = long_enough[: min(_MOST_USERS, len(long_enough) // 5)]
        rest = shuffled[~np.isin(shuffled, held)]
        rest = rest[: 1 + lengths[rest].cumsum().searchsorted(_MOST_EVENTS)]
        self.users, self.held = len(held), sequences.take(held)
        self.counter = PairCounter(sequences.take(np.sort(rest)), counter.item_count)
        repeated = sequences.take(held.repeat(len(_CUTS)))
        given = np.maximum(1, np.tile(_CUTS, len(held)) * repeated.lengths()).astype(np.int64)
        self._histories, later = repeated.cut(given)
        if goal == "next":
            later = later.cut(np.ones(len(later), np.int64))[0]
        self._futures = GroundTruth(later, later.lengths(), counter.item_count)

    def score(self, ranker: Ranker) -> float:
        """Precision over the first ten picks, the early ones weighing more."""
        gains = self._gains(ranker, self._histories)
        return float(gains.sum() / discounts(_K).sum() / max(1, len(gains)))

    def score_by_user(self, ranker: Ranker, users: int) -> Floats:
        """The same for each of the first users."""
        gains = self._gains(ranker, self._histories.take(np.arange(users * len(_CUTS))))
        return gains.reshape(users, -1).sum(axis=1) / discounts(_K).sum() / len(_CUTS)

    def _gains(self, ranker: Ranker, histories: Histories) -> Floats:
        return (self._futures.when(ranker.ranked(histories, _K).items) >= 0) * discounts(_K)
