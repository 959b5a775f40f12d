"""The optimum, by the method that suits the problem; and `auto`, which tries for it while that is quick."""

import math

from seqsel.problem.instance import Problem
from seqsel.problem.utilities import MODULAR
from seqsel.solvers.bounds.lagrangian import tighten_bound
from seqsel.solvers.bounds.quick import quick_bound
from seqsel.solvers.contract import Deadline, Options, Outcome
from seqsel.solvers.exact import subsets
from seqsel.solvers.exact.branch_sequences import branch_on_sequences
from seqsel.solvers.exact.branch_sets import LARGEST_CYCLIC_K, branch_on_sets
from seqsel.solvers.incumbent import Incumbent
from seqsel.solvers.published.omega import omega_sequence
from seqsel.solvers.reorder import ranks
from seqsel.solvers.search import restarts

DEFAULT_TIME_LIMIT = 60.0
_FIRST_TRY = 1_500_000  # edge visits; enough for most problems of Figure 2's size
_AUTO_PROOF = 100_000_000
_MOST_TREE_CELLS = 20_000_000  # a branch and bound keeps rows of n numbers for each of k levels


def exact(problem: Problem, options: Options) -> Outcome:
    limit = DEFAULT_TIME_LIMIT if options.time_limit is None else options.time_limit
    deadline = Deadline(limit)

    def work(best: Incumbent) -> None:
        if _solved_at_once(best, deadline):
            return
        # Short proofs should not wait for a long search ...
        restarts.improve(best, options.seed, deadline.share(0.1), restarts.EFFORT / 100)
        tighten_bound(best, deadline.share(0.1))
        _prove(best, deadline.share(0.1), _AUTO_PROOF / 5)
        # ... nor long ones start from a poor sequence.
        restarts.improve(best, options.seed, deadline.share(0.25), restarts.EFFORT)
        tighten_bound(best, deadline.share(0.25))
        if not _may_be_provable(best):
            restarts.improve(best, options.seed + 1, deadline.share(0.5), math.inf)
        _prove(best, deadline, math.inf)
        restarts.improve(best, options.seed + 2, deadline, math.inf)  # time is left only if the tree was too large

    outcome = start_from_omega(problem, options).improved_by(work)
    if deadline.passed() and not outcome.interrupted:
        outcome.notes.append(f"stopped at the time limit of {limit:g} s")
    return outcome


def auto(problem: Problem, options: Options) -> Outcome:
    deadline = Deadline(options.time_limit)

    def work(best: Incumbent) -> None:
        if _solved_at_once(best, deadline):
            return
        tighten_bound(best, deadline.share(0.2))
        restarts.improve(best, options.seed, deadline.share(0.3), restarts.EFFORT / 10)
        if _may_be_provable(best):
            _prove(best, deadline.share(0.3), math.inf if deadline.is_set else _AUTO_PROOF)
        restarts.improve(best, options.seed + 1, deadline, math.inf if deadline.is_set else restarts.EFFORT)

    return start_from_omega(problem, options).improved_by(work)


def search(problem: Problem, options: Options) -> Outcome:
    deadline = Deadline(options.time_limit)

    def work(best: Incumbent) -> None:
        tighten_bound(best, deadline.share(0.25))
        restarts.improve(best, options.seed, deadline, math.inf if deadline.is_set else restarts.EFFORT)

    return start_from_omega(problem, options).improved_by(work)


def start_from_omega(problem: Problem, options: Options) -> Incumbent:
    rank = ranks(problem, options)
    return Incumbent(problem, rank, omega_sequence(problem, rank), quick_bound(problem))


def _solved_at_once(best: Incumbent, deadline: Deadline) -> bool:
    problem = best.problem
    if not best.proven and problem.size <= 200:
        branch_on_sequences(best, deadline, _FIRST_TRY)
    if not best.proven and problem.size <= subsets.MOST_ITEMS and not deadline.passed():
        subsets.solve_by_subsets(best)
    return best.proven


def _may_be_provable(best: Incumbent) -> bool:
    """A rough guess from the gap and the size of the search space, which only decides where time goes."""
    problem = best.problem
    if _has_lagrangian_tree(problem) and best.value > 0.9 * best.bound:
        return True
    if problem.topological is None:
        return min(problem.k, 100) * math.log(problem.size) < 45
    return min(problem.k, problem.size - problem.k) * math.log(problem.size) < 150


def _has_lagrangian_tree(problem: Problem) -> bool:
    return problem.instance.code == MODULAR and (problem.topological is not None or problem.k <= LARGEST_CYCLIC_K)


def _prove(best: Incumbent, deadline: Deadline, effort: float) -> None:
    problem = best.problem
    if best.proven or deadline.passed() or problem.size * problem.k > _MOST_TREE_CELLS:
        return
    if _has_lagrangian_tree(problem):
        branch_on_sets(best, deadline, effort)
    else:
        branch_on_sequences(best, deadline, effort)
