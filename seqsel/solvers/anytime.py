"""`exact`, `auto` and `search`: a start, and then the plan that suits the problem."""

import math

import numpy as np

from seqsel.base.jit import interpreted, precompiling_in_background
from seqsel.problem.constraints import constrain
from seqsel.problem.digraph import Digraph
from seqsel.problem.instance import Problem
from seqsel.solvers import plans
from seqsel.solvers.bounds.quick import quick_bound
from seqsel.solvers.contract import Deadline, Options, Outcome
from seqsel.solvers.higher_order import plans as higher_order_plans
from seqsel.solvers.higher_order.projection import Projection
from seqsel.solvers.incumbent import Incumbent
from seqsel.solvers.published.omega import omega_within
from seqsel.solvers.reorder import ranks
from seqsel.solvers.search.spaces import OrderedSets
from seqsel.solvers.stages import Plan, follow
from seqsel.solvers.status import showing

DEFAULT_TIME_LIMIT = 60.0
_SHARE_OF_OMEGA = 0.15  # where it needs more, k is large, and the construction is the better start


def exact(problem: Problem, options: Options) -> Outcome:
    deadline = Deadline(DEFAULT_TIME_LIMIT if options.time_limit is None else options.time_limit)
    outcome = _solve(
        (higher_order_plans if problem.is_higher_order else plans).EXACT_PLAN,
        problem,
        options,
        deadline,
    )
    if deadline.passed() and not outcome.interrupted:
        outcome.notes.append("stopped at the time limit")
    return outcome


def auto(problem: Problem, options: Options) -> Outcome:
    plan = (higher_order_plans if problem.is_higher_order else plans).AUTO_PLAN
    return _solve(plan, problem, options, Deadline(options.time_limit))


def search(problem: Problem, options: Options) -> Outcome:
    plan = (higher_order_plans if problem.is_higher_order else plans).SEARCH_PLAN
    return _solve(plan, problem, options, Deadline(options.time_limit))


def first_bound(problem: Problem) -> float:
    """The one that every result gets."""
    return Projection(problem).quick_bound() if problem.is_higher_order else quick_bound(problem)


def _solve(plan: Plan, problem: Problem, options: Options, deadline: Deadline) -> Outcome:
    def work(best: Incumbent) -> None:
        with showing(best, deadline):
            follow(plan, best, options.seed, deadline)

    with precompiling_in_background(_precompile_annealer):
        rank = ranks(problem, options)
        start = omega_within(problem, rank, deadline.share(_SHARE_OF_OMEGA))
        outcome = Incumbent(problem, rank, start or [], first_bound(problem)).improved_by(work)
    if start is None:
        outcome.notes.append(
            "OMEGA could not finish in its share of the time limit, so the search went without it"
        )
    return outcome


def _precompile_annealer() -> None:
    """Call the kernels that take longest to compile, and that a plan reaches last."""
    with interpreted():
        graph = Digraph(["a", "b"], np.arange(2), np.arange(2)[::-1], np.ones(2))
        problem = Problem(graph, "modular", constrain(graph, 1))
        space = OrderedSets(Incumbent(problem, ranks(problem, Options()), [], math.inf))
    # In the order of a run, or the waiting process would compile their common helpers a second time.
    space.annealers[0].restart(space.start, 0, 1.0)
    space.annealers[0].advance(0)
