"""Skip-trigram counts: how often an item came just after two given ones, in either order.

The two are among the three items before it. Invariant: the keys are sorted, so the followers of one
pair are one range of them. Cost: O(events · log events) to count, and a binary search to look up.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.csr import gather
from seqsel.recommend.log import Histories
from seqsel.recommend.models.ranking import NO_ITEM

LAG_PAIRS = ((0, 1), (0, 2), (1, 2))  # where the two stand; lag 0 is the latest item
_MAX_EVENTS = 5_000_000  # each gives three triples, so a larger log's first users stand in for it
_MAX_ITEMS = 2**21  # three items' numbers share a key's 63 bits


class Triples(NamedTuple):
    keys: Ints  # sorted: (lower * item_count + higher) * item_count + follower
    counts: Ints

    @classmethod
    def none(cls) -> "Triples":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int32))


def count_triples(sequences: Histories, item_count: int) -> Triples:
    if item_count > _MAX_ITEMS:
        return Triples.none()
    events = sequences.events[:_MAX_EVENTS].astype(np.int64)
    positions = np.arange(len(events))
    users = sequences.start.searchsorted(positions, "right") - 1
    events_before = positions - sequences.start[users]
    keys = []
    for near, far in LAG_PAIRS:
        follower = np.flatnonzero(events_before > far)
        latest = follower - 1
        pair_keys = _first_key(events[latest - near], events[latest - far], item_count)
        keys.append(pair_keys + events[follower])
    unique, counts = np.unique(np.concatenate(keys), return_counts=True)
    return Triples(unique, counts.astype(np.int32))


def followers(triples: Triples, one: Ints, other: Ints, item_count: int) -> tuple[Ints, Ints, Ints]:
    """For pairs of items, of which some are NO_ITEM: which pair, what followed, and how often."""
    first_keys = _first_key(one.astype(np.int64), other.astype(np.int64), item_count)
    low = triples.keys.searchsorted(first_keys)
    high = triples.keys.searchsorted(first_keys + item_count)
    is_incomplete = (one == NO_ITEM) | (other == NO_ITEM)
    start, entries = gather(low, np.where(is_incomplete, low, high))
    pair = np.arange(len(one)).repeat(np.diff(start))
    return pair, triples.keys[entries] - first_keys[pair], triples.counts[entries]


def _first_key(one: Ints, other: Ints, item_count: int) -> Ints:
    """The key of the pair with follower 0."""
    return (np.minimum(one, other) * item_count + np.maximum(one, other)) * item_count
