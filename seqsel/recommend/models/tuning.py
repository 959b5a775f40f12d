"""The tuned graph: the paper's class of model, with every setting chosen on validation users.

The search is coordinate ascent on a grid: it moves one setting at a time, and only uphill, so the
result scores at least as well as the defaults. The best counted graph then competes with its fitted
version and with the paper's estimates. Cost of a trial: ranking for the validation users, and a new
count of pairs if `window`, `backward` or `discount` has changed.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from seqsel.base.csr import CSR
from seqsel.base.errors import InputError, quoted
from seqsel.base.notes import note, progress
from seqsel.recommend.models import estimates
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.fitting import fit_weights
from seqsel.recommend.models.graph_ranker import GraphRanker
from seqsel.recommend.models.validation import Validation

# The values of the setting `weights`.
_COUNTED = "counted"
_FITTED = "fitted"
_PAPER = "the paper's"

NEIGHBOURS = 200  # edges kept for each item, which bounds a model's size and the time to serve it
_DISTANCE_DECAY = 3  # a pair at the window's end counts about exp(-3) of an adjacent one
_PAPER_Z = (1, 2, 5, math.inf)
_CUTS_PER_EVENT = 0.16  # fitting takes time in step with the log ...
_MAX_CUTS = 3_000_000  # ... up to a limit, for the largest logs
_TRIAL_EFFORT = 0.5  # the share of those cuts that is enough to compare graphs
_MAX_ROUNDS = 3  # over all settings; bounds the time when they keep trading small gains
_MIN_RECENCY_WEIGHT = 0.02  # older items cost fitting time and add nothing
_MIN_IMPROVEMENT = 1.001  # as a ratio; smaller gains are noise


@dataclass(frozen=True)
class GraphSettings:
    """The hyperparameters of a counted graph. The fields' names are keys of a model's settings."""

    window: int = 48  # a pair d places apart counts exp(-3 (d - 1) / window)
    backward: float = 0.0  # how much a pair in the other order counts
    discount: float = 0.0  # the power of the head's popularity that divides its weight
    smoothing: int = 20  # added to the tail's count
    decay: float = 0.8  # per step back in the history
    history: int = 30  # how many of the latest items count
    popularity: float = 1.0  # the self-loops' scale


_GRID: dict[str, tuple[float, ...]] = {
    "decay": (0.05, 0.2, 0.4, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97, 1.0),
    "window": (1, 3, 6, 12, 24, 48, 96, 192),
    "backward": (0.0, 0.3, 0.6, 1.0),
    "smoothing": (0, 5, 20, 80, 320, 1280),
    "discount": (0.0, 0.2, 0.4, 0.6),
    "popularity": (0.01, 0.1, 1.0, 5.0, 25.0),
    "history": (1, 2, 5, 12, 30, 75),
}


def best_graph(validation: Validation, seed: int) -> tuple[GraphRanker | None, dict[str, Any]]:
    """The best graph on the validation's counts, if it has users, and the settings that give it."""
    if not validation.user_count:
        note("too few users to choose settings on; using the defaults")
        return None, {"weights": _COUNTED, **asdict(GraphSettings())}
    note(f"choosing settings on {validation.user_count:,} validation users")
    counted = _coordinate_ascent(validation)
    finalists = [
        {"weights": _COUNTED, **asdict(counted)},
        {"weights": _FITTED, **asdict(_with_longer_memory(counted))},
        *({"weights": _PAPER, **estimates.PaperSettings(z=z).described()} for z in _PAPER_Z),
    ]
    graphs = (  # one at a time, to save memory
        (build_graph(settings, validation.counter, seed, _TRIAL_EFFORT), settings)
        for settings in finalists
    )
    return max(graphs, key=lambda entry: validation.score(entry[0]))


def _with_longer_memory(settings: GraphSettings) -> GraphSettings:
    """Fitting corrects the overlap between recent items, and so can use a slower decay."""
    decay = round(math.sqrt(settings.decay), 2)
    history = sum(decay**lag > _MIN_RECENCY_WEIGHT for lag in range(settings.history))
    return replace(settings, decay=decay, history=history)


def build_graph(
    settings: dict[str, Any], counter: PairCounter, seed: int, effort: float = 1.0
) -> GraphRanker:
    """`settings` are as `best_graph` gave them, though perhaps by way of a file."""
    if settings.get("weights") == _PAPER:
        z = estimates.parse_z(settings.get("z"))
        return estimates.coverage(counter, estimates.PaperSettings(z=z))
    graph = counted_graph(counter, _checked_settings(settings))
    if settings.get("weights") == _FITTED and counter.longest > 1:
        cuts_per_event = min(effort * _CUTS_PER_EVENT, _MAX_CUTS / len(counter.sequences.events))
        return fit_weights(graph, counter.sequences, cuts_per_event, seed)
    return graph


def _checked_settings(settings: dict[str, Any]) -> GraphSettings:
    values: dict[str, Any] = {name: settings.get(name) for name in _GRID}
    for name, value in values.items():
        must_be_whole = isinstance(getattr(GraphSettings, name), int)
        has_right_type = isinstance(value, int if must_be_whole else (int, float))
        if not (has_right_type and min(_GRID[name]) <= value <= max(_GRID[name])):
            raise InputError(
                f"the earlier model's {name} is {quoted(value)}, which fit never chooses; "
                "tune afresh"
            )
    return GraphSettings(**values)


def counted_graph(counter: PairCounter, settings: GraphSettings) -> GraphRanker:
    """An edge's score is its weighted count over its tail's smoothed count."""
    key = ("counted", settings.window, settings.backward, settings.discount)
    pairs = counter.cached(key, lambda: _weighted_pairs(counter, settings))
    tail_counts = (counter.counts + settings.smoothing).astype(np.float32)
    edges = pairs._replace(weight=pairs.weight / tail_counts.repeat(pairs.lengths()))
    base = (settings.popularity * counter.counts / counter.counts.sum()).astype(np.float32)
    return GraphRanker(base, edges, settings.history, settings.decay)


def _weighted_pairs(counter: PairCounter, settings: GraphSettings) -> CSR:
    forward = np.exp(-_DISTANCE_DECAY * np.arange(settings.window) / settings.window)
    backward = settings.backward * forward if settings.backward else np.zeros(0)
    popularity = np.maximum(counter.counts, 1) / counter.counts.mean()
    return counter.pairs(forward, backward, NEIGHBOURS, scale=popularity**-settings.discount)


def _coordinate_ascent(validation: Validation) -> GraphSettings:
    @cache
    def score(settings: GraphSettings) -> float:
        precision = validation.score(counted_graph(validation.counter, settings))
        bar.update(1)
        return precision

    best = GraphSettings()
    with progress("settings tried", None, "") as bar:
        for _ in range(_MAX_ROUNDS):
            before = best
            for name in _GRID:
                best = _line_search(score, best, name, step=1)
                best = _line_search(score, best, name, step=-1)
            if best == before:
                break
    return best


def _line_search(
    score: Callable[[GraphSettings], float], best: GraphSettings, name: str, step: int
) -> GraphSettings:
    """Move one setting along its grid for as long as that helps."""
    grid = _GRID[name]
    place = grid.index(getattr(best, name)) + step
    while 0 <= place < len(grid):
        change: dict[str, Any] = {name: grid[place]}
        trial = replace(best, **change)
        if score(trial) <= score(best) * _MIN_IMPROVEMENT:
            break
        best = trial
        place += step
    return best
