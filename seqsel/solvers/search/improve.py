"""The anytime search over items and order."""

import math

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.problem.utilities import MODULAR
from seqsel.solvers.contract import Deadline
from seqsel.solvers.exact.subsets import best_order
from seqsel.solvers.incumbent import Incumbent
from seqsel.solvers.search import dense_order
from seqsel.solvers.search.population import Population
from seqsel.solvers.search.runs import ParallelRuns
from seqsel.solvers.search.spaces import DenseOrders, OrderedSets, Sets

EFFORT = 100_000_000  # edge visits of each runner when there is no time limit: about half a second
_EXACTLY_ORDERED = 16  # items, whose 2^k subsets take some milliseconds
_SET_UP_PER_EDGE, _SET_UP_PER_ITEM, _SET_UP_PER_PICK = (
    2.5e-7,
    7.5e-7,
    3e-6,
)  # seconds that cannot be cut short
_DENSE = 0.15  # of all pairs: from here on, a walk along the order costs less than sorting an item's neighbours
_SHARE_OF_ORDER = 0.2  # where a dense set has to be found first


def improve(best: Incumbent, seed: int, deadline: Deadline, effort: float) -> None:
    """Search until the deadline, or until each runner has done `effort` work."""
    if not has_time_to_search(best, deadline, len(best.problem.instance.outgoing.item)):
        return
    problem, is_dense = best.problem, _is_dense(best)
    # Tiny problems are exhausted long before the effort is.
    effort = min(effort, 200 * (problem.k * problem.size) ** 1.5) if effort < math.inf else effort
    share = (
        1.0 if not is_dense else 1 - _SHARE_OF_ORDER if len(best.sequence) < problem.size else 0.0
    )
    if share:
        evolve(best, OrderedSets(best), seed, deadline.share(share), effort * share)
    if (
        is_dense
        and not (best.proven or deadline.passed())
        and len(best.sequence) <= dense_order.MOST_ITEMS
    ):
        evolve(best, DenseOrders(best), seed, deadline, effort * (1 - share))
    if problem.topological is None and 1 < len(best.sequence) <= _EXACTLY_ORDERED:
        best.offer(best_order(problem.instance, best.sequence))


def has_time_to_search(best: Incumbent, deadline: Deadline, edges: int) -> bool:
    set_up = (
        _SET_UP_PER_EDGE * edges
        + _SET_UP_PER_ITEM * best.problem.size
        + _SET_UP_PER_PICK * len(best.sequence)
    )
    return not best.proven and deadline.left() > set_up


def _is_dense(best: Incumbent) -> bool:
    """Whether the order of the best set is a problem for the dense move."""
    problem, size = best.problem, len(best.sequence)
    if problem.topological is not None or problem.instance.code != MODULAR or problem.has_needs:
        return False
    if not 2 * _EXACTLY_ORDERED < size <= dense_order.MOST_ITEMS:
        return False
    is_member, rows = np.zeros(problem.size, bool), problem.instance.outgoing
    is_member[best.sequence] = True
    return bool(
        np.count_nonzero(is_member[rows.item] & is_member.repeat(rows.lengths()))
        > _DENSE * size * size / 2
    )


def evolve(
    best: Incumbent, space: Sets | DenseOrders, seed: int, deadline: Deadline, effort: float
) -> None:
    def offer(sequence: Ints) -> bool:
        best.offer(space.items[sequence])
        return best.proven

    Population(space, ParallelRuns(space.annealers, offer, deadline, effort), seed).evolve()
