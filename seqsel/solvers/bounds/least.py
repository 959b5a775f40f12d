"""The least of the bounds that suit a problem."""

from seqsel.solvers.bounds.lagrangian import tighten_bound
from seqsel.solvers.contract import Deadline
from seqsel.solvers.incumbent import Incumbent


def tighten(best: Incumbent, deadline: Deadline) -> None:
    tighten_bound(best, deadline)
