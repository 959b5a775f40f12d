import numpy as np
import pytest

from seqsel.base.primitives import random_state, sort_by
from seqsel.base.tournament import ABSENT, draw, enter, new_tournament


@pytest.mark.parametrize("size", [1, 16, 17, 240, 257, 5000])
def test_a_cold_draw_gives_the_highest_score(size):
    rng, tournament, scores = (
        np.random.default_rng(size),
        new_tournament(size),
        np.full(size, ABSENT),
    )
    assert draw(tournament, 0.0, random_state(0)) == -1
    for item in [size - 1, *rng.integers(size, size=300)]:
        scores[item] = rng.normal()
        enter(tournament, item, scores[item])
        top = draw(tournament, 0.0, random_state(0))
        assert top == scores.argmax()
        if rng.random() < 0.4:
            scores[top] = ABSENT
            enter(tournament, top, ABSENT)


@np.errstate(over="ignore")  # the generator wraps around
def test_a_warm_draw_follows_the_softmax():
    tournament, rng = new_tournament(3), random_state(0)
    for item, chance in enumerate([0.1, 0.3, 0.6]):
        enter(tournament, item, 2 * np.log(chance))
    shares = np.bincount([draw(tournament, 2.0, rng) for _ in range(4000)]) / 4000
    assert shares == pytest.approx([0.1, 0.3, 0.6], abs=0.03)


@pytest.mark.parametrize("count", [0, 1, 12, 500])
def test_sorting_takes_the_numbers_along(count):
    keys, numbers = np.random.default_rng(count).random(600), np.arange(600)
    expected = np.argsort(keys[:count])
    sort_by(keys, numbers, count)
    assert numbers[:count].tolist() == expected.tolist()
