"""The first of a blend's two stages: a cheap score for every item, from one graph and one cosine."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import kernel
from seqsel.recommend.log import Histories
from seqsel.recommend.models.ranker import NO_ITEM
from seqsel.recommend.models.scoring import add_evidence
from seqsel.recommend.models.two_stage.log_statistics import HABIT, LogStatistics

CANDIDATES = 200  # items for the second stage; a place among them must fit a byte
RECENT = 50  # items of a history; older ones cost time and add nothing
_CELLS_PER_BLOCK = 500_000  # users times items: a few arrays of these stay in the processor's cache
_FEWEST_USERS, _MOST_USERS = (
    32,
    128,
)  # of a block; with fewer, reading the vectors takes longer than using them
TASTE_DECAYS = np.array([0.0, 0.75, 0.97])  # the latest item, the last few, and nearly all
_FLOOR = np.float32(1e-9)  # under a score's logarithm


class HistoryBatch(NamedTuple):
    """Some histories, as both stages need them."""

    histories: Histories
    recent: Ints  # [user, places back], or NO_ITEM
    tastes: Floats  # [user, space, decay, term]: the direction of the history's vectors


def users_per_block(items: int) -> int:
    return max(_FEWEST_USERS, min(_MOST_USERS, _CELLS_PER_BLOCK // items))


def history_batch(evidence: LogStatistics, histories: Histories) -> HistoryBatch:
    back = np.arange(RECENT)
    is_there = back < histories.lengths()[:, None]
    recent = np.full(is_there.shape, NO_ITEM, np.int32)
    recent[is_there] = histories.events[(histories.start[1:, None] - 1 - back)[is_there]]
    tastes = np.zeros(
        (len(recent), evidence.vectors.shape[1], len(TASTE_DECAYS), evidence.vectors.shape[2]),
        np.float32,
    )
    _add_vectors(
        evidence.vectors, recent, (TASTE_DECAYS ** back[:, None]).astype(np.float32), tastes
    )
    tastes /= np.maximum(np.linalg.norm(tastes, axis=-1, keepdims=True), np.float32(1e-20))
    return HistoryBatch(histories, recent, tastes)


@kernel
def _add_vectors(vectors: Floats, recent: Ints, factors: Floats, tastes: Floats) -> None:
    for user in range(len(recent)):
        for back in range(recent.shape[1]):
            if recent[user, back] == NO_ITEM:
                break
            for space in range(tastes.shape[1]):
                vector = vectors[recent[user, back], space]
                for decay in range(tastes.shape[2]):
                    taste, factor = tastes[user, space, decay], factors[back, decay]
                    for term in range(len(vector) if factor > 1e-3 else 0):
                        taste[term] += factor * vector[term]


def first_scores(
    evidence: LogStatistics, block: HistoryBatch, pull: float, repeats: bool
) -> Floats:
    """[user, item]. `pull` weighs the cosine against the logarithm of the graph's sum."""
    graph, histories = evidence.graph, block.histories
    scores = np.tile(graph.base + _FLOOR, (len(histories), 1))
    _add_graph(
        graph.edges,
        histories.start,
        histories.events,
        graph.recency(int(histories.lengths().max())),
        scores,
    )
    if repeats:
        users, back = np.nonzero(block.recent != NO_ITEM)
        items = block.recent[users, back]
        np.add.at(
            scores,
            (users, items),
            np.exp(evidence.traits[items, HABIT]) / np.sqrt(1 + back).astype(np.float32),
        )
    np.log(scores, out=scores)
    if pull and evidence.vectors.size:
        scores += (np.float32(pull) * block.tastes[:, 0, 1]) @ evidence.vectors[:, 0].T
    if not repeats:
        scores[np.arange(len(histories)).repeat(histories.lengths()), histories.events] = -np.inf
    return scores


@kernel
def _add_graph(edges: CSR, start: Ints, events: Ints, recency: Floats, scores: Floats) -> None:
    for user in range(len(scores)):
        add_evidence(
            edges,
            events[start[user] : start[user + 1]][::-1][: len(recency)],
            recency,
            scores[user],
        )


def highest(scores: Floats, count: int) -> Ints:
    """The columns of each row's highest float32 scores, the highest first, and on a tie the lower column."""
    # A score's bits and its column make one whole number, which sorts faster than an argsort and has no ties.
    packed = np.empty((*scores.shape, 2), np.int32)
    bits, high = scores.view(np.int32), int(np.little_endian)
    packed[..., high] = ~(bits ^ ((bits >> 31) & 0x7FFFFFFF))
    packed[..., 1 - high] = np.arange(scores.shape[1], dtype=np.int32)
    keys = packed.view(np.int64)[..., 0]
    if count < scores.shape[1]:
        keys.partition(count - 1)
    return (np.sort(keys[:, :count]) & 0xFFFFFFFF).astype(np.int32)
