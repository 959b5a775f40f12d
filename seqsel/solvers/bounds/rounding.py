"""Greedy rounding, from a relaxation to a sequence."""

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.solvers.incumbent import Incumbent, first_that_fit, needs_first


def offer_rounded(best: Incumbent, preference: Floats) -> None:
    """Offer the most preferred items that fit, each with its prerequisite closure."""
    most_preferred_first = np.argsort(-preference, kind="stable")
    chosen = np.array(first_that_fit(best.problem, most_preferred_first), np.int64)
    in_rank_order = chosen[best.rank[chosen].argsort()]
    best.offer(needs_first(best.problem, in_rank_order))
