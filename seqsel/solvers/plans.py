"""The plans of `exact`, `auto` and `search` for ordinary graphs."""

import math

import numpy as np

from seqsel.problem.instance import Problem
from seqsel.problem.utilities import MODULAR
from seqsel.solvers.bounds import least
from seqsel.solvers.construction import peeling_ranking, weighted_order
from seqsel.solvers.contract import Deadline
from seqsel.solvers.exact import orders, subsets
from seqsel.solvers.exact.branch_sequences import branch_on_sequences
from seqsel.solvers.exact.branch_sets import LARGEST_CYCLIC_K, branch_on_sets
from seqsel.solvers.incumbent import Incumbent, first_that_fit, needs_first
from seqsel.solvers.search.improve import EFFORT, improve
from seqsel.solvers.stages import Stage

_QUICK_PROOF = 1_500_000  # edge visits; enough for most problems of Figure 2's size
_QUICK_PROOF_ITEMS = 200  # with more, that effort covers too little of the tree
_AUTO_PROOF = 100_000_000  # edge visits; about as long as a search of the default effort
_MOST_TREE_CELLS = 20_000_000  # a branch and bound keeps rows of n numbers for each of k levels
_NARROW_GAP = 0.9  # of the bound: from here on, the Lagrangian tree drops most items near its root
# The logarithm of the most candidates that a tree is expected to get through. Sets prune far better than sequences.
_PROVABLE_SEQUENCES, _PROVABLE_SETS = 45, 150


def _prove_at_once(best: Incumbent, seed: int, deadline: Deadline, effort: float) -> None:
    if best.problem.size <= _QUICK_PROOF_ITEMS:
        branch_on_sequences(best, deadline, effort)
    if not best.proven and best.problem.size <= subsets.MOST_ITEMS and not deadline.passed():
        subsets.solve_by_subsets(best)


def _construct(best: Incumbent, seed: int, deadline: Deadline, effort: float) -> None:
    problem = best.problem
    items = np.sort(first_that_fit(problem, peeling_ranking(problem.instance, deadline.share(0.6))))
    if problem.topological is None:
        among = problem.instance if len(items) == problem.size else problem.instance.among(items)
        items = needs_first(problem, items[weighted_order(among, deadline)])
    best.offer(items)


def _guide(best: Incumbent, seed: int, deadline: Deadline, effort: float) -> None:
    least.guide(best, deadline)


def _bound(best: Incumbent, seed: int, deadline: Deadline, effort: float) -> None:
    least.tighten(best, deadline)


def _prove(best: Incumbent, seed: int, deadline: Deadline, effort: float) -> None:
    problem = best.problem
    if orders.suits(problem):
        orders.prove_order(best, deadline, effort)
    elif _has_tree(best):
        (branch_on_sets if _has_lagrangian_tree(problem) else branch_on_sequences)(
            best, deadline, effort
        )


def _has_tree(best: Incumbent) -> bool:
    return best.problem.size * best.problem.k <= _MOST_TREE_CELLS


def _may_be_provable(best: Incumbent) -> bool:
    """A rough guess from the gap and the size of the search space, which only decides where time goes."""
    problem = best.problem
    if orders.suits(problem):
        return orders.may_be_provable(best)
    if _has_lagrangian_tree(problem) and best.value > _NARROW_GAP * best.bound:
        return True
    if problem.topological is None:
        return problem.k * math.log(problem.size) < _PROVABLE_SEQUENCES
    return min(problem.k, problem.size - problem.k) * math.log(problem.size) < _PROVABLE_SETS


def _has_lagrangian_tree(problem: Problem) -> bool:
    return problem.instance.code == MODULAR and (
        problem.topological is not None or problem.k <= LARGEST_CYCLIC_K
    )


def _may_prove_without_the_least_bound(best: Incumbent) -> bool:
    """The tree over sets brings its own bound, and often ends before an eigenvalue could be found."""
    return _has_tree(best) and _has_lagrangian_tree(best.problem)


def _needs_the_least_bound_first(best: Incumbent) -> bool:
    return not _may_prove_without_the_least_bound(best)


# It takes so much only on a million edges, where little else could be done in the time.
_CONSTRUCT = Stage(_construct, share=0.5)
EXACT_PLAN = (
    Stage(_prove_at_once, effort=_QUICK_PROOF),
    _CONSTRUCT,
    # Short proofs should not wait for a long search, so a brief round of everything comes first ...
    Stage(improve, share=0.1, effort=EFFORT / 100, only_if=_has_tree),
    Stage(_guide, share=0.1, only_if=_has_tree),
    Stage(_prove, share=0.1, effort=_AUTO_PROOF / 2),
    # ... nor should long ones start from a poor sequence, though most of the time stays theirs.
    Stage(improve, share=0.25, effort=EFFORT, only_if=_has_tree),
    Stage(_bound, share=0.25),
    # Where a proof is unlikely, the sequence is what the user will get, so it has half of the time.
    Stage(
        improve,
        share=0.5,
        seed_offset=1,
        only_if=lambda best: _has_tree(best) and not _may_be_provable(best),
    ),
    Stage(_prove),
    # Time is left only if the tree was too large to build.
    Stage(improve, seed_offset=2),
)
AUTO_PLAN = (
    Stage(_prove_at_once, effort=_QUICK_PROOF),
    _CONSTRUCT,
    # A bound goes first, since its loads tell the search where to start.
    Stage(_guide, share=0.1, only_if=_may_prove_without_the_least_bound),
    Stage(_bound, share=0.25, only_if=_needs_the_least_bound_first),
    # A short search gives the tree a value to prune with, and shows whether the gap is narrow.
    Stage(improve, share=0.2, effort=EFFORT / 10, only_if=_has_tree),
    # A proof that fails has improved little, so most of the time is kept for the last search.
    Stage(_prove, share=0.35, effort=_AUTO_PROOF, fills_time=True, only_if=_may_be_provable),
    Stage(_bound, share=0.35, only_if=_may_prove_without_the_least_bound),
    Stage(improve, effort=EFFORT, fills_time=True, seed_offset=1),
)
SEARCH_PLAN = (
    _CONSTRUCT,
    # The bound is here to guide the search, which keeps most of the time.
    Stage(_guide, share=0.25),
    Stage(improve, effort=EFFORT, fills_time=True),
)
