"""The plans of `exact`, `auto` and `search` for hyperedges and skipped picks."""

import math

from seqsel.solvers import plans
from seqsel.solvers.bounds.quick import quick_bound
from seqsel.solvers.contract import Deadline, Options
from seqsel.solvers.higher_order import tree
from seqsel.solvers.higher_order.improve import improve_whole_sequences
from seqsel.solvers.higher_order.projection import Projection
from seqsel.solvers.incumbent import Incumbent
from seqsel.solvers.reorder import ranks
from seqsel.solvers.search.improve import EFFORT
from seqsel.solvers.stages import Stage, follow

_ALWAYS_PROVEN = math.factorial(8)  # sequences; `auto` tries them all, whatever the effort
_PROOF = 300_000_000  # edge visits; about a second
_PROVABLE = 25  # the logarithm of the most sequences that the tree is expected to get through


def _project(best: Incumbent, seed: int, deadline: Deadline, effort: float) -> None:
    """Solve the ordinary problem that lies above this one, for its sequence and its bound."""
    projection = Projection(best.problem)
    ordinary = Incumbent(
        projection.problem,
        ranks(projection.problem, Options()),
        [],
        quick_bound(projection.problem),
    )
    try:
        follow(plans.AUTO_PLAN, ordinary, seed, deadline)
    finally:
        best.offer(ordinary.sequence)
        best.tighten(projection.as_bound(ordinary.bound))


def _prove(best: Incumbent, seed: int, deadline: Deadline, effort: float) -> None:
    if best.problem.size <= tree.MOST_ITEMS:
        tree.branch_on_whole_sequences(best, deadline, effort)


def _is_tiny(best: Incumbent) -> bool:
    return best.problem.k <= 8 and math.perm(best.problem.size, best.problem.k) <= _ALWAYS_PROVEN


def _may_be_provable(best: Incumbent) -> bool:
    return best.problem.k * math.log(best.problem.size) < _PROVABLE


# The projection's bound is loose, and its sequence only a start, so the search keeps most of the time.
_PROJECT = Stage(_project, share=0.25)
EXACT_PLAN = (
    Stage(_prove, only_if=_is_tiny),
    Stage(_prove, share=0.1, effort=_PROOF / 10),
    _PROJECT,
    Stage(improve_whole_sequences, share=0.25, effort=EFFORT),
    Stage(
        improve_whole_sequences,
        share=0.5,
        seed_offset=1,
        only_if=lambda best: not _may_be_provable(best),
    ),
    Stage(_prove),
    Stage(improve_whole_sequences, seed_offset=2),
)
AUTO_PLAN = (
    Stage(_prove, only_if=_is_tiny),
    Stage(_prove, share=0.3, effort=_PROOF, only_if=_may_be_provable),
    _PROJECT,
    Stage(improve_whole_sequences, effort=3 * EFFORT, fills_time=True),
)
SEARCH_PLAN = (
    _PROJECT,
    Stage(improve_whole_sequences, effort=3 * EFFORT, fills_time=True),
)
