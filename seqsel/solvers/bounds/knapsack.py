"""The most that k places can hold when each item has a load of its own, which every relaxation ends by asking."""

import math

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.problem.instance import Instance

_BISECTIONS = 20  # finds the price to a millionth of its range
_MANY_ITEMS = 100_000  # with more, a thousandth has to do, for the sake of the time limit


class Places:
    """What the required items leave of k and the budget."""

    def __init__(self, instance: Instance) -> None:
        self.required, self.optional = (
            np.flatnonzero(instance.required),
            np.flatnonzero(~instance.required),
        )
        self.count = instance.k - len(self.required)
        self.room = instance.budget - instance.cost[self.required].sum()
        self.cost = instance.cost[self.optional]

    def fill(self, load: Floats) -> tuple[float, Floats]:
        """A bound on the total of loads that are not negative, and how much of each item it takes."""
        taken, total = np.ones(len(load)), 0.0
        if self.count > 0:
            total, taken[self.optional] = self._fill_optional(load[self.optional])
        else:
            taken[self.optional] = 0
        return float(load[self.required].sum() + total), taken

    def _fill_optional(self, load: Floats) -> tuple[float, Floats]:
        """Under a budget, any price for a unit of cost gives a valid bound; bisection finds the best."""
        bound, over = self._largest(load)
        if not 0 < self.room < math.inf or self._spent(over) <= self.room:
            return bound, over
        low, high, under = 0.0, bound / self.room, np.zeros_like(load)
        for _ in range(_BISECTIONS if len(load) <= _MANY_ITEMS else _BISECTIONS // 2):
            price = (low + high) / 2
            total, taken = self._largest(load - price * self.cost)
            bound = min(bound, total + price * self.room)
            if self._spent(taken) > self.room:
                low, over = price, taken
            else:
                high, under = price, taken
        return bound, under + (over - under) * (self.room - self._spent(under)) / self._spent(
            over - under
        )

    def _largest(self, net: Floats) -> tuple[float, Floats]:
        taken = net > 0
        if np.count_nonzero(taken) > self.count:
            cutoff = np.sort(net)[
                -self.count
            ]  # partitioning is several times as slow where many tie
            taken = net > cutoff
            taken[np.flatnonzero(net == cutoff)[: self.count - np.count_nonzero(taken)]] = True
        return (net * taken).sum(), taken.astype(np.float64)

    def _spent(self, taken: Floats) -> float:
        return float((self.cost * taken).sum())
