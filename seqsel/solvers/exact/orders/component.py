"""One strong component, with its best order, its bound, and the exact method that suits it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR
from seqsel.solvers.bounds.cycles import least_losses
from seqsel.solvers.bounds.cycles.packing import CyclePacking, is_dense
from seqsel.solvers.exact.orders.branch_and_cut import BranchAndCut, WorkLimit
from seqsel.solvers.exact.orders.cycle_cover import CycleCover
from seqsel.solvers.exact.orders.cycle_cover.adjacency import Adjacency
from seqsel.solvers.exact.orders.cycle_cover.rounding import round_to_order
from seqsel.solvers.incumbent import PROOF_GAP

# Of the loss. The rest of what counts as a proof is left for rounding.
_SETTLED_GAP = PROOF_GAP / 2
# An exact method's weights and tolerance follow the loss, so it starts afresh once that has fallen
# by this factor.
_STALE_AFTER = 16

_MOST_BRANCHED_ITEMS = 1000  # branch and cut keeps square matrices, and a round must stay short
# From so many items, with at most so many arcs each, the simplex method is ahead of the packing.
_LARGE_ITEMS, _THIN_DEGREE = 300, 10
_MOST_SMALL_ITEMS = 60  # a proof then often ends before a search has been set up
# Up to either of these, the cycle LP is nearly whole, and the simplex method is quick.
_MOST_SPARSE_DEGREE = 2.5  # arcs per item
_FEW_BROKEN = 0.1  # of the arcs
# A tree closes only a gap below both of these. They allow for an order that may still improve.
_NARROW_OF_KEPT = 0.012
_NARROW_OF_LOSS = 0.15
_NEGLIGIBLE_GAP = 0.005  # of the loss

# An attempt at a proof goes on in ever longer turns, until some in a row have closed too little.
_FIRST_TURN_PER_ARC = 1000  # edge visits
_LEAST_FIRST_TURN = 5_000_000
_TURN_SHARE = 0.3  # of the time left, unless the turn before has made progress
_PATIENCE = 2  # turns
_LEAST_PROGRESS = 0.2  # of the relative gap, which a better order alone hardly narrows

_PACKING_SHARE = 0.7  # of a bound's time; the rest is for rounding its solution
_FRACTION_DECIMALS = 2  # the packing's fractions are rough, and arcs that round to 0 are free


def backward_weight(arcs: CSR, order: Ints) -> float:
    return float(arcs.weight[_is_backward(arcs, order)].sum())


def _is_backward(arcs: CSR, order: Ints) -> Flags:
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order))
    return position.repeat(arcs.lengths()) > position[arcs.item]


@contextmanager
def part_of(whole: WorkLimit, time_share: float, visits: float) -> Iterator[WorkLimit]:
    """A limit within `whole`, which is charged for the work that is done."""
    visits = min(visits, whole.visits_left)
    part = WorkLimit(whole.deadline.share(time_share), visits)
    yield part
    if visits < math.inf:
        whole.visits_left -= visits - part.visits_left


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
        self._has_stalled = False

    @property
    def gap(self) -> float:
        return self.loss - self.least_loss

    @property
    def is_settled(self) -> bool:
        return self.gap <= _SETTLED_GAP * self.loss

    @property
    def has_narrow_gap(self) -> bool:
        kept = float(self.capped_arcs().weight.sum()) - self.loss
        return self.gap <= min(_NARROW_OF_KEPT * kept, _NARROW_OF_LOSS * self.loss)

    @property
    def leaves_little_to_search(self) -> bool:
        """The gap is all that a search could gain."""
        return self.gap <= _NEGLIGIBLE_GAP * self.loss

    @property
    def _has_few_cycles(self) -> bool:
        arc_count = len(self.arcs.item)
        if is_dense(self.arcs):
            return False
        if arc_count <= _MOST_SPARSE_DEGREE * len(self.order):
            return True
        return bool(_is_backward(self.arcs, self.order).sum() <= _FEW_BROKEN * arc_count)

    @property
    def is_out_of_reach(self) -> bool:
        """Large and full of cycles: the simplex method would not even match the packing's bound."""
        is_large = len(self.order) > _MOST_BRANCHED_ITEMS
        return is_large and not self._has_few_cycles and not self.has_narrow_gap

    @property
    def looks_easy(self) -> bool:
        """A guess, which only decides where time goes."""
        is_small = len(self.order) <= _MOST_SMALL_ITEMS
        return not self._has_stalled and (is_small or self._has_few_cycles)

    def capped_arcs(self) -> CSR:
        """No better order breaks an arc above the loss, and its full weight would drown others."""
        return self.arcs._replace(weight=np.minimum(self.arcs.weight, 2 * self.loss))

    def offer(self, order: Ints) -> None:
        loss = backward_weight(self.arcs, order)
        if loss < self.loss:
            self.order, self.loss = order.copy(), loss

    def bound(self, limit: WorkLimit) -> None:
        """By packing cycles, which is quick at any size. Its solution also gives an order."""
        packing = CyclePacking(self.capped_arcs())
        deadline = limit.deadline.share(1.0 if is_dense(self.arcs) else _PACKING_SHARE)
        for bound in least_losses(packing, self.loss, deadline, limit.visits_left):
            self._raise_least_loss(bound)
            if self.is_settled:
                return
        self._round(packing.fraction.clip(0, 1).round(_FRACTION_DECIMALS), limit)
        limit.visits_left -= packing.visits

    def restore_arcs(self, limit: WorkLimit) -> None:
        """Keep each broken arc that closes no cycle, which may take moving many items at once."""
        self._round(np.zeros(len(self.arcs.item)), limit)

    def _round(self, broken: Floats, limit: WorkLimit) -> None:
        """In a dense graph nearly every arc closes a cycle, and the search does better."""
        if not is_dense(self.arcs) and not limit.is_reached():
            graph = Adjacency.of(self.arcs)
            self.offer(round_to_order(graph, self.arcs.weight, broken, self.order, limit))

    def attempt_proof(self, limit: WorkLimit) -> None:
        """Run the exact method while it makes progress."""
        visits = max(_LEAST_FIRST_TURN, _FIRST_TURN_PER_ARC * len(self.arcs.item))
        idle_turns = 0
        time_share = _TURN_SHARE
        while not self.is_settled and not self._has_stalled and not limit.is_reached():
            gap_before = self.gap / self.loss
            with part_of(limit, time_share, visits) as turn:
                self.prove(turn)
            has_progressed = self.gap <= (1 - _LEAST_PROGRESS) * gap_before * self.loss
            time_share = 1.0 if has_progressed else _TURN_SHARE
            idle_turns = 0 if has_progressed else idle_turns + 1
            self._has_stalled = idle_turns == _PATIENCE
            visits *= 2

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

    @property
    def _suits_cycle_cover(self) -> bool:
        size = len(self.order)
        is_large_and_thin = size >= _LARGE_ITEMS and len(self.arcs.item) <= _THIN_DEGREE * size
        return size > _MOST_BRANCHED_ITEMS or is_large_and_thin or self._has_few_cycles

    def _new_method(self) -> BranchAndCut | CycleCover:
        self._loss_at_start = self.loss
        arcs = self.capped_arcs()
        arcs = arcs._replace(weight=np.ldexp(arcs.weight, self._exponent))
        tolerance = _SETTLED_GAP / (2 * _STALE_AFTER) * math.ldexp(self.loss, self._exponent)
        method = CycleCover if self._suits_cycle_cover else BranchAndCut
        return method(arcs, self.order.copy(), tolerance, self._has_whole_weights)

    def _raise_least_loss(self, bound: float) -> None:
        if self._has_whole_weights:
            bound = float(math.ceil(bound))
        self.least_loss = max(self.least_loss, bound)
