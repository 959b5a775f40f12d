"""Cuts of histories that the counts have not seen beyond, as examples for the network."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.cores import blocks, in_threads
from seqsel.recommend.ground_truth import GroundTruth
from seqsel.recommend.log import Histories
from seqsel.recommend.models.two_stage.candidates import (
    CANDIDATES,
    first_scores,
    highest,
    history_batch,
    users_per_block,
)
from seqsel.recommend.models.two_stage.features import features_of
from seqsel.recommend.models.two_stage.log_statistics import LogStatistics
from seqsel.recommend.models.two_stage.network import Examples

_LEADING, _SAMPLED = (
    16,
    24,
)  # of a shortlist: its head decides the ranking, and a sample stands for its tail


class CutPoints(NamedTuple):
    sequences: Histories
    users: Ints
    given: Ints  # how many of the user's events are the history
    only_next: bool

    def part(self, which: Ints | slice) -> "CutPoints":
        return self._replace(users=self.users[which], given=self.given[which])

    def opened(self, item_count: int) -> tuple[Histories, GroundTruth]:
        histories, later = self.sequences.take(self.users).cut(self.given)
        if self.only_next:
            later = later.cut(np.ones(len(later), np.int64))[0]
        return histories, GroundTruth(later, later.lengths(), item_count)


def examples_of(
    evidence: LogStatistics, cuts: CutPoints, pull: float, repeats: bool, seed: int
) -> Examples:
    """Only of the cuts whose shortlist holds something wanted."""
    size = len(evidence.traits)

    def of_block(span: slice) -> Examples:
        part, rng = cuts.part(span), np.random.default_rng([seed, span.start])
        histories, futures = part.opened(size)
        block = history_batch(evidence, histories)
        first = first_scores(evidence, block, pull, repeats)
        items = highest(first, CANDIDATES)
        listed = np.take_along_axis(first, items, axis=1)
        is_real = listed > -np.inf
        is_wanted = (futures.when(items) >= 0) & is_real
        is_certain = (np.arange(items.shape[1]) < _LEADING) | (is_wanted & cuts.only_next)
        lots = np.where(is_certain, -1.0, rng.random(items.shape) + ~is_real)
        columns = np.sort(np.argsort(lots, axis=1, kind="stable")[:, : _LEADING + _SAMPLED])
        pool = (is_real & ~is_certain).sum(axis=1, keepdims=True)
        rows = np.arange(len(items))[:, None]
        items, listed, is_real = items[rows, columns], listed[rows, columns], is_real[rows, columns]
        is_wanted, is_certain = is_wanted[rows, columns], is_certain[rows, columns]
        weight = np.where(
            is_certain, 1, pool / np.maximum(1, (is_real & ~is_certain).sum(axis=1, keepdims=True))
        )
        wanted = is_wanted * weight
        # A user with many later items counts more, though not in proportion.
        wanted = wanted / np.sqrt(np.maximum(1, wanted.sum(axis=1, keepdims=True)))
        return Examples(
            features=features_of(evidence, block, items, np.where(is_real, listed, 0), repeats),
            log_weight=np.log(np.where(is_real, weight, 1e-30)).astype(np.float32),
            wanted=wanted.astype(np.float32),
            users=part.users,
        ).taking(np.flatnonzero(is_wanted.any(axis=1)))

    return joined(in_threads(of_block, blocks(len(cuts.users), users_per_block(size))))


def joined(parts: list[Examples]) -> Examples:
    return Examples(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def first_stage_merit(
    evidence: LogStatistics, cuts: CutPoints, pull: float, repeats: bool
) -> float:
    """How many wanted items the shortlists hold, those near the top counting a little more."""
    size = len(evidence.traits)

    def of_block(span: slice) -> float:
        histories, futures = cuts.part(span).opened(size)
        items = highest(
            first_scores(evidence, history_batch(evidence, histories), pull, repeats), CANDIDATES
        )
        return float(((futures.when(items) >= 0) / np.log2(np.arange(items.shape[1]) + 8)).sum())

    return sum(in_threads(of_block, blocks(len(cuts.users), users_per_block(size))))
