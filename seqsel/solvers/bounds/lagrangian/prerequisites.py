"""Lagrange multipliers for the precedence constraints x[item] ≤ x[needed].

A multiplier moves profit from an item to one that it needs. Any multipliers of at least 0 keep the
bound valid. Coordinate descent sets each so that its two profits are as equal as they can be, at
the cost of a few passes over the needs.
"""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import kernel
from seqsel.problem.instance import Instance
from seqsel.solvers.bounds.margins import rounding_error

# Profit travels about one need a pass, and needs are far fewer than the edges of a sweep.
_PASSES = 8


class PrerequisiteMultipliers:
    def __init__(self, instance: Instance) -> None:
        # A required item is chosen anyway, so needing it constrains nothing.
        needs = instance.needs.where(~instance.required[instance.needs.item])
        self._item = needs.row_indices()
        self._needed = needs.item
        self._multiplier = np.zeros(len(needs.item))
        self._size = len(instance.base)
        ends = np.concatenate([self._item, self._needed])
        self._most_terms = int(np.bincount(ends).max(initial=0)) + 2
        self.work_per_update = _PASSES * len(needs.item)

    def update(self, profit: Floats) -> None:
        """`profit` must include the current `profit_changes`."""
        _equalise(self._item, self._needed, self._multiplier, profit.copy())

    def profit_changes(self) -> Floats:
        """Rounded up, since what an item receives and what it gives may cancel."""
        received = np.bincount(self._needed, self._multiplier, self._size).astype(float)
        given = np.bincount(self._item, self._multiplier, self._size)
        largest = max(received.max(), given.max())
        return received - given + rounding_error(largest, self._most_terms)


@kernel
def _equalise(item: Ints, needed: Ints, multiplier: Floats, profit: Floats) -> None:
    for _ in range(_PASSES):
        for need in range(len(item)):
            half_difference = (profit[item[need]] - profit[needed[need]]) / 2
            change = max(-multiplier[need], half_difference)
            multiplier[need] += change
            profit[item[need]] -= change
            profit[needed[need]] += change
