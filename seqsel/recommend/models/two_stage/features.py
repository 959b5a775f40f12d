"""The numbers by which the second stage judges a candidate for a history."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import kernel
from seqsel.recommend.models.ranker import NO_ITEM
from seqsel.recommend.models.two_stage.candidates import TASTE_DECAYS, HistoryBatch
from seqsel.recommend.models.two_stage.embeddings import SPACES
from seqsel.recommend.models.two_stage.log_statistics import TRAITS, LogStatistics
from seqsel.recommend.models.two_stage.neighbours import GRAPHS, WINDOWS, Neighbours
from seqsel.recommend.models.two_stage.triples import PAIRS, followers

# The history is summed in spans of places back, so that an edge is added once. The spans are then mixed into decays.
_SPAN_STARTS, _SPAN_MIDDLES = np.array([0, 1, 2, 5, 15]), np.array([0, 1, 3, 9, 30])
_DECAYS = np.array([0.0, 0.5, 0.8, 0.93, 0.99])
_SPANS = len(_SPAN_STARTS)
_SPREAD = np.diag(np.tile(WINDOWS, 2) ** -0.5)  # a wide reach counts more pairs
_MIXING = np.kron(_DECAYS ** _SPAN_MIDDLES[:, None], _SPREAD).astype(np.float32)

_FLOOR = np.float32(5e-4)  # under the logarithm: about one chance meeting with a popular item

_WIDTHS = {
    "graphs": len(_DECAYS) * GRAPHS,
    "cosines": SPACES * len(TASTE_DECAYS),
    "triples": 2 * len(PAIRS),
    "traits": TRAITS,
    "context": 5,
    "repeats": _SPANS + 3,
}
_ENDS = np.cumsum(list(_WIDTHS.values())).tolist()
COLUMNS = {
    name: slice(end - width, end) for (name, width), end in zip(_WIDTHS.items(), _ENDS, strict=True)
}

FIRST_SCORE = COLUMNS["context"].start + 2


def feature_count(repeats: bool) -> int:
    return COLUMNS["repeats" if repeats else "context"].stop


def features_of(
    evidence: LogStatistics, block: HistoryBatch, candidates: Ints, first: Floats, repeats: bool
) -> Floats:
    """[user, candidate, feature]. `first` is each candidate's first score."""
    users, count = candidates.shape
    features = np.zeros((users, count, feature_count(repeats)), np.float32)
    # For each user and item: 1 + its place among the candidates, or 0.
    place = np.zeros((users, len(evidence.traits)), np.uint8)
    np.put_along_axis(place, candidates, np.arange(1, count + 1, dtype=np.uint8), axis=1)
    span = _SPAN_STARTS.searchsorted(np.arange(block.recent.shape[1]), "right") - 1
    sums = np.zeros((users, _SPANS, count + 1, GRAPHS), np.float32)
    _add_graphs(
        evidence.neighbours,
        block.recent,
        span,
        place,
        sums,
        np.empty(len(evidence.traits) + 1, np.uint32),
    )
    mixed = sums[:, :, 1:].transpose(0, 2, 1, 3).reshape(users * count, -1) @ _MIXING
    mixed += _FLOOR
    features[..., COLUMNS["graphs"]] = np.log(mixed, out=mixed).reshape(users, count, -1)
    if evidence.vectors.size:
        cosines = features[..., COLUMNS["cosines"]]
        _add_cosines(evidence.vectors, block, candidates, cosines)
    if len(evidence.triples.keys):
        _add_triples(evidence, block, place, features[..., COLUMNS["triples"]])
    features[..., COLUMNS["traits"]] = evidence.traits[candidates]
    context, latest = features[..., COLUMNS["context"]], block.recent[:, 0]
    # The history's length, its latest item's popularity, the first score, its lag, and how strong the leader is.
    context[..., 0] = np.log1p(block.histories.lengths())[:, None]
    context[..., 1] = (evidence.traits[latest, 0] * (latest != NO_ITEM))[:, None]
    context[..., 2] = first
    context[..., 3] = first - first[:, :1]
    context[..., 4] = features[:, :1, COLUMNS["graphs"].start + 2 * GRAPHS + 1]
    if repeats:
        _add_repeats(block, place, span, features[..., COLUMNS["repeats"]])
    return features


@kernel
def _add_graphs(
    neighbours: Neighbours, recent: Ints, span: Ints, place: Ints, sums: Floats, hits: Ints
) -> None:
    for user in range(len(recent)):
        places = place[user]
        for back in range(recent.shape[1]):
            tail = recent[user, back]
            if tail == NO_ITEM:
                break
            entries = slice(neighbours.start[tail], neighbours.start[tail + 1])
            items, counts, unit = (
                neighbours.item[entries],
                neighbours.counts[entries],
                neighbours.unit[tail],
            )
            into, found = sums[user, span[back]], np.uint64(0)
            for entry in range(len(items)):
                hits[found] = entry  # written either way, to spare an unpredictable branch
                found += np.uint64(places[np.uint32(items[entry])] > 0)
            for entry in hits[:found]:
                at = places[np.uint32(items[entry])]
                for graph in range(GRAPHS):
                    into[at, graph] += unit * np.float32(counts[entry, graph])


def _add_cosines(vectors: Floats, block: HistoryBatch, candidates: Ints, cosines: Floats) -> None:
    # A user at a time, so that the candidates' vectors stay in the cache.
    tastes = block.tastes.transpose(0, 1, 3, 2).copy()
    for user, items in enumerate(candidates):
        products = vectors.take(items, axis=0).transpose(1, 0, 2) @ tastes[user]
        cosines[user] = products.transpose(1, 0, 2).reshape(len(items), -1)


def _add_triples(
    evidence: LogStatistics, block: HistoryBatch, place: Ints, features: Floats
) -> None:
    for column, (near, far) in enumerate(PAIRS):
        users, items, counts = followers(
            evidence.triples, block.recent[:, near], block.recent[:, far], place.shape[1]
        )
        totals, at = np.bincount(users, counts, len(place)), place[users, items]
        users, at, counts = users[at > 0], at[at > 0] - 1, counts[at > 0]
        features[users, at, column] = np.log1p(counts)
        features[users, at, len(PAIRS) + column] = np.sqrt(counts / (totals[users] + 1))


def _add_repeats(block: HistoryBatch, place: Ints, span: Ints, features: Floats) -> None:
    """How often the candidate stands in each span and in the whole history, how lately, and the user's own habit."""
    histories, rows = block.histories, np.arange(len(place))
    users = rows.repeat(histories.lengths())
    back, at = (
        histories.start[1:][users] - 1 - np.arange(histories.start[0], histories.start[-1]),
        place[users, histories.events],
    )
    distinct = np.bincount(
        np.unique(users * place.shape[1] + histories.events) // place.shape[1], minlength=len(rows)
    )
    users, back, at = users[at > 0], back[at > 0], at[at > 0] - 1
    np.add.at(features, (users, at, span[np.minimum(back, len(span) - 1)]), 1)
    features[..., _SPANS] = features[..., :_SPANS].any(axis=-1)
    features[..., :_SPANS] = np.log1p(features[..., :_SPANS])
    np.maximum.at(features[..., _SPANS + 1], (users, at), 1 / np.sqrt(1 + back))
    habit = (histories.lengths() - distinct) / (histories.lengths() + 1)
    features[..., _SPANS + 2] = habit[:, None] * features[..., _SPANS]
