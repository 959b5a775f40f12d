"""The tuned graph: the paper's class, with every setting chosen on validation users."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from seqsel.base.errors import InputError, quoted
from seqsel.base.notes import note, progress
from seqsel.recommend.models import estimates
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.fitting import fitted
from seqsel.recommend.models.scoring import GraphRanker
from seqsel.recommend.models.validation import Validation

NEIGHBOURS = 200  # edges kept for each item, which bounds a model's size and the time to serve it
_CUTS_PER_EVENT = 0.16  # fitting takes time in step with the log ...
_MOST_CUTS = 3_000_000  # ... up to a limit, for the largest logs
_MOST_ROUNDS = 3  # over all settings; bounds the time when they keep trading small gains
_PAPER = "the paper's"
_FADED = 0.02  # older items cost fitting time and add nothing
_WORTH_A_MOVE = 1.001  # smaller gains are noise


@dataclass(frozen=True)
class GraphSettings:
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


def best_graph(validation: Validation, seed: int) -> tuple[GraphRanker | None, dict[str, Any]]:
    """The best graph on the validation's counts, if it has users, and the settings that give it."""
    if not validation.users:
        note("too few users to choose settings on; using the defaults")
        return None, {"weights": "counted", **asdict(GraphSettings())}
    note(f"choosing settings on {validation.users:,} validation users")
    with progress("settings tried", None, "") as bar:
        settings = _climb(validation, bar)
    # Fitting corrects the overlap between recent items, and so can use a longer memory.
    decay = round(math.sqrt(settings.decay), 2)
    slower = replace(
        settings, decay=decay, history=sum(decay**back > _FADED for back in range(settings.history))
    )
    rivals = [{"weights": "counted", **asdict(settings)}, {"weights": "fitted", **asdict(slower)}]
    rivals += [
        {"weights": _PAPER, **estimates.PaperSettings(z=z).described()} for z in (1, 2, 5, math.inf)
    ]
    graphs = ((graph_with(rival, validation.counter, seed, effort=0.5), rival) for rival in rivals)
    return max(graphs, key=lambda entry: validation.score(entry[0]))


def graph_with(
    settings: dict[str, Any], counter: PairCounter, seed: int, effort: float = 1.0
) -> GraphRanker:
    """`settings` are as `best_graph` gave them, though perhaps by way of a file."""
    if settings.get("weights") == _PAPER:
        return estimates.coverage(
            counter, estimates.PaperSettings(z=estimates.parse_z(settings.get("z")))
        )
    chosen: dict[str, Any] = {name: settings.get(name) for name in _GRID}
    for name, value in chosen.items():
        kinds = (int,) if isinstance(getattr(GraphSettings, name), int) else (int, float)
        if not (isinstance(value, kinds) and min(_GRID[name]) <= value <= max(_GRID[name])):
            raise InputError(
                f"the earlier model's {name} is {quoted(value)}, which fit never chooses; tune afresh"
            )
    if settings.get("weights") == "fitted" and counter.longest > 1:
        return _fitted(counter, GraphSettings(**chosen), seed, effort)
    return counted(counter, GraphSettings(**chosen))


def counted(counter: PairCounter, settings: GraphSettings) -> GraphRanker:
    def count_pairs() -> Any:
        forward = np.exp(-3 * np.arange(settings.window) / settings.window)
        backward = settings.backward * forward[: len(forward) * bool(settings.backward)]
        scale = (np.maximum(counter.counts, 1) / counter.counts.mean()) ** -settings.discount
        return counter.pairs(forward, backward, NEIGHBOURS, scale=scale)

    pairs = counter.remembered(
        ("counted", settings.window, settings.backward, settings.discount), count_pairs
    )
    evidence = pairs.weight / (counter.counts + settings.smoothing).astype(np.float32).repeat(
        pairs.lengths()
    )
    base = (settings.popularity * counter.counts / counter.counts.sum()).astype(np.float32)
    return GraphRanker(base, pairs._replace(weight=evidence), settings.history, settings.decay)


def _fitted(counter: PairCounter, settings: GraphSettings, seed: int, effort: float) -> GraphRanker:
    cuts_per_event = min(effort * _CUTS_PER_EVENT, _MOST_CUTS / len(counter.sequences.events))
    return fitted(counted(counter, settings), counter.sequences, cuts_per_event, seed)


def _climb(validation: Validation, bar: Any) -> GraphSettings:
    """Move one setting at a time along its grid while that helps, until none does."""
    scores: dict[GraphSettings, float] = {}

    def score(settings: GraphSettings) -> float:
        if settings not in scores:
            scores[settings] = validation.score(counted(validation.counter, settings))
            bar.update(1)
        return scores[settings]

    best = GraphSettings()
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
    return best
