"""The paper's protocol: train on most users; give the others' first half, and predict their second."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from seqsel.base.errors import InputError, counted
from seqsel.base.notes import note
from seqsel.recommend.evaluation.metrics import accuracy, order_agreement
from seqsel.recommend.evaluation.protocol import Entrant, Plan, Protocol
from seqsel.recommend.evaluation.split import Split
from seqsel.recommend.log import Log
from seqsel.recommend.models.ordering import in_order, learn_precedence

_PAPER_TEST_USERS = 500
_FEWEST_TESTABLE = 10


class Half(Protocol):
    columns = ("split", "k", "precision", "recall", "ndcg", "order_agreement", "order_by_score")

    def __init__(self, log: Log, plan: Plan) -> None:
        super().__init__(log, plan)
        # The paper assumes k events in each half. Where too few users have that many, one in each will do.
        lengths, wanted = log.sequences.lengths(), 2 * max(plan.ks)
        shortest = wanted if np.count_nonzero(lengths >= wanted) >= _FEWEST_TESTABLE else 2
        self._testable = np.flatnonzero(lengths >= shortest)
        if too_short := len(lengths) - len(self._testable):
            note(f"{counted(too_short, 'user')} with under {shortest} events: kept for training, left out of testing")
        count = plan.test_users or max(1, min(_PAPER_TEST_USERS, len(self._testable) // 5))
        if count > len(self._testable) or count >= len(log.users):
            raise InputError(
                f"too few users to test {count} and train on the rest: {len(self._testable)} "
                f"of {len(log.users)} have the {shortest} events that a test needs; lower --test-users"
            )
        self.test_users, self.terms = count, f"{count} test users with {shortest}+ events"

    def split(self, seed: int) -> Split:
        users = np.random.default_rng(seed).choice(self._testable, self.test_users, replace=False)
        tested, others = self.log.sequences.take(users), np.setdiff1d(np.arange(len(self.log.users)), users)
        return Split(self.log.of_users(others), *tested.cut(tested.lengths() // 2), goal="later")

    def compare(self, split: Split, entrants: Sequence[Entrant], seed: int) -> Iterator[dict[str, Any]]:
        view = split.distinct
        precedence = learn_precedence(view.counter)
        for entrant in entrants:
            ranked, settings, _ = split.predict(entrant.model, entrant.paper, seed, max(self.plan.ks))
            for k in self.plan.ks:
                picks = ranked[:, :k]
                ordered = view.to_log[in_order(precedence, view.from_log[picks])]
                yield {
                    **entrant.described(settings),
                    "k": k,
                    **accuracy(split.futures, picks),
                    "order_agreement": order_agreement(split.futures, ordered),
                    "order_by_score": order_agreement(split.futures, picks),
                }
