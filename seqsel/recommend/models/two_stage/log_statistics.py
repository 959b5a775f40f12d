"""All that a blend counts in a log."""

from dataclasses import dataclass, replace

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.scoring import GraphRanker
from seqsel.recommend.models.two_stage.embeddings import SPACES, item_vectors
from seqsel.recommend.models.two_stage.neighbours import Neighbours, count_neighbours
from seqsel.recommend.models.two_stage.triples import Triples, count_triples

TRAITS, HABIT = (
    5,
    3,
)  # how many, and which is the logarithm of how often an item's event is a repeat
_NEVER = -30.0  # the logarithm of a rate that the log never shows
_PRIOR_USERS = 5  # an item's rates start at the log's, as if so many users had shown them
_GRAPH_HISTORY, _GRAPH_DECAY = 30, 0.8  # until validation has chosen


@dataclass(frozen=True)
class LogStatistics:
    graph: GraphRanker  # draws up the shortlist, and explains picks
    neighbours: Neighbours
    vectors: Floats  # [item, space, term]; with no terms where they do not help
    triples: Triples
    traits: Floats  # [item, trait]

    def decaying(self, decay: float) -> "LogStatistics":
        return replace(self, graph=replace(self.graph, decay=decay))


def compute_statistics(
    counter: PairCounter,
    seed: int,
    graph: GraphRanker | None,
    *,
    low_rank: bool = True,
    triples: bool = True,
) -> LogStatistics:
    """Without a `graph`, the plain mix of the eight is the one."""
    neighbours, mix = count_neighbours(counter)
    size, shares = counter.item_count, (counter.counts + 1) / (counter.counts + 1).sum()
    return LogStatistics(
        graph=graph or GraphRanker(shares.astype(np.float32), mix, _GRAPH_HISTORY, _GRAPH_DECAY),
        neighbours=neighbours,
        vectors=item_vectors(counter, neighbours, seed)
        if low_rank
        else np.zeros((size, SPACES, 0), np.float32),
        triples=count_triples(counter.sequences, size) if triples else Triples.none(),
        traits=_traits(counter),
    )


def _traits(counter: PairCounter) -> Floats:
    """Popularity; how often an item ends a history, or stands late in one; how often it is repeated, or at once."""
    seen, counts, sequences = counter.occurrences, counter.counts, counter.sequences
    items = np.arange(len(counts), dtype=np.int32).repeat(counts)
    # An item's occurrences are in the log's order, so one user's stand together.
    gap = np.diff(seen.place, prepend=0)
    is_repeat = (np.diff(items, prepend=-1) == 0) & (gap <= seen.before)
    lateness = (seen.before + np.float32(0.5)) / (seen.before + seen.after + 1).astype(np.float32)
    traits = [np.log((counts + 1) * len(counts) / (len(sequences.events) + len(counts)))]
    for each in (seen.after == 0, lateness, is_repeat, is_repeat & (gap == 1)):
        totals = np.bincount(items, each, len(counts))
        mean = (totals.sum() + 1) / (counts.sum() + 1)
        rates = (totals + _PRIOR_USERS * mean) / (counts + _PRIOR_USERS)
        traits.append(np.log(rates) if totals.any() else np.full(len(counts), _NEVER))
    return np.stack(traits, axis=1).astype(np.float32)
