"""The open nodes of branch and bound, and the choice of the arc to branch on.

Nodes are taken by least bound, with plunging: after a branching comes the child that breaks the
arc, which is a few pivots away and soon ends in an order. The arc is chosen by pseudocosts, with
the product score of Achterberg, "Constraint integer programming" (2007).
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from seqsel.base.arrays import Floats

_KEPT, _BROKEN = 0, 1
_PRIOR_COUNT = 1e-6  # of gains of 1, which stand in until there are real ones
_MOST_GAIN = 100.0  # of an arc's weight, which may be next to nothing


@dataclass(order=True)
class Node:
    bound: float  # on the loss of the orders that it allows
    decisions: tuple[tuple[int, int], ...] = field(compare=False)  # arcs, and their values
    # How far the last decision moved its arc's value. It is 0 once the effect has been noted.
    step: float = field(compare=False, default=0.0)
    bounds: list[float] = field(compare=False, default_factory=list)  # after each of its rounds


class Tree:
    """`current` is the node to work on, or None once all are closed."""

    def __init__(self, weight: Floats) -> None:
        self.current: Node | None = Node(0.0, ())
        self._waiting: list[Node] = []  # a heap
        self._least_closed = math.inf
        self._weight = weight
        # By value and arc: the rises of the bound for a whole step, as shares of the arc's weight.
        self._gain_sums = np.zeros((2, len(weight)))
        self._gain_counts = np.zeros((2, len(weight)))

    @property
    def bound(self) -> float:
        nodes = [self.current, *self._waiting[:1]]
        return min([self._least_closed] + [node.bound for node in nodes if node])

    def raise_bound(self, node: Node, bound: float) -> None:
        if node.step and bound < math.inf:
            arc, value = node.decisions[-1]
            weight = float(self._weight[arc])
            rise = max(0.0, bound - node.bound) / node.step
            self._gain_sums[value, arc] += min(rise / weight, _MOST_GAIN)
            self._gain_counts[value, arc] += 1
        node.step = 0.0
        node.bound = max(node.bound, bound)

    def close(self, node: Node) -> None:
        self._least_closed = min(self._least_closed, node.bound)
        self.current = heapq.heappop(self._waiting) if self._waiting else None

    def branch(self, node: Node, broken: Floats) -> None:
        """Some of `broken` must be fractional."""
        arc = self._branching_arc(broken)
        value = float(broken[arc])
        heapq.heappush(self._waiting, Node(node.bound, (*node.decisions, (arc, _KEPT)), value))
        self.current = Node(node.bound, (*node.decisions, (arc, _BROKEN)), 1 - value)

    def _branching_arc(self, broken: Floats) -> int:
        arcs = np.flatnonzero(broken % 1)
        sums, counts = self._gain_sums[:, arcs], self._gain_counts[:, arcs]
        # An arc that has not been tried is taken to be like the others.
        usual = (sums.sum(axis=1) + _PRIOR_COUNT) / (counts.sum(axis=1) + _PRIOR_COUNT)
        pseudocosts = (sums + usual[:, None]) / (counts + 1)
        steps = np.array([broken[arcs], 1 - broken[arcs]])
        gains = pseudocosts * steps * (self._weight[arcs] / self._weight[arcs].max())
        return int(arcs[gains.prod(axis=0).argmax()])
