"""How often an item came just after two given ones, both among the three before it."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.csr import gather
from seqsel.recommend.log import Histories

PAIRS = ((0, 1), (0, 2), (1, 2))  # of places back
_MOST_EVENTS = (
    5_000_000  # the first users' stand in for a larger log, since each event gives three triples
)
_MOST_ITEMS = 2**21  # three numbers share 63 bits


class Triples(NamedTuple):
    keys: Ints  # sorted: (lower * items + higher) * items + follower
    counts: Ints

    @classmethod
    def none(cls) -> "Triples":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int32))


def count_triples(sequences: Histories, size: int) -> Triples:
    if size > _MOST_ITEMS:
        return Triples.none()
    events = sequences.events[:_MOST_EVENTS].astype(np.int64)
    places = np.arange(len(events))
    before = places - sequences.start[sequences.start.searchsorted(places, "right") - 1]
    keys = []
    for near, far in PAIRS:
        at = np.flatnonzero(before > far)
        keys.append(_first_key(events[at - 1 - near], events[at - 1 - far], size) + events[at])
    unique, counts = np.unique(np.concatenate(keys), return_counts=True)
    return Triples(unique, counts.astype(np.int32))


def followers(triples: Triples, one: Ints, other: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    """For pairs of items, where -1 is none: which pair, what followed it, and how often."""
    first = _first_key(one.astype(np.int64), other.astype(np.int64), size)
    low, high = triples.keys.searchsorted(first), triples.keys.searchsorted(first + size)
    start, entries = gather(low, np.where((one < 0) | (other < 0), low, high))
    pair = np.arange(len(one)).repeat(np.diff(start))
    return pair, triples.keys[entries] - first[pair], triples.counts[entries]


def _first_key(one: Ints, other: Ints, size: int) -> Ints:
    return (np.minimum(one, other) * size + np.maximum(one, other)) * size
