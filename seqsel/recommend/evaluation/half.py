"""The paper's protocol: hold out some users, give their first half, and predict their second."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from seqsel.recommend.evaluation.held_out import HeldOut
from seqsel.recommend.evaluation.metrics import accuracy, order_agreement
from seqsel.recommend.evaluation.protocol import ModelSpec, ProtocolOptions
from seqsel.recommend.evaluation.split import Split
from seqsel.recommend.log import Log
from seqsel.recommend.models.ordering import in_order, learn_precedence

_PAPER_TEST_USERS = 500
_FEWEST_TESTABLE = 10


class Half(HeldOut):
    columns = ("split", "k", "precision", "recall", "ndcg", "order_agreement", "order_by_score")

    def __init__(self, log: Log, options: ProtocolOptions) -> None:
        super().__init__(log, options)
        # The paper assumes k events in each half. If too few users have that, one in each will do.
        shortest = 2 * max(options.ks)
        if np.count_nonzero(log.sequences.lengths() >= shortest) < _FEWEST_TESTABLE:
            shortest = 2
        self._set_test_users(shortest, _PAPER_TEST_USERS)
        noun = "test users" if self.test_users > 1 else "test user"
        self.description = f"{self.test_users} {noun} with {shortest}+ events"

    def split(self, seed: int) -> Split:
        return self._split_at(lambda lengths: lengths // 2, seed)

    def compare(
        self, split: Split, specs: Sequence[ModelSpec], seed: int
    ) -> Iterator[dict[str, Any]]:
        inputs = split.distinct
        precedence = learn_precedence(inputs.counter)
        for spec in specs:
            ranked, settings, _ = split.predict(spec.model, spec.paper, seed, max(self.options.ks))
            for k in self.options.ks:
                picks = ranked[:, :k]
                ordered = inputs.to_log[in_order(precedence, inputs.from_log[picks])]
                yield {
                    **spec.described(settings),
                    "k": k,
                    **accuracy(split.ground_truth, picks),
                    "order_agreement": order_agreement(split.ground_truth, ordered),
                    "order_by_score": order_agreement(split.ground_truth, picks),
                }
