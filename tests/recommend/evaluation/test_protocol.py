"""No leak from the test users, and the metrics on a small case."""

import math

import numpy as np
import pytest

from seqsel.base.cores import limited_to
from seqsel.recommend.evaluation.protocol import Split
from seqsel.recommend.log import log_from_lists
from seqsel.recommend.models.estimates import PaperSettings
from seqsel.recommend.models.registry import MODELS
from tests.logs import random_histories


@pytest.mark.parametrize("name", MODELS)
def test_the_test_users_futures_change_no_prediction(name):
    histories = random_histories(3, 150, 30)
    tested = np.array([at for at, items in enumerate(histories.values()) if len(items) > 3][:30])
    changed = dict(histories)
    for user in (f"u{at}" for at in tested):
        given = histories[user][: len(histories[user]) // 2]
        others = [item for item in ["new", *(f"i{n}" for n in range(29, -1, -1))] if item not in given]
        changed[user] = given + others[: len(histories[user]) - len(given)]
    outcomes = []
    for log, threads in ((histories, 1), (changed, 3)):
        with limited_to(threads):
            split = Split(log_from_lists(log), tested)
            ranked, chosen = split.predict(name, PaperSettings(threshold=2), 0, 5)
        outcomes.append((np.array(split.training.items)[ranked].tolist(), chosen, next(split.measure(ranked, [5]))))
    assert outcomes[0][:2] == outcomes[1][:2]
    assert outcomes[0][2] != outcomes[1][2]


def test_metrics_on_a_case_worked_by_hand():
    training = [list("abcd"), list("abc"), list("ab"), list("a")]
    split = Split(log_from_lists([*training, list("xyzca") + ["unseen"], list("yb")]), np.array([4, 5]))
    ranked, _ = split.predict("freq", PaperSettings(threshold=0), 0, 3)  # a, b, c for both
    second, third = 1 / math.log2(3), 1 / 2
    assert next(split.measure(ranked, [3])) == pytest.approx(
        {
            "k": 3,
            "precision": (2 + 1) / 6,
            "recall": (2 / 3 + 1) / 2,
            "ndcg": ((1 + third) / (1 + second + third) + second) / 2,
            "order_agreement": 0,
            "order_by_score": 0,
        }
    )
