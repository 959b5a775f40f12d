"""Protocols with one split and one target event for each test user. Intervals are over users."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.errors import InputError, counted
from seqsel.recommend.evaluation.metrics import by_user, with_margins
from seqsel.recommend.evaluation.protocol import RESULT_VERSION, ModelSpec, Protocol
from seqsel.recommend.evaluation.split import Split
from seqsel.recommend.models.ranker import NO_ITEM


class OneEvent(Protocol):
    columns = (
        *("k", "hit_rate", "hit_rate_margin", "ndcg", "ndcg_margin", "mrr", "mrr_margin"),
        *("best_other", "best_other_z", "ndcg_lead", "ndcg_lead_margin"),
        *("catalogue_share", "seconds", "result_version"),
    )
    defaults: ClassVar[dict[str, Any]] = {"k": [10], "splits": 1}
    has_one_split = True

    def _set_test_users(self, training_lengths: Ints, testable: Ints) -> None:
        """Each user's first events are for training, and the `testable` users may be tested."""
        self._training_lengths = training_lengths
        self._testable = testable
        self.test_users = self.options.test_users or len(testable)
        if self.test_users > len(testable):
            raise InputError(
                f"only {counted(len(testable), 'user')} can be tested; lower --test-users"
            )

    def _split_at(self, positions: Ints, rng: np.random.Generator) -> Split:
        """`positions` has each testable user's target, which is predicted from all before it."""
        chosen = np.sort(rng.choice(len(positions), self.test_users, replace=False))
        histories, rest = self.log.sequences.take(self._testable[chosen]).cut(positions[chosen])
        targets, _ = rest.cut(np.ones(len(rest), np.int64))
        training_events, _ = self.log.sequences.cut(self._training_lengths)
        training_users = np.flatnonzero(self._training_lengths)
        training = replace(self.log, sequences=training_events).of_users(training_users)
        return Split(training, histories, targets, goal="next")

    def compare(
        self, split: Split, specs: Sequence[ModelSpec], seed: int
    ) -> Iterator[dict[str, Any]]:
        predictions = [
            split.predict(spec.model, spec.paper, seed, max(self.options.ks), afresh=True)
            for spec in specs
        ]
        catalogue_size = len(split.distinct.training.items)
        for k in self.options.ks:
            picks = [prediction.items[:, :k] for prediction in predictions]
            scores = [by_user(split.later.events, items) for items in picks]
            best_first = sorted(range(len(specs)), key=lambda at: -scores[at]["ndcg"].mean())
            for at, (spec, prediction) in enumerate(zip(specs, predictions, strict=True)):
                row = spec.described(prediction.settings)
                measures = dict(scores[at])
                best_other = next((other for other in best_first if other != at), None)
                if best_other is not None:
                    measures["ndcg_lead"] = measures["ndcg"] - scores[best_other]["ndcg"]
                    row["best_other"] = specs[best_other].model
                    row["best_other_z"] = specs[best_other].z
                shown = np.unique(picks[at][picks[at] != NO_ITEM])
                yield row | {
                    **with_margins(measures),
                    "k": k,
                    "catalogue_share": len(shown) / catalogue_size,
                    "seconds": round(prediction.seconds, 3),
                    "result_version": RESULT_VERSION,
                }
