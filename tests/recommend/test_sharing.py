"""One loaded `Recommender` serves many threads at once, and travels to other processes whole."""

import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import get_context

import pytest

from seqsel import Recommender, load_model, save_model
from seqsel.recommend.recommender import fitted_model_of
from tests.logs import random_histories

HISTORIES = list(random_histories(0, 200).values())
ITEMS = [f"i{number}" for number in range(25)]
TITLES = {item: f"Film {item}" for item in ITEMS}
RULES = [
    {},
    {"exclude": ["Film i3"], "require": ["i9"], "order": "score"},
    {"among": ITEMS[::2]},
    {"costs": {item: 1 + at % 7 for at, item in enumerate(ITEMS)}, "budget": 7},
    {"needs": {"i5": ["i20"], "i8": ["ticket"], "i12": ["i8"]}},
]
REQUESTS = [(history, rules) for history in HISTORIES[:8] for rules in RULES]
THREADS = 8


@pytest.fixture(scope="module", params=["graph", "two-stage"])
def model_file(request, tmp_path_factory):
    if request.param == "graph":
        model = Recommender.fit(HISTORIES, "coverage", titles=TITLES)
    else:
        log = [history + history[:1] for history in HISTORIES]
        model = Recommender.fit(log, repeats=True, titles=TITLES)
        ranker = fitted_model_of(model).ranker
        assert ranker is not ranker.graph
    path = tmp_path_factory.mktemp("model") / "model.npz"
    save_model(model, path)
    return path


def answers(model, start=0):
    """To every request, asked from number `start` round."""
    found = {}
    for number in [*range(start, len(REQUESTS)), *range(start)]:
        history, rules = REQUESTS[number]
        found[number] = list(model.explain(history, 4, **rules).items())
    return found, model.recommend_many(HISTORIES, 4)


@pytest.fixture
def frequent_thread_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_threads_that_share_a_model_get_the_picks_of_one_alone(
    model_file, frequent_thread_switches
):
    expected = answers(load_model(model_file))
    shared = load_model(model_file)  # unused so far, so the threads race to build its indexes
    barrier = threading.Barrier(THREADS)

    def serve(start):
        barrier.wait()
        return answers(shared, start)

    with ThreadPoolExecutor(THREADS) as pool:
        assert list(pool.map(serve, range(THREADS))) == [expected] * THREADS


def test_a_model_pickles_whole_before_and_after_use(model_file):
    model = load_model(model_file)
    pickled_unused = pickle.dumps(model)
    expected = answers(model)
    for copy in map(pickle.loads, (pickled_unused, pickle.dumps(model))):
        assert answers(copy) == expected
        assert (copy.items, copy.titles, copy.settings) == (
            model.items,
            model.titles,
            model.settings,
        )
        assert copy.graph().edges() == model.graph().edges()


def test_a_process_pool_takes_a_models_method(model_file):
    model = load_model(model_file)
    histories = HISTORIES[:4]
    with get_context("spawn").Pool(1) as pool:
        picks = pool.map_async(model.recommend, histories).get(timeout=300)
    assert picks == [model.recommend(history) for history in histories]
