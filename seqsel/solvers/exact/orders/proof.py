"""Decomposition into strongly connected components, each of which is ordered on its own.

With the components in topological order no arc between them is broken, so the least loss is the sum
of theirs. Splitting is linear in the edges. The smallest components go first, and one that is not
reached keeps the incumbent's order and adds nothing to the proven loss.
"""

import math

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.csr import CSR, csr_from_entries, offsets, topological_order
from seqsel.problem.instance import Problem
from seqsel.problem.utilities import MODULAR
from seqsel.solvers.bounds.cycles import has_time_to_start
from seqsel.solvers.bounds.cycles.arcs import net_arcs, strong_components
from seqsel.solvers.bounds.cycles.packing import ROUNDING
from seqsel.solvers.contract import Deadline
from seqsel.solvers.exact.orders.branch_and_cut import BranchAndCut, WorkLimit
from seqsel.solvers.incumbent import PROOF_GAP, Incumbent

_MOST_ITEMS = 1000  # in a component: the tree keeps square matrices, and a round must stay short
# Of the cycle bound: the tree closes a few tenths of a percent, and the value may still rise.
_NARROW_GAP = 0.99


def suits(problem: Problem) -> bool:
    instance = problem.instance
    takes_all = problem.k == problem.size and instance.cost.sum() <= instance.budget
    is_modular = instance.code == MODULAR and not callable(problem.utility)
    return bool(takes_all and is_modular and not problem.has_needs and problem.topological is None)


def may_be_provable(best: Incumbent) -> bool:
    """A guess for after the cycle bound and a short search, which only decides where time goes."""
    return suits(best.problem) and best.value >= _NARROW_GAP * best.bound


def prove_order(best: Incumbent, deadline: Deadline, effort: float) -> None:
    problem = best.problem
    if not has_time_to_start(problem, deadline):
        return
    arcs, lossless_value = net_arcs(problem.instance)
    if deadline.passed():
        return
    order, starts = _grouped_by_component(arcs, best.sequence)
    sizes = np.diff(starts)
    smallest_first = np.argsort(sizes, kind="stable")
    components = [component for component in smallest_first if 1 < sizes[component] <= _MOST_ITEMS]
    # Each component may fall short by its share of half the gap that counts as a proof.
    tolerance_per_weight = PROOF_GAP / 2 * best.value / (float(arcs.weight.sum()) or 1.0)
    limit = WorkLimit(deadline, effort)
    least_losses = np.zeros(len(components))
    try:
        for index, component in enumerate(components):
            if limit.is_reached():
                break
            items = order[starts[component] : starts[component + 1]]  # a view
            inner_arcs = arcs.among(items)
            tolerance = tolerance_per_weight * float(inner_arcs.weight.sum())
            tree = BranchAndCut(inner_arcs, tolerance, problem.has_whole_values)
            try:
                tree.solve(limit)
            finally:
                items[:] = items[tree.order]
                least_losses[index] = tree.least_loss
    finally:  # so that Ctrl-C loses nothing
        best.offer(order)
        bound = lossless_value * (1 + ROUNDING) - float(least_losses.sum())
        # The bound holds its margin already, so it may be rounded down with no more.
        best.tighten(math.floor(bound) if problem.has_whole_values else bound)


def _grouped_by_component(arcs: CSR, sequence: list[int]) -> tuple[Ints, Ints]:
    """All items, with the components in topological order; and where each component starts.

    Within a component, the items keep the order of `sequence`.
    """
    component = strong_components(arcs)
    tails = component[arcs.row_indices()]
    heads = component[arcs.item]
    is_between = tails != heads
    condensation = csr_from_entries(
        tails[is_between], heads[is_between], arcs.weight[is_between], int(component.max()) + 1
    )
    component_order = topological_order(condensation, condensation.transposed())
    assert component_order is not None
    component_rank = np.argsort(component_order)[component]
    position = np.full(len(component), len(sequence))
    position[sequence] = np.arange(len(sequence))
    return np.lexsort((position, component_rank)), offsets(np.bincount(component_rank))
