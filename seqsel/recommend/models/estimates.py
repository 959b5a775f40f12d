"""The paper's models, FREQ, BG and coverage, from counts."""

import math
import re
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.base.csr import CSR
from seqsel.base.errors import InputError, quoted
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.scoring import WHOLE_HISTORY, GraphRanker, loops_only


@dataclass(frozen=True)
class PaperSettings:
    """The defaults are the reading that comes closest to Table 1."""

    z: float = 5
    window: int = 5
    threshold: int = 10
    normalisation: str = "events"  # what count(j) is divided by: all "events", or all "users"

    def described(self) -> dict[str, Any]:
        return {**asdict(self), "z": "inf" if self.z == math.inf else int(self.z)}


def parse_z(value: object) -> float:
    text = str(value).strip().casefold()
    if text in ("inf", ".inf", "∞", "infinity"):
        return math.inf
    if not re.fullmatch(r"0*[1-9][0-9]{0,8}(\.0*)?", text):
        raise InputError(f"must be a positive whole number or inf, not {quoted(value)}")
    return int(float(text))


def freq(counter: PairCounter, settings: PaperSettings) -> GraphRanker:
    return loops_only(_frequencies(counter, settings))


def bigram(counter: PairCounter, settings: PaperSettings) -> GraphRanker:
    no_loops = np.zeros(counter.item_count, np.float32)
    return GraphRanker(no_loops, _transitions(counter, settings), history=1, utility="modular")


def coverage(counter: PairCounter, settings: PaperSettings) -> GraphRanker:
    edges = _transitions(counter, settings)
    edges = edges._replace(weight=_evidence(edges.weight))
    return GraphRanker(
        _evidence(_frequencies(counter, settings)), edges, int(min(settings.z, WHOLE_HISTORY))
    )


def _frequencies(counter: PairCounter, settings: PaperSettings) -> Floats:
    total = counter.counts.sum() if settings.normalisation == "events" else len(counter.sequences)
    return (counter.counts * (counter.counts >= settings.threshold) / total).astype(np.float32)


def _transitions(counter: PairCounter, settings: PaperSettings) -> CSR:
    """p(j | i): how often j is within the window after i, over how often i occurs."""
    window = np.ones(min(settings.window, counter.longest))
    pairs = counter.remembered(
        ("transitions", settings.window, settings.threshold),
        lambda: counter.pairs(window, np.ones(0), counter.item_count, settings.threshold),
    )
    return pairs._replace(
        weight=(pairs.weight / counter.counts[pairs.row_indices()]).astype(np.float32)
    )


def _evidence(probability: Floats) -> Floats:
    """A probability of 1 would give infinite evidence, and so leave no ranking among such items."""
    return -np.log1p(-np.minimum(probability.astype(np.float64), 1 - 1e-15)).astype(np.float32)
