"""Normalised weights, on which a heuristic makes the very same moves whatever the unit of weight.

Modular weights are divided by the largest and rounded to float32, which hides the last bits that
the division may change. The other utilities have a scale of their own, and are left as they are.
"""

from typing import Any

import numpy as np

from seqsel.problem.instance import Instance
from seqsel.problem.utilities import MODULAR

_ROUNDING = 2e-7  # more than float32's relative error
_UNDERFLOW = 1e-25  # more than all the weights that are too small for a float32


class ScaleFree:
    """`instance` is the one given, with normalised weights."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._unit = None
        if instance.code == MODULAR:
            largest = max(instance.base.max(), instance.outgoing.weight.max(initial=0.0))
            self._unit = largest or 1.0
            self.instance = instance._replace(
                base=self.scaled(instance.base),
                outgoing=instance.outgoing._replace(weight=self.scaled(instance.outgoing.weight)),
                incoming=instance.incoming._replace(weight=self.scaled(instance.incoming.weight)),
            )

    def scaled(self, amounts: Any) -> Any:
        """An array or a single number, in the normalised unit."""
        if self._unit is None:
            return amounts
        rounded = np.asarray(amounts / self._unit).astype(np.float32).astype(np.float64)
        return rounded if rounded.ndim else np.float64(rounded)

    def true_bound(self, bound: float) -> float:
        """A bound on the scaled problem as one on the original, allowing for the rounding."""
        if self._unit is None:
            return bound
        return (bound * (1 + _ROUNDING) + _UNDERFLOW) * self._unit
