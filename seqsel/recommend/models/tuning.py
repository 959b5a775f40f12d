"""The tuned model: the paper's class, with every setting chosen on validation users."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from seqsel.base.notes import note, progress
from seqsel.recommend.models import estimates
from seqsel.recommend.models.brief import Brief, Learned
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.fitting import fitted
from seqsel.recommend.models.scoring import Weights
from seqsel.recommend.models.validation import Validation

NEIGHBOURS = 200  # edges kept for each item, which bounds a model's size and the time to serve it
_CUTS_PER_EVENT = 0.16  # fitting takes time in step with the log ...
_MOST_CUTS = 3_000_000  # ... up to a limit, for the largest logs
_MOST_ROUNDS = 3  # over all settings; bounds the time when they keep trading small gains
_FADED = 0.02  # older items cost fitting time and add nothing
_WORTH_A_MOVE = 1.001  # smaller gains are noise


@dataclass(frozen=True)
class Counted:
    window: int = 48  # a pair d places apart counts exp(-3 (d - 1) / window)
    backward: float = 0.0  # how much a pair in the other order counts
    discount: float = 0.0  # the power of the head's popularity that divides its weight
    smoothing: int = 20  # added to the tail's count
    decay: float = 0.8  # per step back in the history
    history: int = 30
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


def tuned(counter: PairCounter, brief: Brief) -> Learned:
    return Learned(*_tuned_graph(counter, brief.seed))


def _tuned_graph(counter: PairCounter, seed: int) -> tuple[Weights, dict[str, Any]]:
    """The weights, and what was chosen."""
    validation = Validation(counter, seed)
    if not validation.users:
        note("too few users to choose settings on; using the defaults")
        return counted(counter, Counted()), {"weights": "counted", **asdict(Counted())}
    note(f"choosing settings on {validation.users:,} validation users")
    with progress("settings tried", None, "") as bar:
        settings, score = _climb(validation, bar)
    # Fitting corrects the overlap between recent items, and so can use a longer memory.
    decay = round(math.sqrt(settings.decay), 2)
    slower = replace(settings, decay=decay, history=sum(decay**back > _FADED for back in range(settings.history)))
    scores: dict[Any, float] = {"counted": score}
    scores["fitted"] = validation.score(_fitted(validation.counter, slower, seed, effort=0.5))
    for z in (1, 2, 5, math.inf):
        paper = estimates.PaperSettings(z=z)
        scores[paper] = validation.score(estimates.coverage(validation.counter, paper))
    winner = max(scores, key=scores.__getitem__)
    note("learning the weights from all users")
    if winner == "counted":
        return counted(counter, settings), {"weights": winner, **asdict(settings)}
    if winner == "fitted":
        return _fitted(counter, slower, seed, effort=1.0), {"weights": winner, **asdict(slower)}
    return estimates.coverage(counter, winner), {"weights": "the paper's", **winner.described()}


def counted(counter: PairCounter, settings: Counted) -> Weights:
    def count_pairs() -> Any:
        forward = np.exp(-3 * np.arange(settings.window) / settings.window)
        backward = settings.backward * forward[: len(forward) * bool(settings.backward)]
        scale = (np.maximum(counter.counts, 1) / counter.counts.mean()) ** -settings.discount
        return counter.pairs(forward, backward, NEIGHBOURS, scale=scale)

    pairs = counter.remembered(("counted", settings.window, settings.backward, settings.discount), count_pairs)
    evidence = pairs.weight / (counter.counts + settings.smoothing).astype(np.float32).repeat(pairs.lengths())
    base = (settings.popularity * counter.counts / counter.counts.sum()).astype(np.float32)
    return Weights(base, pairs._replace(weight=evidence), settings.history, settings.decay)


def _fitted(counter: PairCounter, settings: Counted, seed: int, effort: float) -> Weights:
    cuts_per_event = min(effort * _CUTS_PER_EVENT, _MOST_CUTS / len(counter.sequences.events))
    return fitted(counted(counter, settings), counter.sequences, cuts_per_event, seed)


def _climb(validation: Validation, bar: Any) -> tuple[Counted, float]:
    """Move one setting at a time along its grid while that helps, until none does."""
    scores: dict[Counted, float] = {}

    def score(settings: Counted) -> float:
        if settings not in scores:
            scores[settings] = validation.score(counted(validation.counter, settings))
            bar.update(1)
        return scores[settings]

    best = Counted()
    for _ in range(_MOST_ROUNDS):
        before = best
        for name, grid in _GRID.items():
            for direction in (1, -1):
                place = grid.index(getattr(best, name)) + direction
                while 0 <= place < len(grid):
                    change: dict[str, Any] = {name: grid[place]}
                    if score(trial := replace(best, **change)) <= score(best) * _WORTH_A_MOVE:
                        break
                    best, place = trial, place + direction
        if best == before:
            break
    return best, score(best)
