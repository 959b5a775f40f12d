"""The values of the reranker's features, which `feature_table.py` names.

Cost for a user: the edges of the recent items, and O(candidates · embedding dimensions).
"""

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.jit import kernel
from seqsel.recommend.log import Histories
from seqsel.recommend.models.ranking import NO_ITEM
from seqsel.recommend.models.two_stage.candidates import RECENT, Candidates, HistoryBatch
from seqsel.recommend.models.two_stage.feature_table import (
    COLUMN,
    COOCCURRENCE_DECAYS,
    GROUP_COLUMNS,
    LAG_BUCKETS,
    feature_count,
)
from seqsel.recommend.models.two_stage.log_statistics import LOG_POPULARITY, LogStatistics
from seqsel.recommend.models.two_stage.neighbours import CHANNEL_COUNT, CHANNELS, Neighbours
from seqsel.recommend.models.two_stage.triples import LAG_PAIRS, Triples, followers

# Counts are summed by bucket of lags, so that each edge is added once and not once for each decay.
# One matrix product then turns [bucket, channel] into [decay, channel].
_BUCKET_OF_LAG = np.searchsorted(LAG_BUCKETS, np.arange(RECENT), "right") - 1
_TYPICAL_LAGS = np.array([0, 1, 3, 9, 30])  # of each bucket
_BUCKET_WEIGHTS = np.array(COOCCURRENCE_DECAYS) ** _TYPICAL_LAGS[:, None]
_CHANNEL_WEIGHTS = np.array([window for _, window in CHANNELS]) ** -0.5  # wide ones count more
_BUCKETS_TO_DECAYS = np.kron(_BUCKET_WEIGHTS, np.diag(_CHANNEL_WEIGHTS)).astype(np.float32)

_LOG_FLOOR = np.float32(5e-4)  # under the logarithm: about one chance pair with a popular item
_NO_SLOT = 0  # a candidate's slot is 1 + its place; all other items have this one


def compute_features(
    statistics: LogStatistics, batch: HistoryBatch, candidates: Candidates, repeats: bool
) -> Floats:
    """[user, candidate, feature]."""
    users, count = candidates.items.shape
    slots = np.zeros((users, statistics.item_count), np.uint8)  # [user, item]
    np.put_along_axis(slots, candidates.items, np.arange(1, count + 1, dtype=np.uint8), axis=1)

    features = np.zeros((users, count, feature_count(repeats)), np.float32)
    _fill_cooccurrences(features, statistics.neighbours, batch.recent, slots)
    if statistics.has_embeddings:
        _fill_cosines(features, statistics.embeddings, batch, candidates.items)
    if statistics.has_triples:
        _fill_triples(features, statistics.triples, batch.recent, slots)
    features[..., GROUP_COLUMNS["item"]] = statistics.item_features[candidates.items]
    _fill_context(features, statistics, batch, candidates.scores)
    if repeats:
        _fill_repeats(features, batch.histories, slots)
    return features


def _fill_cooccurrences(
    features: Floats, neighbours: Neighbours, recent: Ints, slots: Ints
) -> None:
    users, count, _ = features.shape
    sums = np.zeros((users, len(LAG_BUCKETS), count + 1, CHANNEL_COUNT), np.float32)
    matches = np.empty(slots.shape[1] + 1, np.uint32)
    _sum_by_bucket(neighbours, recent, _BUCKET_OF_LAG, slots, sums, matches)
    by_candidate = sums[:, :, 1:].transpose(0, 2, 1, 3).reshape(users * count, -1)
    decayed = by_candidate @ _BUCKETS_TO_DECAYS
    decayed += _LOG_FLOOR
    np.log(decayed, out=decayed)
    features[..., GROUP_COLUMNS["cooccurrence"]] = decayed.reshape(users, count, -1)


@kernel
def _sum_by_bucket(
    neighbours: Neighbours, recent: Ints, buckets: Ints, slots: Ints, sums: Floats, matches: Ints
) -> None:
    """Add the recent items' edges to candidates into `sums[user, bucket, slot, channel]`."""
    for user in range(len(recent)):
        slot_of = slots[user]
        for lag in range(recent.shape[1]):
            tail = recent[user, lag]
            if tail == NO_ITEM:
                break
            row = slice(neighbours.start[tail], neighbours.start[tail + 1])
            heads, counts = neighbours.item[row], neighbours.counts[row]
            scale = neighbours.scale[tail]
            bucket_sums = sums[user, buckets[lag]]
            match_count = np.uint64(0)
            for entry in range(len(heads)):
                matches[match_count] = entry  # written either way, to spare an unpredictable branch
                match_count += np.uint64(slot_of[np.uint32(heads[entry])] != _NO_SLOT)
            for entry in matches[:match_count]:
                slot = slot_of[np.uint32(heads[entry])]
                for channel in range(CHANNEL_COUNT):
                    bucket_sums[slot, channel] += scale * np.float32(counts[entry, channel])


