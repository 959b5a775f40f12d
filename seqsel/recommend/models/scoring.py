"""Edge weights, and the best k unseen items under them.

A history's graph has a self-loop on each candidate and edges from the history to the candidates. With no
edge between candidates, conditional OMEGA takes the k of highest gain. Under coverage the gain
1 - Π(1 - p) rises with the sum of the evidence -log(1 - p), so that sum is all that is computed.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.cores import blocks, in_threads
from seqsel.base.csr import CSR, edge_weight
from seqsel.base.jit import helper, kernel
from seqsel.recommend.log import Histories
from seqsel.recommend.models.ranker import NO_ITEM, Ranking

WHOLE_HISTORY = 2**31 - 1
_USERS_PER_BLOCK = 250  # enough to outweigh starting a kernel, and few enough for threads to share
_WALK_COST = 3  # a scattered visit to an item, in steps of a pass over all items


@dataclass(frozen=True)
class GraphRanker:
    """Items are numbered by falling popularity, and the lower number wins a tie."""

    base: Floats  # each self-loop's evidence
    edges: CSR  # each edge's evidence
    history: int  # how many of the latest items count
    decay: float = 1.0  # the item t places back counts decay ** t times
    utility: str = "coverage"  # under "modular", evidence is the edge weight itself

    def as_edge_weights(self, evidence: Floats) -> Floats:
        evidence = evidence.astype(np.float64)
        return -np.expm1(-evidence) if self.utility == "coverage" else evidence

    def recency(self, length: int) -> Floats:
        return (self.decay ** np.arange(min(length, self.history))).astype(np.float32)

    @property
    def repeats(self) -> bool:
        return False

    @property
    def graph(self) -> "GraphRanker":
        return self

    def ranked(self, histories: Histories, k: int, allowed: Flags | None = None) -> Ranking:
        weights = (
            self
            if allowed is None
            else replace(self, base=np.where(allowed, self.base, np.float32(-np.inf)))
        )
        items, evidence = _best_by_evidence(weights, histories, k)
        return Ranking(items, self.as_edge_weights(np.maximum(evidence, 0)))

    def reasons(self, history: Ints, picks: Ints) -> list[dict[int, float]]:
        recent, found = history[::-1][: self.history].tolist(), []
        for pick in picks.tolist():
            evidence = np.array(
                [edge_weight(self.edges, tail, pick) for tail in recent]
            ) * self.recency(len(recent))
            totals = dict.fromkeys(recent, 0.0)
            for tail, amount in zip(recent, evidence.tolist(), strict=True):
                totals[tail] += amount
            strength = dict(
                zip(
                    totals,
                    self.as_edge_weights(np.array(list(totals.values()))).tolist(),
                    strict=True,
                )
            )
            found.append(
                {
                    tail: strength[tail]
                    for tail in sorted(totals, key=lambda t: -strength[t])
                    if totals[tail]
                }
            )
        return found


def loops_only(base: Floats) -> GraphRanker:
    """No item speaks for another."""
    no_edges = CSR.empty(len(base), np.float32)
    return GraphRanker(base, no_edges, history=0, utility="modular")


class _Scorer(NamedTuple):
    base: Floats
    edges: CSR
    recency: Floats
    best_alone: Ints  # the items by falling self-loop


def _best_by_evidence(weights: GraphRanker, histories: Histories, k: int) -> tuple[Ints, Floats]:
    picks, best = (
        np.full((len(histories), k), NO_ITEM, np.int32),
        np.full((len(histories), k), -np.inf, np.float32),
    )
    scorer = _Scorer(
        base=weights.base,
        edges=weights.edges,
        recency=weights.recency(int(histories.lengths().max(initial=0))),
        best_alone=np.argsort(-weights.base, kind="stable"),
    )

    def score_block(block: slice) -> None:
        start, sums = (
            histories.start[block.start : block.stop + 1],
            np.zeros(len(weights.base), np.float32),
        )
        _score(scorer, start, histories.events, picks[block], best[block], sums)

    in_threads(score_block, blocks(len(histories), _USERS_PER_BLOCK))
    return picks, best


@helper
def add_evidence(edges: CSR, recent: Ints, recency: Floats, sums: Floats) -> int:
    """Add the edges of the `recent` items, latest first, to their heads' sums. Returns how many there were."""
    entries = 0
    for back in range(len(recent)):
        first, last, factor = (
            edges.start[recent[back]],
            edges.start[recent[back] + 1],
            recency[back],
        )
        items, evidence = edges.item[first:last], edges.weight[first:last]
        for entry in range(len(items)):
            sums[np.uint32(items[entry])] += (
                factor * evidence[entry]
            )  # unsigned skips the check for negative indices
        entries += len(items)
    return entries


@helper
def clear_heads(edges: CSR, tails: Ints, sums: Floats) -> None:
    for tail in tails:
        for item in edges.item[edges.start[tail] : edges.start[tail + 1]]:
            sums[item] = 0


@kernel
def _score(
    scorer: _Scorer, start: Ints, events: Ints, picks: Ints, scores: Floats, sums: Floats
) -> None:
    base, edges, recency, best_alone = scorer
    for user in range(len(picks)):
        history, top, best = events[start[user] : start[user + 1]], picks[user], scores[user]
        recent = history[::-1][: len(recency)]
        entries = add_evidence(edges, recent, recency, sums)
        for item in history:
            sums[item] = -np.inf
        if _WALK_COST * entries > len(base):
            for item in range(len(base)):
                if base[item] + sums[item] > best[-1]:
                    _admit(top, best, np.int32(item), base[item] + sums[item])
            for item in range(len(base)):
                sums[item] = 0
            continue
        # In a large catalogue, only the touched items and the best by self-loop can win.
        fallback = best_alone[: len(history) + len(best)]
        for item in fallback:
            _consider(base, sums, top, best, np.int32(item))
        for tail in recent:
            for item in edges.item[edges.start[tail] : edges.start[tail + 1]]:
                _consider(base, sums, top, best, item)
        clear_heads(edges, recent, sums)
        for item in fallback:
            sums[item] = 0
        for item in history:
            sums[item] = 0


@helper
def _consider(base: Floats, sums: Floats, top: Ints, best: Floats, item: np.int32) -> None:
    score = base[item] + sums[item]
    sums[item] = -np.inf  # once is enough
    if score > best[-1] or (score == best[-1] and item < top[-1]):
        _admit(top, best, item, score)


@helper
def _admit(top: Ints, best: Floats, item: np.int32, score: float) -> None:
    place = len(best) - 1
    while place > 0 and (
        score > best[place - 1] or (score == best[place - 1] and item < top[place - 1])
    ):
        top[place], best[place] = top[place - 1], best[place - 1]
        place -= 1
    top[place], best[place] = item, score
