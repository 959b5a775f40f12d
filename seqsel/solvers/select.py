"""`select`: from a graph and what the user asks, to a certified sequence."""

import math
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from seqsel.base.clock import now
from seqsel.base.errors import InputError, finite_amount, whole_number
from seqsel.base.jit import interpret_if, interpreted, thresholds
from seqsel.problem.constraints import Constraints, constrain
from seqsel.problem.digraph import Digraph
from seqsel.problem.graph import Graph, digraph_of
from seqsel.problem.instance import Problem
from seqsel.problem.needs import labelled_needs, with_items_of
from seqsel.problem.selection import Selection, explain
from seqsel.problem.utilities import EdgeFunction
from seqsel.solvers import callable_utility, registry
from seqsel.solvers.anytime import first_bound
from seqsel.solvers.contract import Deadline, Options
from seqsel.solvers.incumbent import meets
from seqsel.tables.ids import labels_of

_SECONDS_PER_PICK = 4e-7  # to score it again, and to look up its label
_SECONDS_PER_EDGE = 6e-8  # for a last pass over the graph, which cannot be cut short
_BRIEF_SET_UP = (
    0.05  # seconds, or share of the time limit: well within the fifth by which a solve may overrun
)


def select(
    graph: Graph,
    k: int,
    utility: str | EdgeFunction = "modular",
    solver: str = "auto",
    *,
    lookahead: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    order: str | Iterable[object] | None = None,
    prefix: Iterable[object] = (),
    require: Iterable[object] = (),
    exclude: Iterable[object] = (),
    costs: Mapping[Any, float] | None = None,
    budget: float | None = None,
    needs: Mapping[Any, Any] | None = None,
    may_skip: int = 0,
) -> Selection:
    """The best sequence of up to `k` items to follow `prefix`, with a bound on the optimum.

    `utility` is modular, coverage, max, sqrt or capped, or any monotone submodular function of a
    frozenset of (source, target) pairs. `order` is OMEGA's on a cyclic graph: "feedback", "weighted",
    "random" or all items in order. `needs` maps an item to the items that must all come before it, in the
    prefix or the sequence; one that is not in the graph is worth 0. With `may_skip`, the value is what is left
    after the worst skipping of that many picks.
    Raises InputError for bad input, and for an option that the solver does not support.
    """
    started = now()
    digraph, require, needed = digraph_of(graph), labels_of(require), labelled_needs(needs)
    asked = {
        registry.CALLABLE: callable(utility),
        registry.REQUIRED: bool(require),
        registry.NEEDS: any(needed.values()),
        registry.BUDGET: budget is not None,
        registry.TIME_LIMIT: time_limit is not None,
        registry.LOOKAHEAD: lookahead is not None,
        registry.ORDER: order is not None,
        registry.HYPEREDGES: digraph.paths is not None,
        registry.MAY_SKIP: whole_number("may_skip", may_skip, 0) > 0,
    }
    if callable(utility) and (may_skip or digraph.paths is not None):
        raise InputError("hyperedges and skipped picks take a built-in utility, not a callable")
    registry.solver_for(solver, asked)
    options = Options(
        seed=whole_number("the seed", seed, 0),
        time_limit=None if time_limit is None else finite_amount("the time limit", time_limit),
        lookahead=1 if lookahead is None else whole_number("the lookahead", lookahead, 1),
        order=Options.order
        if order is None
        else order
        if isinstance(order, str)
        else tuple(labels_of(order)),
    )
    digraph = with_items_of(needed, digraph)
    with (
        interpreted()
        if len(digraph) + sum(map(len, needed.values())) <= thresholds.SOLVE_NEEDS
        else nullcontext()
    ):
        constraints = constrain(
            digraph, k, prefix, require, exclude, costs, budget, needed, may_skip
        )
    with interpret_if(_is_small(digraph, constraints, options)):
        problem = Problem(digraph, utility, constraints)
        return _selection(problem, solver, options, started)


def _net_of_overheads(options: Options, problem: Problem, spent: float) -> Options:
    """A long set-up, as of very many needs or costs, comes out of the solver's time. So does what follows it."""
    overheads = (
        spent
        + _SECONDS_PER_PICK * problem.k
        + _SECONDS_PER_EDGE * len(problem.instance.incoming.item)
    )
    if options.time_limit is None or overheads <= max(
        _BRIEF_SET_UP, _BRIEF_SET_UP * options.time_limit
    ):
        return options
    return replace(options, time_limit=max(0.0, options.time_limit - overheads))


def _is_small(graph: Digraph, constraints: Constraints, options: Options) -> bool:
    return thresholds.is_small_solve(
        items=int(constraints.free.sum()),
        k=constraints.k,
        edges=graph.edge_count,
        lookahead=options.lookahead,
        is_higher_order=constraints.may_skip > 0 or graph.paths is not None,
    )


def _selection(problem: Problem, solver: str, options: Options, started: float) -> Selection:
    chosen, utility, k = registry.SOLVERS[solver], problem.utility, problem.constraints.k
    has_budget = problem.constraints.budget < math.inf
    solve = chosen.solve_callable if callable(utility) and chosen.solve_callable else chosen.solve
    # Before the solver, so that it counts against a time limit.
    early = first_bound(problem) if not (chosen.is_bounding or callable(utility)) else math.inf
    outcome = solve(problem, _net_of_overheads(options, problem, now() - started))
    value, bound = problem.value(outcome.sequence), min(early, outcome.bound)
    if bound == math.inf:
        bound = callable_utility.bound(problem, Deadline(None))
    bound = problem.rounded_down(bound)
    optimal = meets(value, bound)
    if len(outcome.sequence) < problem.k and not has_budget:
        outcome.notes.append(f"{solver} fills only {len(outcome.sequence)} of k = {k} here")
    return Selection(
        seconds=now() - started,
        sequence=problem.labels(outcome.sequence),
        value=value,
        upper_bound=value if optimal else float(bound),
        optimal=optimal,
        solver=solver,
        steps=explain(problem, outcome.sequence),
        cost=float(problem.instance.cost[outcome.sequence].sum()) if has_budget else None,
        guarantee=outcome.guarantee,
        interrupted=outcome.interrupted,
        notes=outcome.notes,
        skipped=problem.labels(problem.worst_case(outcome.sequence)[1])
        if problem.constraints.may_skip
        else [],
    )
