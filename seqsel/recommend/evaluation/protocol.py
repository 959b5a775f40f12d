"""The paper's protocol: train on most users; give the others' first half, and predict their second."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from seqsel.base.compiled import Ints
from seqsel.recommend.evaluation.metrics import accuracy, order_agreement
from seqsel.recommend.futures import Futures
from seqsel.recommend.log import Log
from seqsel.recommend.models.brief import Brief
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.estimates import PaperSettings
from seqsel.recommend.models.ordering import in_order, learn_precedence
from seqsel.recommend.models.registry import MODELS


class Split:
    def __init__(self, log: Log, test_users: Ints) -> None:
        self.training, number = log.of_users(np.setdiff1d(np.arange(len(log.users)), test_users)).by_popularity()
        self.counter = PairCounter(self.training.sequences, len(self.training.items))
        self.precedence = learn_precedence(self.counter)
        tested = log.sequences.take(test_users)
        given, later = tested.cut(tested.lengths() // 2)
        self.histories = given.renumbered(number)
        self._futures = Futures(later.renumbered(number), later.lengths(), len(self.training.items))

    def predict(self, model: str, paper: PaperSettings, seed: int, k: int) -> tuple[Ints, dict[str, Any]]:
        """Each test user's k best items, best first, and the model's settings."""
        ranker, settings = MODELS[model].learn(self.counter, Brief(paper, seed))
        return ranker.ranked(self.histories, k).items, settings

    def measure(self, ranked: Ints, ks: Sequence[int]) -> Iterator[dict[str, Any]]:
        for k in ks:
            picks = ranked[:, :k]
            yield {
                "k": k,
                **accuracy(self._futures, picks),
                "order_agreement": order_agreement(self._futures, in_order(self.precedence, picks)),
                "order_by_score": order_agreement(self._futures, picks),
            }
