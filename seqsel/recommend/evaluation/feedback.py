"""After Mitrovic et al. (2019): offer one item at a time, and let each one that the user takes steer the next."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.csr import offsets
from seqsel.base.errors import InputError, counted
from seqsel.recommend.evaluation.held_out import HeldOut
from seqsel.recommend.evaluation.metrics import with_margins
from seqsel.recommend.evaluation.protocol import RESULT_VERSION, ModelSpec, Plan
from seqsel.recommend.evaluation.split import Split, TrainedModel
from seqsel.recommend.ground_truth import GroundTruth
from seqsel.recommend.log import Histories, Log
from seqsel.recommend.models.ranker import NO_ITEM

_GIVEN, _OFFERS = 4, 6  # as in the authors' script
_MOST_TEST_USERS = 5000  # enough for intervals of about 0.01; more would only take from training


class Feedback(HeldOut):
    columns = (
        *("k", "accepted", "accepted_margin", "accepted_fixed", "accepted_fixed_margin"),
        *("feedback_gain", "feedback_gain_margin", "result_version"),
    )
    defaults: ClassVar[dict[str, Any]] = {"k": [_OFFERS], "splits": 1, "given": _GIVEN}
    has_one_split = True

    def __init__(self, log: Log, plan: Plan) -> None:
        super().__init__(log, plan)
        self._given = plan.given or _GIVEN
        if (longest := int(log.sequences.lengths().max())) <= self._given:
            advice = f"; use --set given={longest - 1} or less" * (longest > 1)
            raise InputError(
                f"no user has an event left to take after the first {self._given}{advice}"
            )
        self._set_test_users(self._given + 1, _MOST_TEST_USERS)
        self.description = f"feedback: the first {counted(self._given, 'event')} given of {counted(self.test_users, 'held-out user')}"

    def split(self, seed: int) -> Split:
        return self._split_at(lambda lengths: np.full_like(lengths, self._given), seed)

    def compare(
        self, split: Split, specs: Sequence[ModelSpec], seed: int
    ) -> Iterator[dict[str, Any]]:
        for spec in specs:
            trained_model = split.fit(spec.model, spec.paper, seed)
            lists = (
                offers(trained_model, split.ground_truth, max(self.plan.ks)),
                trained_model.top_k(max(self.plan.ks)),
            )
            for k in self.plan.ks:
                adaptive, fixed = (
                    (split.ground_truth.when(items[:, :k]) >= 0).mean(axis=1) for items in lists
                )
                shares = {
                    "accepted": adaptive,
                    "accepted_fixed": fixed,
                    "feedback_gain": adaptive - fixed,
                }
                row = spec.described(trained_model.settings) | with_margins(shares)
                yield row | {"k": k, "result_version": RESULT_VERSION}


def offers(trained_model: TrainedModel, ground_truth: GroundTruth, k: int) -> Ints:
    """Each test user's k offers in turn, in the whole log's numbers. No item is offered twice, taken or not."""
    inputs, ranker = trained_model.inputs, trained_model.ranker
    histories, users = inputs.histories, np.arange(len(inputs.histories))
    # Fewer than k items are ever used up, so a ranking of k always holds the next offer.
    waiting = ranker.ranked(histories, k).items
    offered = np.full_like(waiting, NO_ITEM)
    for turn in range(k):
        places = (waiting != NO_ITEM).argmax(axis=1)
        offered[:, turn], waiting[users, places] = waiting[users, places], NO_ITEM
        is_taken = ground_truth.when(inputs.to_log[offered[:, [turn]]])[:, 0] >= 0
        if turn + 1 < k and len(takers := np.flatnonzero(is_taken)):
            events = np.insert(histories.events, histories.start[takers + 1], offered[takers, turn])
            histories = Histories(offsets(histories.lengths() + is_taken), events)
            ranked = ranker.ranked(histories.take(takers), k).items
            waiting[takers] = _without(ranked, offered[takers, : turn + 1])
    return inputs.to_log[offered]


def _without(ranked: Ints, offered: Ints) -> Ints:
    """With NO_ITEM for each item that the same row of `offered` holds."""
    rows = np.arange(len(ranked), dtype=np.int64)[:, None] << 32
    return np.where(np.isin(rows + ranked, rows + offered), NO_ITEM, ranked)
