"""A fitted blend. Its ranking is the shortlist by the network's score, and then all other items by their first."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seqsel.base.arrays import Flags, Ints
from seqsel.base.cores import blocks, in_threads, one_blas_thread
from seqsel.recommend.log import Histories
from seqsel.recommend.models.ranker import NO_ITEM, Ranking
from seqsel.recommend.models.scoring import GraphRanker
from seqsel.recommend.models.two_stage.candidates import (
    CANDIDATES,
    RECENT,
    TASTE_DECAYS,
    first_scores,
    highest,
    history_batch,
    users_per_block,
)
from seqsel.recommend.models.two_stage.features import features_of
from seqsel.recommend.models.two_stage.log_statistics import LogStatistics
from seqsel.recommend.models.two_stage.network import Network

_MOST_SIMILAR = 3  # history items named for a pick that only its vector speaks for


@dataclass(frozen=True)
class TwoStageRanker:
    evidence: LogStatistics
    network: Network
    pull: float  # the cosine's weight in the first score
    repeats: bool

    @property
    def graph(self) -> GraphRanker:
        return self.evidence.graph

    def described(self) -> dict[str, Any]:
        return {
            "low-rank scores": bool(self.evidence.vectors.size),
            "triples": bool(len(self.evidence.triples.keys)),
            "hidden units": len(self.network.bias),
        }

    def ranked(self, histories: Histories, k: int, allowed: Flags | None = None) -> Ranking:
        """A score is the item's share of the shortlist's softmax."""
        ranking = Ranking(
            np.full((len(histories), k), NO_ITEM, np.int32), np.zeros((len(histories), k))
        )

        def rank_block(users: slice) -> None:
            items, scores = self._ranked(
                histories.take(np.arange(users.start, users.stop)), k, allowed
            )
            ranking.items[users, : items.shape[1]], ranking.scores[users, : items.shape[1]] = (
                items,
                scores,
            )

        with one_blas_thread():
            in_threads(rank_block, blocks(len(histories), users_per_block(len(self.graph.base))))
        return ranking

    def _ranked(self, histories: Histories, k: int, allowed: Flags | None) -> Ranking:
        block = history_batch(self.evidence, histories)
        first = first_scores(self.evidence, block, self.pull, self.repeats)
        items = highest(first, CANDIDATES)
        listed = np.take_along_axis(first, items, axis=1)
        is_real = listed > -np.inf
        logits = self.network.score(
            features_of(self.evidence, block, items, np.where(is_real, listed, 0), self.repeats)
        )
        # With no history there is nothing to blend, and the first score is popularity.
        logits = np.where(
            is_real, np.where(histories.lengths()[:, None] > 0, logits, listed), -np.inf
        )
        chances = np.exp(
            logits.astype(np.float64)
            - np.where(is_real[:, :1], logits.max(axis=1, keepdims=True), 0)
        )
        chances /= np.maximum(chances.sum(axis=1, keepdims=True), 1)
        if allowed is not None:
            logits[~allowed[items]] = -np.inf
        leading = _taken(
            Ranking(np.where(logits > -np.inf, items, NO_ITEM), chances), highest(logits, k)
        )
        if allowed is None and k <= items.shape[1]:
            return leading
        np.put_along_axis(first, items, -np.inf, axis=1)
        if allowed is not None:
            first[:, ~allowed] = -np.inf
        others = highest(first, k)
        lag = (
            np.take_along_axis(first, others, axis=1).astype(np.float64)
            - np.where(is_real, listed, 0)[:, -1:]
        )
        both = Ranking(
            items=np.hstack([leading.items, np.where(lag > -np.inf, others, NO_ITEM)]),
            scores=np.hstack([leading.scores, chances.min(axis=1, keepdims=True) * np.exp(lag)]),
        )
        return _taken(both, np.argsort(both.items == NO_ITEM, axis=1, kind="stable")[:, :k])

    def reasons(self, history: Ints, picks: Ints) -> list[dict[int, float]]:
        """The graph's edges; failing those, the cosines of the most alike recent items. A repeat names itself first."""
        found, recent = self.graph.reasons(history, picks), history[::-1][:RECENT]
        vectors = self.evidence.vectors[:, 0]
        for place, pick in enumerate(picks.tolist()):
            if not found[place]:
                cosines = (
                    vectors[recent] @ vectors[pick] * TASTE_DECAYS[-1] ** np.arange(len(recent))
                )
                for back in np.argsort(-cosines, kind="stable")[:_MOST_SIMILAR]:
                    if cosines[back] > 0:
                        found[place].setdefault(int(recent[back]), min(1.0, float(cosines[back])))
            if pick in history:
                found[place] = {pick: 1.0} | {
                    item: how for item, how in found[place].items() if item != pick
                }
        return found


def _taken(ranking: Ranking, columns: Ints) -> Ranking:
    items = np.take_along_axis(ranking.items, columns, axis=1)
    return Ranking(items, np.take_along_axis(ranking.scores, columns, axis=1) * (items != NO_ITEM))
