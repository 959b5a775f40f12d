"""Branch and cut on which arcs an order breaks.

Every cut rests on prices alone, which give a valid bound however far from converged they are.
"""

import math
from dataclasses import dataclass

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.csr import CSR
from seqsel.solvers.bounds.cycles.packing import Packing, Snapshot
from seqsel.solvers.contract import Deadline
from seqsel.solvers.exact.orders.rounding import round_to_order

_ROUND_OVERHEAD = 20_000  # edge visits that take as long as a round's own Python
_PATIENCE = 2  # rounds between two judgements of a node
_ROOT_PROGRESS, _PROGRESS = (
    0.01,
    1.0,
)  # of the gap: what those rounds must close, or the node is split
_GIVE = 8.0  # more than the bound's: a node starts from good prices, and it is the fractions that must move
_FIRST_AIM = 1 / 8  # of the root's gap
_UNLINKED = 0.01  # of the mean arc: what a pair without weight counts for in the choice of a branch
_MOST_BYTES = 300_000_000  # in the nodes that wait; a tree so deep and wide would never end


@dataclass
class Allowance:
    deadline: Deadline
    visits: float

    def is_spent(self) -> bool:
        return self.visits <= 0 or self.deadline.passed()


class OrderTree:
    """Improves `order`, which starts as the items' own, and raises `least_loss` until the two meet within `slack`."""

    def __init__(self, rows: CSR, slack: float, is_whole: bool) -> None:
        size = len(rows.start) - 1
        self._packing, self._slack, self._is_whole = Packing(rows, _GIVE), slack, is_whole
        self._net = np.zeros((size, size))
        self._net[rows.row_indices(), rows.item], self._net[rows.item, rows.row_indices()] = (
            rows.weight,
            -rows.weight,
        )
        self.order: Ints = np.arange(size)
        self.least_loss, self._loss, self._aim = 0.0, self._loss_of(self.order), math.inf

    def explore(self, allowance: Allowance) -> None:
        """Rule out ever larger losses. A low aim fixes many pairs, so a poor start costs little."""
        packing = self._packing
        reached = self._tighten(allowance, _ROOT_PROGRESS)
        self._raise_least_loss(reached)
        root, step = packing.snapshot(), _FIRST_AIM * (self._loss - self.least_loss)
        while self.least_loss < self._loss - self._slack:
            self._aim = self.least_loss + step
            packing.restore(root)
            if not self._exhaust(allowance):
                return
            self._raise_least_loss(math.inf)
            step *= 2

    @property
    def _cutoff(self) -> float:
        """A bound on the loss that is this high closes a node."""
        cutoff = min(self._aim, self._loss - self._slack)
        return math.nextafter(math.ceil(cutoff) - 1, math.inf) if self._is_whole else cutoff

    def _raise_least_loss(self, bound: float) -> None:
        """What has been fixed or closed is only known to lose as much as the cutoff."""
        bound = min(bound, self._cutoff)
        self.least_loss = max(self.least_loss, math.ceil(bound) if self._is_whole else bound)

    def _exhaust(self, allowance: Allowance) -> bool:
        """Depth first; whether every node was closed."""
        packing = self._packing
        waiting: list[tuple[Snapshot, int]] = []
        while not allowance.is_spent():
            if self._tighten(allowance, _PROGRESS) < self._cutoff:
                node, pair = packing.snapshot(), self._most_doubtful()
                if len(waiting) * sum(part.nbytes for part in node) > _MOST_BYTES:
                    break
                waiting.append((node, pair))
                packing.fix(
                    pair, is_broken=True
                )  # this settles all its tight cycles, so a dive soon ends in an order
            elif waiting:
                node, pair = waiting.pop()
                packing.restore(node)
                packing.fix(pair, is_broken=False)
            else:
                return True
        return False

    def _tighten(self, allowance: Allowance, progress: float) -> float:
        """Improve the prices while that pays, and fix what they allow. Returns the node's bound."""
        packing, bound, before = self._packing, 0.0, -math.inf
        while True:
            for _ in range(_PATIENCE):
                if bound >= self._cutoff or allowance.is_spent():
                    return bound
                visits = packing.visits
                packing.improve(allowance.deadline)
                allowance.visits -= packing.visits - visits + _ROUND_OVERHEAD
                bound = max(bound, packing.loss * packing.unit)
                packing.fix_dearer_than(self._cutoff / packing.unit)
            self._round()
            if not packing.pairs.give.any():
                return math.inf  # one choice of arcs is left, and rounding has just tried it
            if bound - before <= progress * (self._cutoff - bound):
                return bound
            before = bound

    def _most_doubtful(self) -> int:
        """A heavy pair, about half broken, on many priced cycles: either choice then moves the bound."""
        packing, pool = self._packing, self._packing.pool
        cycles = np.bincount(
            pool.arc[: pool.start[pool.counters.cycles]] >> 1, minlength=len(packing.weight)
        )
        doubt = packing.fraction * (1 - packing.fraction) * (packing.weight + _UNLINKED) * cycles
        return int(np.where(packing.pairs.give > 0, doubt, -1).argmax())

    def _round(self) -> None:
        packing, kept = self._packing, np.zeros_like(self._net)
        kept[packing.finder.tail, packing.finder.head] = (1 - packing.fraction) * (
            packing.finder.weight > 0
        )
        order = round_to_order(kept, self._net)
        if (loss := self._loss_of(order)) < self._loss:
            self.order, self._loss = order, loss

    def _loss_of(self, order: Ints) -> float:
        arcs, place = self._packing.finder, np.argsort(order)
        return float(arcs.weight[place[arcs.tail] > place[arcs.head]].sum())
