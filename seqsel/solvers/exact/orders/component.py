"""One strong component, with its best order, its bound, and the exact method that suits it."""

import math

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.csr import CSR
from seqsel.solvers.bounds.cycles import least_losses
from seqsel.solvers.exact.orders.branch_and_cut import BranchAndCut, WorkLimit
from seqsel.solvers.exact.orders.cycle_cover import CycleCover
from seqsel.solvers.incumbent import PROOF_GAP

# Of the loss. The rest of what counts as a proof is left for rounding.
_SETTLED_GAP = PROOF_GAP / 2
# An exact method's weights and tolerance follow the loss, so it starts afresh once that has fallen
# by this factor.
_STALE_AFTER = 16

_MOST_BRANCHED_ITEMS = 1000  # branch and cut keeps square matrices, and a round must stay short
_MOST_SPARSE_DEGREE = 2.5  # arcs per item: up to here the simplex method is quick at any size
# Of the kept weight: a tree closes a few tenths of a percent, and the order may still improve.
_NARROW_GAP = 0.01


def backward_weight(arcs: CSR, order: Ints) -> float:
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order))
    return float(arcs.weight[position.repeat(arcs.lengths()) > position[arcs.item]].sum())


class Component:
    """`order` breaks `loss` of the weight of `arcs`, and no order breaks less than `least_loss`."""

    def __init__(self, arcs: CSR, order: Ints, has_whole_weights: bool) -> None:
        self.arcs = arcs
        self.order = order
        self.loss = backward_weight(arcs, order)
        self.least_loss = 0.0
        self._has_whole_weights = has_whole_weights
        self._method: BranchAndCut | CycleCover | None = None
        self._loss_at_start = self.loss  # of that method

    @property
    def is_settled(self) -> bool:
        return self.loss - self.least_loss <= _SETTLED_GAP * self.loss

    @property
    def is_sparse(self) -> bool:
        return len(self.arcs.item) <= _MOST_SPARSE_DEGREE * len(self.order)

    @property
    def has_narrow_gap(self) -> bool:
        kept = float(self.capped_arcs().weight.sum()) - self.loss
        return self.loss - self.least_loss <= _NARROW_GAP * kept

    def capped_arcs(self) -> CSR:
        """No better order breaks an arc above the loss, and its full weight would drown others."""
        return self.arcs._replace(weight=np.minimum(self.arcs.weight, 2 * self.loss))

    def offer(self, order: Ints) -> None:
        loss = backward_weight(self.arcs, order)
        if loss < self.loss:
            self.order, self.loss = order.copy(), loss

    def bound(self, limit: WorkLimit) -> None:
        """By packing cycles, which is quick at any size."""
        for bound in least_losses(self.capped_arcs(), self.loss, limit.deadline, limit.visits_left):
            self._raise_least_loss(bound)
            if self.is_settled:
                break
        limit.visits_left = 0

    def prove(self, limit: WorkLimit) -> None:
        """Run the exact method, or go on with it."""
        while not self.is_settled and not limit.is_reached():
            if self._method is None or self._is_stale:
                self._method = self._new_method()
            method = self._method
            method.offer(self.order)
            try:
                method.solve(limit)
            finally:  # so that Ctrl-C loses nothing
                self.offer(method.order)
                self._raise_least_loss(self._unscaled(method.least_loss))
            if not self._is_stale:
                break
        if self.is_settled:
            self._method = None  # for its memory

    @property
    def _is_stale(self) -> bool:
        return _STALE_AFTER * self.loss < self._loss_at_start

    @property
    def _exponent(self) -> int:
        """Small weights are scaled up by this power of two, so that no tolerance underflows."""
        return max(0, -math.frexp(self._loss_at_start)[1])

    def _unscaled(self, bound: float) -> float:
        # If this is subnormal and rounds up, it passes no loss: all are multiples of that step.
        return math.ldexp(bound, -self._exponent)

    def _new_method(self) -> BranchAndCut | CycleCover:
        self._loss_at_start = self.loss
        arcs = self.capped_arcs()
        arcs = arcs._replace(weight=np.ldexp(arcs.weight, self._exponent))
        tolerance = _SETTLED_GAP / (2 * _STALE_AFTER) * math.ldexp(self.loss, self._exponent)
        suits_branch_and_cut = not self.is_sparse and len(self.order) <= _MOST_BRANCHED_ITEMS
        method = BranchAndCut if suits_branch_and_cut else CycleCover
        return method(arcs, self.order.copy(), tolerance, self._has_whole_weights)

    def _raise_least_loss(self, bound: float) -> None:
        if self._has_whole_weights:
            bound = float(math.ceil(bound))
        self.least_loss = max(self.least_loss, bound)
