"""Modular weights over the largest, rounded, so that any scaling of them gives the very same moves."""

from typing import Any

import numpy as np

from seqsel.problem.instance import Instance
from seqsel.problem.utilities import MODULAR

_ROUNDING = 2e-7  # more than float32's relative error
_UNDERFLOW = 1e-25  # more than all the weights that are too small for a float32


class ScaleFree:
    """The other utilities have a scale of their own, and are left as they are."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self._unit = instance, None
        if instance.code == MODULAR:
            self._unit = max(instance.base.max(), instance.outgoing.weight.max(initial=0.0)) or 1.0
            self.instance = instance._replace(
                base=self.scaled(instance.base),
                outgoing=instance.outgoing._replace(weight=self.scaled(instance.outgoing.weight)),
                incoming=instance.incoming._replace(weight=self.scaled(instance.incoming.weight)),
            )

    def scaled(self, amounts: Any) -> Any:
        if self._unit is None:
            return amounts
        return np.asarray(amounts / self._unit).astype(np.float32).astype(np.float64)[()]

    def true_bound(self, bound: float) -> float:
        """A bound on the scaled problem as one on the original, allowing for the rounding."""
        return bound if self._unit is None else (bound * (1 + _ROUNDING) + _UNDERFLOW) * self._unit
