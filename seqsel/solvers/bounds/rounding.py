"""From a relaxation to a sequence."""

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.solvers.incumbent import Incumbent, first_that_fit, needs_first


def offer_rounded(best: Incumbent, preference: Floats) -> None:
    """Offer the most preferred items that fit, each with its chain of needs."""
    chosen = np.array(
        first_that_fit(best.problem, np.argsort(-preference, kind="stable")), np.int64
    )
    best.offer(needs_first(best.problem, chosen[best.rank[chosen].argsort()]))
