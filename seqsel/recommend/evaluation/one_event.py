"""Protocols with one split, in which each test user has one event to predict. Intervals are over users."""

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

    def _set_test_users(self, trained: Ints, testable: Ints) -> None:
        """Each user's first `trained` events are for training, and the `testable` users may be tested."""
        self._trained, self._testable = trained, testable
        self.test_users = self.plan.test_users or len(testable)
        if self.test_users > len(testable):
            raise InputError(
                f"only {counted(len(testable), 'user')} can be tested; lower --test-users"
            )

    def _split_at(self, places: Ints, rng: np.random.Generator) -> Split:
        """`places` says which event of each testable user is to be predicted, from all those before it."""
        chosen = np.sort(rng.choice(len(places), self.test_users, replace=False))
        histories, rest = self.log.sequences.take(self._testable[chosen]).cut(places[chosen])
        training = replace(self.log, sequences=self.log.sequences.cut(self._trained)[0])
        targets = rest.cut(np.ones(len(rest), np.int64))[0]
        return Split(
            training.of_users(np.flatnonzero(self._trained)), histories, targets, goal="next"
        )

    def compare(
        self, split: Split, specs: Sequence[ModelSpec], seed: int
    ) -> Iterator[dict[str, Any]]:
        found = [
            split.predict(one.model, one.paper, seed, max(self.plan.ks), afresh=True)
            for one in specs
        ]
        for k in self.plan.ks:
            scores = [by_user(split.later.events, prediction.items[:, :k]) for prediction in found]
            standing = sorted(range(len(found)), key=lambda at: -scores[at]["ndcg"].mean())
            for at, (spec, prediction) in enumerate(zip(specs, found, strict=True)):
                picks, measures, row = (
                    prediction.items[:, :k],
                    dict(scores[at]),
                    spec.described(prediction.settings),
                )
                for other in [other for other in standing if other != at][:1]:
                    measures["ndcg_lead"] = measures["ndcg"] - scores[other]["ndcg"]
                    row |= {"best_other": specs[other].model, "best_other_z": specs[other].z}
                yield row | {
                    **with_margins(measures),
                    "k": k,
                    "catalogue_share": len(np.unique(picks[picks != NO_ITEM]))
                    / len(split.distinct.training.items),
                    "seconds": round(prediction.seconds, 3),
                    "result_version": RESULT_VERSION,
                }