def _fill_cosines(
    features: Floats, item_embeddings: Floats, batch: HistoryBatch, candidates: Ints
) -> None:
    cosines = features[..., GROUP_COLUMNS["cosine"]]
    queries = batch.embeddings.transpose(0, 1, 3, 2).copy()  # [user, space, dimension, decay]
    # A user at a time, so that the candidates' embeddings stay in the cache.
    for user, items in enumerate(candidates):
        by_space = item_embeddings.take(items, axis=0).transpose(1, 0, 2)
        products = by_space @ queries[user]  # [space, candidate, decay]
        cosines[user] = products.transpose(1, 0, 2).reshape(len(items), -1)


def _fill_triples(features: Floats, triples: Triples, recent: Ints, slots: Ints) -> None:
    user_count, item_count = slots.shape
    for near, far in LAG_PAIRS:
        users, items, counts = followers(triples, recent[:, near], recent[:, far], item_count)
        totals = np.bincount(users, counts, user_count)
        is_candidate, places = _find_candidates(slots, users, items)
        users, counts = users[is_candidate], counts[is_candidate]
        shares = counts / (totals[users] + 1)
        features[users, places, COLUMN[f"triple_log_count_lags_{near}_{far}"]] = np.log1p(counts)
        features[users, places, COLUMN[f"triple_root_share_lags_{near}_{far}"]] = np.sqrt(shares)


def _fill_context(
    features: Floats, statistics: LogStatistics, batch: HistoryBatch, scores: Floats
) -> None:
    """The co-occurrence features must be filled first."""
    latest = batch.recent[:, 0]
    latest_popularity = statistics.item_features[latest, LOG_POPULARITY] * (latest != NO_ITEM)
    best_cooccurrence = features[:, :1, COLUMN["after_within_4_decay_0.8"]]
    features[..., COLUMN["log_history_length"]] = np.log1p(batch.histories.lengths())[:, None]
    features[..., COLUMN["latest_item_log_popularity"]] = latest_popularity[:, None]
    features[..., COLUMN["retrieval_score"]] = scores
    features[..., COLUMN["retrieval_score_minus_best"]] = scores - scores[:, :1]
    features[..., COLUMN["best_candidate_cooccurrence"]] = best_cooccurrence


def _fill_repeats(features: Floats, histories: Histories, slots: Ints) -> None:
    user_count, item_count = slots.shape
    lengths = histories.lengths()
    users = np.arange(user_count).repeat(lengths)  # of each event
    lags = histories.start[1:][users] - 1 - np.arange(histories.start[0], histories.start[-1])
    distinct_pairs = np.unique(users * item_count + histories.events)
    distinct_items = np.bincount(distinct_pairs // item_count, minlength=user_count)
    repeat_rates = (lengths - distinct_items) / (lengths + 1)

    is_candidate, places = _find_candidates(slots, users, histories.events)
    users, lags = users[is_candidate], lags[is_candidate]
    counts = features[..., GROUP_COLUMNS["repeat_count"]]
    np.add.at(counts, (users, places, _BUCKET_OF_LAG[np.minimum(lags, RECENT - 1)]), 1)
    is_repeat = counts.any(axis=-1)
    features[..., GROUP_COLUMNS["repeat_count"]] = np.log1p(counts)
    features[..., COLUMN["is_repeat"]] = is_repeat
    np.maximum.at(features[..., COLUMN["repeat_recency"]], (users, places), 1 / np.sqrt(1 + lags))
    features[..., COLUMN["user_repeat_rate"]] = repeat_rates[:, None] * is_repeat


def _find_candidates(slots: Ints, users: Ints, items: Ints) -> tuple[Flags, Ints]:
    """Which of the items are candidates of their users, and the places of those that are."""
    found = slots[users, items]
    is_candidate = found != _NO_SLOT
    return is_candidate, found[is_candidate] - 1
