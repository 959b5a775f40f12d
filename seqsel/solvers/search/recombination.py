"""Crossover: a start for a new run, from what two parents agree on and a mix of the rest.

The items that both parents have are kept, and the order is crossed as random keys are (Bean,
"Genetic Algorithms and Random Keys for Sequencing and Optimization", 1994), with an item's relative
place for its key. A child may break the constraints, so the caller repairs it.

Cost: O(k log k) for parents of k items, and an array as long as the largest item number.
"""

import numpy as np

from seqsel.base.arrays import Floats, Ints


def crossover_items(one: Ints, other: Ints, rng: np.random.Generator) -> Ints:
    """The items of both parents, and then the rest, shuffled. The caller takes as many as fit."""
    is_shared = np.isin(one, other)
    unshared = np.concatenate([one[~is_shared], other[~np.isin(other, one)]])
    return np.concatenate([one[is_shared], rng.permutation(unshared)])


def crossover_order(items: Ints, one: Ints, other: Ints, rng: np.random.Generator) -> Ints:
    """`items` sorted by their place in one parent or, for about half of them, in the other."""
    place_in_one = _relative_places(items, one)
    place_in_other = _relative_places(items, other)
    # A two-point crossover, since neighbours in an order were placed to suit each other.
    is_in_segment = (place_in_one + rng.random()) % 1 < 0.5
    follows_other = np.isnan(place_in_one) | (is_in_segment & ~np.isnan(place_in_other))
    keys = np.where(follows_other, place_in_other, place_in_one)
    return items[np.argsort(keys, kind="stable")]


def _relative_places(items: Ints, parent: Ints) -> Floats:
    """From 0 up to 1, and NaN for an item that the parent lacks."""
    places = np.full(1 + max(parent.max(initial=0), items.max(initial=0)), np.nan)
    places[parent] = np.arange(len(parent)) / max(1, len(parent))
    return places[items]
