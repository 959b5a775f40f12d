"""Rules at serving time, against a search through every set."""

import random
from itertools import combinations

import numpy as np
import pytest

from seqsel import InputError, Recommender
from seqsel.recommend import constrained_selection
from seqsel.recommend.log import Histories
from seqsel.recommend.recommender import fitted_model_of
from tests.logs import random_histories

HISTORIES = random_histories(0, 200, items=13, longest=6)
KINDS = {
    "coverage": {"model": "coverage"},
    "bigram": {"model": "bigram"},
    "repeats": {"repeats": True},
}


@pytest.fixture(scope="module", params=KINDS)
def model(request):
    return Recommender.fit(
        {user: items + items[:1] for user, items in HISTORIES.items()}, **KINDS[request.param]
    )


@pytest.fixture(scope="module")
def shop():
    return Recommender.fit([list("abcde"[:length]) for length in range(1, 6)] * 10, "freq")


def all_scores(model, history):
    """Of all that may be picked, best first."""
    events = np.array(
        [model.items.index(item) for item in history if item in model.items], np.int32
    )
    items, scores = fitted_model_of(model).ranker.ranked(
        Histories(np.array([0, len(events)]), events), len(model.items)
    )
    return {
        model.items[item]: float(score)
        for item, score in zip(items[0], scores[0], strict=True)
        if item >= 0
    }


def random_rules(rng, items):
    rules, ids = {}, list(items)
    if rng.random() < 0.6:
        order = rng.sample([*items, "x", "y"], len(items) + 2)
        needing = sorted(rng.sample(range(2, len(order)), 7))
        rules["needs"] = {order[at]: rng.sample(order[:at], rng.randint(1, 2)) for at in needing}
        ids += sorted({"x", "y"} & {need for needed in rules["needs"].values() for need in needed})
    if rng.random() < 0.6:
        rules |= {"costs": {item: rng.randint(0, 9) for item in ids}, "budget": rng.randint(6, 18)}
    if rng.random() < 0.4:
        rules["among"] = rng.sample(ids, 10)
    chosen = rng.sample(rules.get("among", ids), 5)
    return rules | {
        "exclude": chosen[: rng.randint(0, 2)],
        "require": chosen[2 : 2 + rng.choice([0, 0, 1, 3])],
    }


def permitted_sets(scores, history, k, rules):
    ids = [*scores, *(item for item in "xy" if item not in history)]
    allowed = [
        item for item in ids if item in rules.get("among", ids) and item not in rules["exclude"]
    ]
    for picks in (set(picks) for size in range(k + 1) for picks in combinations(allowed, size)):
        needed = {
            need for item in picks - set(history) for need in rules.get("needs", {}).get(item, [])
        }
        wanted = (needed - set(history)) | (set(rules["require"]) & set(ids))
        cost = sum(rules.get("costs", {}).get(item, 0) for item in picks)
        if wanted <= picks and (picks - wanted) <= scores.keys() and cost <= rules.get("budget", 0):
            yield picks


@pytest.mark.parametrize(("seed", "prune_above"), [(0, 0), (1, 100), (2, 0), (3, 100)])
def test_picks_are_the_best_permitted_set(model, seed, prune_above, monkeypatch):
    # So that a small catalogue takes several rounds.
    monkeypatch.setattr(constrained_selection, "_FIRST_DEPTH", 1)
    monkeypatch.setattr(constrained_selection, "_PRUNE_ABOVE", prune_above)
    rng = random.Random(seed)
    for _ in range(25):
        rules = random_rules(rng, model.items)
        k = rng.randint(1, 4)
        order = rng.choice(["consume", "score"])
        history = rng.sample([*model.items, "x"], 3)
        scores = all_scores(model, history)
        permitted = list(permitted_sets(scores, history, k, rules))
        if not permitted:
            with pytest.raises(InputError, match="required|no item fits"):
                model.recommend(history, k, **rules)
            continue
        picks = model.recommend(history, k, order=order, **rules)
        assert set(picks) in permitted and len(set(picks)) == len(picks)
        best = max(sum(scores.get(item, 0) for item in other) for other in permitted)
        assert sum(scores.get(item, 0) for item in picks) == pytest.approx(best, rel=1e-6)
        assert not any(set(picks) < other for other in permitted), "a place is left empty"
        for place, item in enumerate(picks):
            needed = set(rules.get("needs", {}).get(item, []))
            assert item in history or needed <= {*history, *picks[:place]}
        if order == "score" and "needs" not in rules:
            assert picks == [item for item in scores if item in picks]
        assert list(model.explain(history, k, order=order, **rules)) == picks
        assert (
            model.recommend_many({"other": ["i1"], "me": history}, k, order=order, **rules)["me"]
            == picks
        )


def test_one_user_for_whom_the_rules_fail_does_not_stop_a_batch(shop, caplog):
    rules = {"require": ["e"], "needs": {"e": "d", "d": "c"}}
    assert shop.recommend_many({"ann": ["a"], "bo": ["c"]}, 2, **rules) == {
        "ann": [],
        "bo": ["d", "e"],
    }
    assert (
        "no picks for 1 user ('ann')" in caplog.text
        and "'e' needs 'd', which needs 'c'" in caplog.text
    )
    with pytest.raises(InputError, match="3 items are required"):
        shop.recommend_many({"ann": ["a"], "bo": ["b"]}, 2, **rules)


@pytest.mark.parametrize(
    ("rules", "picks", "warning"),
    [
        ({"exclude": "bb"}, "bc", "'bb' is unknown, so it excludes nothing; nearest: 'b'"),
        ({"among": ["d", "e", "new"]}, "de", None),
        ({"among": ["d", "e", "p", "q", "r"]}, "de", "3 of the 5 items"),
        ({"among": ["a", "e"]}, "e", "allow 1 pick, not 2"),
        ({"among": []}, "", "allow 0 picks"),
        ({"require": "a"}, "bc", "already has the required 'a'"),
        ({"costs": {"b": 0.3, "c": 0.1, "d": 0.2, "e": 1, "new": 1}, "budget": 0.3}, "cd", None),
        ({"needs": {"b": "e"}, "exclude": "e"}, "cd", None),
    ],
)
def test_rules_give_these_picks_and_warnings(shop, rules, picks, warning, caplog):
    assert shop.recommend(["a"], 2, **rules) == list(picks)
    if warning:
        assert warning in caplog.text
    else:
        assert "warning" not in caplog.text


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"require": "bb"}, "unknown required item 'bb'; nearest: 'b'"),
        ({"require": "b", "exclude": "b"}, "required, but excluded"),
        ({"require": "b", "among": "c"}, "required, but not in the list"),
        ({"among": ["p", "q"]}, "knows none"),
        ({"budget": 1}, "go together"),
        ({"costs": {"b": 1}, "budget": 1}, "no cost for 3 items"),
        ({"costs": {"b": -1}, "budget": 1}, "the cost of 'b' must be"),
        ({"costs": [1], "budget": 1}, "must map"),
        ({"costs": dict.fromkeys("bcde", 2), "budget": 1}, "the cheapest costs 2"),
        ({"costs": dict.fromkeys("bcde", 2), "budget": float("nan")}, "the budget must be"),
        ({"needs": {"b": "c", "c": "b"}}, "cycle"),
    ],
)
def test_bad_rules_are_refused(shop, rules, message):
    with pytest.raises(InputError, match=message):
        shop.recommend(["a"], 2, **rules)
