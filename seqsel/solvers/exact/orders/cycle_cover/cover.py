"""The minimum feedback arc set by covering cycles, which are generated as they are needed.

Source: Baharev, Schichl, Neumaier and Achterberg, "An exact method for the minimum feedback arc set
problem" (2021). Here cycles are separated from the LP's values too, and the tree is our own, so
that every bound is checked from the LP's multipliers and none rests on HiGHS's tolerances.

Invariant: an order that loses less than `order` is allowed by an open node, or loses at least the
bound of a closed one. Memory is linear in the arcs, the cycles and the nodes. The time is
exponential at worst, but on real sparse graphs the LP is nearly whole.
"""

import math

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR
from seqsel.solvers.exact.orders.branch_and_cut import WorkLimit
from seqsel.solvers.exact.orders.cycle_cover.adjacency import Adjacency
from seqsel.solvers.exact.orders.cycle_cover.loss_unit import LossUnit
from seqsel.solvers.exact.orders.cycle_cover.relaxation import Relaxation
from seqsel.solvers.exact.orders.cycle_cover.rounding import round_to_order
from seqsel.solvers.exact.orders.cycle_cover.separation import Separator
from seqsel.solvers.exact.orders.cycle_cover.sifting import Sifter
from seqsel.solvers.exact.orders.cycle_cover.tree import Node, Tree

_ROUND_VISITS_PER_ARC = 15  # NumPy's passes over all the arcs
_LEAST_RISE = 1e-9  # of a bound; less may be rounding
_PATIENCE = 3  # rounds
# Of the gap: what those rounds, or a pass of sifting, must close for more to follow.
_LEAST_CYCLE_PROGRESS = 0.01
_LEAST_CUT_PROGRESS = 0.1
_LEAST_SIFTING_PROGRESS = 0.01


class CycleCover:
    """Improves `order` and raises `least_loss`, until `loss` is within `tolerance` of that."""

    def __init__(self, arcs: CSR, order: Ints, tolerance: float, has_whole_values: bool) -> None:
        self._graph = Adjacency.of(arcs)
        self._weight = arcs.weight
        self._tolerance = tolerance
        self._unit = LossUnit.of(arcs.weight, has_whole_values)
        self.order: Ints = np.array(order, np.int64)
        self.loss = self._loss_of(self.order)
        self.least_loss = 0.0
        self._last_rounded: Ints = self.order
        self._separator = Separator(self._graph)
        self._sifter = Sifter(self._graph, arcs.weight)
        self._relaxation = Relaxation(arcs.weight)
        self._tree = Tree(arcs.weight)
        self._bounds_at_cuts: list[float] = []

    def offer(self, order: Ints) -> float:
        """Keep an order if it is the best so far. Returns its loss."""
        loss = self._loss_of(order)
        if loss < self.loss:
            self.order, self.loss = np.array(order, np.int64), loss
        return loss

    def solve(self, limit: WorkLimit) -> None:
        """A later call goes on where this one stops."""
        while self._tree.current and not limit.is_reached():
            self._run_round(self._tree.current, limit)
            self.least_loss = min(self._unit.rounded_up(self._tree.bound), self.loss)

    def _run_round(self, node: Node, limit: WorkLimit) -> None:
        """Close the node, branch on it, or leave it current with a better LP."""
        if self._is_settled(node.bound):
            self._tree.close(node)
            return
        limit.visits_left -= _ROUND_VISITS_PER_ARC * len(self._weight)
        relaxed = self._relaxation.solve(node.decisions, limit)
        # Rows are dropped only as the bound rises, or the same ones could come and go for ever.
        if relaxed.is_optimal and relaxed.bound > node.bound * (1 + _LEAST_RISE):
            self._relaxation.drop_idle_rows()
        self._tree.raise_bound(node, relaxed.bound)
        if not self._is_settled(node.bound):
            self._round(relaxed.broken, limit)
        has_new_costs = self._relaxation.cap_weights(self.loss)
        if self._is_settled(node.bound) or has_new_costs or limit.is_reached():
            return
        if relaxed.is_optimal:
            self._refine(node, relaxed.broken, limit)
        else:  # HiGHS has failed, so the node's bound is all that will be known
            self._tree.close(node)

    def _refine(self, node: Node, broken: Floats, limit: WorkLimit) -> None:
        """Cut off the LP's solution: by cycles, else by zero-half cuts, else by branching."""
        cycles = self._separator.violated_cycles(broken, self._weight, self._last_rounded, limit)
        if cycles is None:
            return
        node.bounds.append(node.bound)
        is_whole = not (broken % 1).any()
        if len(cycles.item):
            self._relaxation.add_cycles(cycles)
            if is_whole or not self._has_stalled(node.bounds, _LEAST_CYCLE_PROGRESS):
                return
        if is_whole:
            self._tree.close(node)
            return
        if not node.decisions:
            self._bounds_at_cuts.append(node.bound)
            cuts_pay = not self._has_stalled(self._bounds_at_cuts, _LEAST_CUT_PROGRESS)
            if cuts_pay and (self._relaxation.add_cuts(broken, limit) or limit.is_reached()):
                return
        self._tree.branch(node, broken)

    def _has_stalled(self, bounds: list[float], least_progress: float) -> bool:
        if len(bounds) <= _PATIENCE:
            return False
        # A poor order overstates the gap, so the bound caps it.
        gap = min(self.loss - bounds[-1], bounds[-1])
        return bounds[-1] - bounds[-1 - _PATIENCE] <= least_progress * gap

    def _is_settled(self, bound: float) -> bool:
        return self._unit.rounded_up(bound) >= self.loss - self._tolerance

    def _round(self, broken: Floats, limit: WorkLimit) -> None:
        """Round the LP's values to an order, and sift that while it pays."""
        order = round_to_order(self._graph, self._weight, broken, self._last_rounded, limit)
        loss = self.offer(order)
        while not self._is_settled(self._tree.bound) and not limit.is_reached():
            order = self._sifter.sifted(order, limit)
            last_loss, loss = loss, self.offer(order)
            if last_loss - loss <= _LEAST_SIFTING_PROGRESS * max(0.0, loss - self._tree.bound):
                break
        self._last_rounded = order

    def _loss_of(self, order: Ints) -> float:
        return math.fsum(self._weight[self._graph.is_backward(order)].tolist())
