"""The plans of `exact`, `auto` and `search` where every item is taken, and only the order is open.

That is the minimum feedback arc set problem. The plans work on the components that the presolve
leaves, and only on those that are not yet settled.
"""

import numpy as np

from seqsel.base.csr import CSR, offsets
from seqsel.problem.instance import Problem
from seqsel.solvers.contract import Deadline, Options, Outcome
from seqsel.solvers.exact.orders import proof
from seqsel.solvers.exact.orders.component import Component
from seqsel.solvers.exact.orders.decomposition import Decomposition, lossless_value, problem_of
from seqsel.solvers.incumbent import Incumbent
from seqsel.solvers.reorder import ranks
from seqsel.solvers.search.improve import EFFORT, improve
from seqsel.solvers.stages import Stage, follow
from seqsel.solvers.status import showing

OrderingPlan = tuple[Stage[Decomposition], ...]

# In edge visits.
_BOUND_EFFORT = 100_000_000
_PROOF_EFFORT = 100_000_000
SPARSE_PROOF_EFFORT = 1_000_000_000

_SET_UP_SECONDS_PER_ARC = 5e-7  # of a search, with the problem that it is given
_SEARCHED_ALONE = 0.1  # of the open arcs; smaller components share one search and its set-up


def suits(problem: Problem, deadline: Deadline) -> bool:
    """With needs, the general search does better, since its moves keep them."""
    if not proof.suits(problem):
        return False
    if proof.is_trivial(problem):
        return True
    return not problem.has_needs and proof.has_time_to_start(problem, deadline)


def solve(plan: OrderingPlan, problem: Problem, options: Options, deadline: Deadline) -> Outcome:
    def follow_plan(best: Incumbent) -> None:
        if proof.is_trivial(problem):
            proof.order_trivially(best)
            return
        with proof.decomposed(best, deadline) as (parts, parts_deadline), showing(parts, deadline):
            follow(plan, parts, options.seed, parts_deadline)

    rank = ranks(problem, options)
    # With all items, this is the order that OMEGA would end with.
    start = rank.argsort().tolist()
    return Incumbent(problem, rank, start, lossless_value(problem)).improved_by(follow_plan)


def _bound(parts: Decomposition, seed: int, deadline: Deadline, effort: float) -> None:
    parts.raise_bounds(deadline, effort)


def _prove(parts: Decomposition, seed: int, deadline: Deadline, effort: float) -> None:
    parts.prove(deadline, effort, lambda component: True)


def _prove_sparse(parts: Decomposition, seed: int, deadline: Deadline, effort: float) -> None:
    parts.prove(deadline, effort, lambda component: component.is_sparse)


def _prove_narrow(parts: Decomposition, seed: int, deadline: Deadline, effort: float) -> None:
    parts.prove(deadline, effort, lambda component: component.has_narrow_gap)


def _search(parts: Decomposition, seed: int, deadline: Deadline, effort: float) -> None:
    components = parts.open_components
    arcs_left = all_arcs = _arc_count(components)
    least_alone = _SEARCHED_ALONE * all_arcs
    small = [component for component in components if len(component.arcs.item) < least_alone]
    groups = [[component] for component in components[len(small) :]]
    if small:
        groups.append(small)
    for group in groups:
        arcs = _arc_count(group)
        _search_together(group, seed, deadline.share(arcs / arcs_left), effort * arcs / all_arcs)
        arcs_left -= arcs


def _search_together(group: list[Component], seed: int, deadline: Deadline, effort: float) -> None:
    if deadline.left() < _SET_UP_SECONDS_PER_ARC * _arc_count(group):
        return
    starts = offsets(np.array([len(component.order) for component in group]))
    firsts = starts[:-1].tolist()
    problem = problem_of(_side_by_side([component.capped_arcs() for component in group], firsts))
    start = np.concatenate([part.order + first for part, first in zip(group, firsts, strict=True)])
    least_loss = sum(component.least_loss for component in group)
    bound = float(problem.instance.outgoing.weight.sum()) - least_loss
    best = Incumbent(problem, start.argsort().astype(np.int32), start.tolist(), bound)
    try:
        improve(best, seed, deadline, effort)
    finally:  # so that Ctrl-C loses nothing
        found = np.array(best.sequence)
        found = found[starts.searchsorted(found, "right").argsort(kind="stable")]
        for component, first in zip(group, firsts, strict=True):
            component.offer(found[first : first + len(component.order)] - first)


def _side_by_side(graphs: list[CSR], firsts: list[int]) -> CSR:
    return CSR(
        offsets(np.concatenate([graph.lengths() for graph in graphs])),
        np.concatenate([graph.item + first for graph, first in zip(graphs, firsts, strict=True)]),
        np.concatenate([graph.weight for graph in graphs]),
    )


def _arc_count(components: list[Component]) -> int:
    return sum(len(component.arcs.item) for component in components)


EXACT_PLAN: OrderingPlan = (
    Stage(_prove_sparse, share=0.5),
    # Short proofs should not wait for a search, nor long ones start from a poor order.
    Stage(_prove, share=0.1, effort=_PROOF_EFFORT / 2),
    Stage(_search, share=0.25, effort=EFFORT),
    Stage(_bound, share=0.25),
    Stage(_prove_narrow, share=0.9),
    # Where a proof is unlikely, the order is what the user will get, so it has half of the time.
    Stage(_search, share=0.5, seed_offset=1),
    Stage(_prove),
    Stage(_search, seed_offset=2),
)
AUTO_PLAN: OrderingPlan = (
    Stage(_prove_sparse, share=0.7, effort=SPARSE_PROOF_EFFORT, fills_time=True),
    Stage(_bound, share=0.25, effort=_BOUND_EFFORT, fills_time=True),
    # A short search gives the proof a loss to prune with, and shows whether the gap is narrow.
    Stage(_search, share=0.2, effort=EFFORT / 10),
    # A proof that fails has improved little, so most of the time is kept for the last search.
    Stage(_prove_narrow, share=0.35, effort=_PROOF_EFFORT, fills_time=True),
    Stage(_search, effort=EFFORT, fills_time=True, seed_offset=1),
)
SEARCH_PLAN: OrderingPlan = (Stage(_search, effort=EFFORT, fills_time=True),)
