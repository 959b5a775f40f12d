"""The minimum feedback arc set by covering cycles, which are generated as they are needed.

Source: Baharev, Schichl, Neumaier and Achterberg, "An exact method for the minimum feedback arc set
problem" (2021). Here cycles are separated from the LP's values too, and the tree is our own, so
that every bound is checked from the LP's multipliers and none rests on HiGHS's tolerances.

Invariant: an order that loses less than `order` is allowed by an open node, or loses at least the
bound of a closed one. Memory is linear in the arcs, the cycles and the nodes. The time is
exponential at worst, but on real sparse graphs the LP is nearly whole.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR
from seqsel.solvers.exact.orders.branch_and_cut import WorkLimit
from seqsel.solvers.exact.orders.cycle_cover.adjacency import Adjacency
from seqsel.solvers.exact.orders.cycle_cover.loss_unit import LossUnit
from seqsel.solvers.exact.orders.cycle_cover.relaxation import Relaxation, Relaxed
from seqsel.solvers.exact.orders.cycle_cover.rounding import round_to_order
from seqsel.solvers.exact.orders.cycle_cover.separation import Separator

_ROUND_VISITS_PER_ARC = 15  # NumPy's passes over all the arcs


class _Node(NamedTuple):
    bound: float
    number: int  # falls, so that the newest of equal nodes comes first
    decisions: tuple[tuple[int, bool], ...]  # arcs, and whether each is broken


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
        self._relaxation = Relaxation(arcs.weight)
        self._numbers = itertools.count(0, -1)
        self._open = [_Node(0.0, next(self._numbers), ())]
        self._least_closed = math.inf

    def offer(self, order: Ints) -> None:
        loss = self._loss_of(order)
        if loss < self.loss:
            self.order, self.loss = np.array(order, np.int64), loss

    def solve(self, limit: WorkLimit) -> None:
        while self._open and not limit.is_reached():
            children = self._work_on(self._open[0], limit)
            heapq.heappop(self._open)  # only now, so that Ctrl-C in the work loses no node
            for child in children:
                heapq.heappush(self._open, child)
            least_open = self._unit.rounded_up(self._open[0].bound) if self._open else math.inf
            self.least_loss = min(least_open, self._least_closed, self.loss)

    def _work_on(self, node: _Node, limit: WorkLimit) -> list[_Node]:
        if self._is_pruned(node):
            return self._close(node)
        limit.visits_left -= _ROUND_VISITS_PER_ARC * len(self._weight)
        lower, upper = np.zeros(len(self._weight)), np.ones(len(self._weight))
        for arc, is_broken in node.decisions:
            lower[arc] = upper[arc] = is_broken
        relaxed = self._relaxation.solve(lower, upper, limit)
        has_risen = relaxed.bound > node.bound
        node = node._replace(bound=max(node.bound, relaxed.bound))
        if not self._is_pruned(node):
            self._round(relaxed.broken, limit)
        if self._is_pruned(node):
            return self._close(node)
        if self._relaxation.cap_weights(self.loss):
            return [node]
        if not relaxed.is_optimal:
            return [node] if limit.is_reached() else self._close(node)
        cycles = self._separator.violated_cycles(
            relaxed.broken, self._weight, self._last_rounded, limit
        )
        if cycles is None:
            return [node]
        if len(cycles.item):
            if has_risen:
                self._relaxation.drop_idle_cycles()
            self._relaxation.add_cycles(cycles)
            return [node]
        return self._branch(node, relaxed)

    def _branch(self, node: _Node, relaxed: Relaxed) -> list[_Node]:
        fractionality = relaxed.broken * (1 - relaxed.broken)
        if not fractionality.any():
            return self._close(node)
        arc = int(np.where(fractionality > 0, fractionality * self._weight, -1).argmax())
        return [
            _Node(node.bound, next(self._numbers), (*node.decisions, (arc, is_broken)))
            for is_broken in (False, True)
        ]

    def _is_pruned(self, node: _Node) -> bool:
        return self._unit.rounded_up(node.bound) >= self.loss - self._tolerance

    def _close(self, node: _Node) -> list[_Node]:
        self._least_closed = min(self._least_closed, self._unit.rounded_up(node.bound))
        return []

    def _round(self, broken: Floats, limit: WorkLimit) -> None:
        order = round_to_order(self._graph, self._weight, broken, self._last_rounded, limit)
        self._last_rounded = order
        self.offer(order)

    def _loss_of(self, order: Ints) -> float:
        return math.fsum(self._weight[self._graph.is_backward(order)].tolist())
