"""The best order of all the items under the modular utility, one strongly connected component at a time."""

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
from seqsel.solvers.exact.orders.branch_and_cut import Allowance, OrderTree
from seqsel.solvers.incumbent import PROOF_GAP, Incumbent

_MOST_ITEMS = 1000  # in a component: the tree keeps square matrices, and a round must stay short
_NARROW_GAP = 0.99  # of the cycle bound: the tree closes a few tenths of a percent, and the value may still rise


def suits(problem: Problem) -> bool:
    instance = problem.instance
    takes_all = problem.k == problem.size and instance.cost.sum() <= instance.budget
    is_modular = instance.code == MODULAR and not callable(problem.utility)
    return bool(takes_all and is_modular and not problem.has_needs and problem.topological is None)


def may_be_provable(best: Incumbent) -> bool:
    """A guess for after the cycle bound and a short search, which only decides where time goes."""
    return suits(best.problem) and best.value >= _NARROW_GAP * best.bound


def prove_order(best: Incumbent, deadline: Deadline, effort: float) -> None:
    if not has_time_to_start(best.problem, deadline):
        return
    rows, ceiling = net_arcs(best.problem.instance)
    if deadline.passed():
        return
    order, starts = _by_component(rows, best.sequence)
    sizes = np.diff(starts)
    turns = [turn for turn in np.argsort(sizes, kind="stable") if 1 < sizes[turn] <= _MOST_ITEMS]
    # Each component may fall short by its share of half the gap that counts as a proof.
    slack = PROOF_GAP / 2 * best.value / (float(rows.weight.sum()) or 1.0)
    allowance, losses = Allowance(deadline, effort), np.zeros(len(turns))
    try:
        for number, turn in enumerate(turns):
            if allowance.is_spent():
                break
            items = order[starts[turn] : starts[turn + 1]]
            arcs = rows.among(items)
            tree = OrderTree(arcs, slack * float(arcs.weight.sum()), best.problem.has_whole_values)
            try:
                tree.explore(allowance)
            finally:
                items[:], losses[number] = items[tree.order], tree.least_loss
    finally:  # so that Ctrl-C loses nothing
        best.offer(order)
        bound = ceiling * (1 + ROUNDING) - float(losses.sum())
        best.tighten(
            math.floor(bound) if best.problem.has_whole_values else bound
        )  # it needs no further margin


def _by_component(rows: CSR, sequence: list[int]) -> tuple[Ints, Ints]:
    """All items, component by component with no arc going back, each as `sequence` has it; and where each starts."""
    component = strong_components(rows)
    count, tails, heads = (
        int(component.max()) + 1,
        component[rows.row_indices()],
        component[rows.item],
    )
    across = tails != heads
    outgoing = csr_from_entries(tails[across], heads[across], rows.weight[across], count)
    components = topological_order(outgoing, outgoing.transposed())
    assert components is not None
    turn = np.argsort(components)[component]
    place = np.full(len(component), len(sequence))
    place[sequence] = np.arange(len(sequence))
    return np.lexsort((place, turn)), offsets(np.bincount(turn))
