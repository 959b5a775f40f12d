"""A start for a new run from two good sequences: what they agree on, and a mix of the rest."""

import numpy as np

from seqsel.base.arrays import Ints


def mixed_items(one: Ints, other: Ints, rng: np.random.Generator) -> Ints:
    """The items of both first, and then those of either, shuffled. The caller takes as many as fit."""
    is_shared = np.isin(one, other)
    return np.concatenate(
        [one[is_shared], rng.permutation(np.r_[one[~is_shared], other[~np.isin(other, one)]])]
    )


def mixed_order(items: Ints, one: Ints, other: Ints, rng: np.random.Generator) -> Ints:
    """`items` sorted by their place in one parent or, for about half of them, in the other."""
    places = np.full(
        (2, 1 + max(one.max(initial=0), other.max(initial=0), items.max(initial=0))), np.nan
    )
    for row, parent in zip(places, (one, other), strict=True):
        row[parent] = np.arange(len(parent)) / max(1, len(parent))
    first, second = places[:, items]
    # A stretch of the order goes together, since neighbours in it were placed to suit each other.
    follows_other = np.isnan(first) | (((first + rng.random()) % 1 < 0.5) & ~np.isnan(second))
    return items[np.argsort(np.where(follows_other, second, first), kind="stable")]
