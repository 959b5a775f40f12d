"""The paper's models, FREQ, BG and coverage, as relative frequencies.

Source: Tschiatschek, Singla and Krause, "Selecting Sequences of Items via Submodular Maximization"
(2017). A self-loop weighs p(j), an edge weighs p(j | i), and counts under a threshold are dropped.
Cost: O(events · window).
"""

import math
import re
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.base.csr import CSR
from seqsel.base.errors import InputError, quoted
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.graph_ranker import WHOLE_HISTORY, GraphRanker, loops_only

# A probability of 1 would give an infinite score, and so leave no ranking among such items.
_MAX_PROBABILITY = 1 - 1e-15


@dataclass(frozen=True)
class PaperSettings:
    """The defaults are the reading that comes closest to Table 1."""

    z: float = 5  # how many of a history's latest items count
    window: int = 5  # j follows i if it comes at most so many places later
    threshold: int = 10  # smaller counts are dropped
    normalisation: str = "events"  # what count(j) is divided by: all "events", or all "users"

    def described(self) -> dict[str, Any]:
        return {**asdict(self), "z": "inf" if self.z == math.inf else int(self.z)}


def parse_z(value: object) -> float:
    text = str(value).strip().casefold()
    if text in ("inf", ".inf", "∞", "infinity"):
        return math.inf
    is_positive_integer = re.fullmatch(r"0*[1-9][0-9]{0,8}(\.0*)?", text)  # and under a billion
    if not is_positive_integer:
        raise InputError(f"must be a positive whole number or inf, not {quoted(value)}")
    return int(float(text))


def freq(counter: PairCounter, settings: PaperSettings) -> GraphRanker:
    return loops_only(_frequencies(counter, settings))


def bigram(counter: PairCounter, settings: PaperSettings) -> GraphRanker:
    no_loops = np.zeros(counter.item_count, np.float32)
    return GraphRanker(no_loops, _transitions(counter, settings), history=1, utility="modular")


def coverage(counter: PairCounter, settings: PaperSettings) -> GraphRanker:
    transitions = _transitions(counter, settings)
    return GraphRanker(
        base=_additive_scores(_frequencies(counter, settings)),
        edges=transitions._replace(weight=_additive_scores(transitions.weight)),
        history=int(min(settings.z, WHOLE_HISTORY)),
    )


def _frequencies(counter: PairCounter, settings: PaperSettings) -> Floats:
    total = counter.counts.sum() if settings.normalisation == "events" else len(counter.sequences)
    counts = np.where(counter.counts >= settings.threshold, counter.counts, 0)
    return (counts / total).astype(np.float32)


def _transitions(counter: PairCounter, settings: PaperSettings) -> CSR:
    """p(j | i): how often j is within the window after i, over how often i occurs."""
    window = np.ones(min(settings.window, counter.longest))
    pairs = counter.cached(
        ("transitions", settings.window, settings.threshold),
        lambda: counter.pairs(window, np.ones(0), counter.item_count, settings.threshold),
    )
    tail_counts = counter.counts[pairs.row_indices()]
    return pairs._replace(weight=(pairs.weight / tail_counts).astype(np.float32))


def _additive_scores(probability: Floats) -> Floats:
    """-log(1 - p), which turns coverage's product into a sum."""
    return -np.log1p(-np.minimum(probability.astype(np.float64), _MAX_PROBABILITY)).astype(
        np.float32
    )
