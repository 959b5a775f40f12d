"""The greatest common divisor of the weights, of which every loss is a multiple.

A bound may be rounded up to the next multiple. Weights such as 0.1 and 0.3 are multiples of a unit
only up to their own rounding, which the rounded bound allows for.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats

_EXACT_BELOW = 2.0**53
_NEARLY_WHOLE = 1e-13  # relative; far below the gap that counts as a proof
_MOST_UNITS = 1e6  # in one weight: a finer unit is no help
_SMALLEST_NORMAL = float(np.finfo(float).tiny)


class LossUnit(NamedTuple):
    size: float  # 0 if there is none
    error: float  # the share by which a loss may differ from a multiple

    @classmethod
    def of(cls, weight: Floats, has_whole_values: bool) -> "LossUnit":
        if has_whole_values and weight.sum() < _EXACT_BELOW and (weight == weight.round()).all():
            return cls(float(np.gcd.reduce(weight.astype(np.int64))), 0.0)
        return cls(_approximate_divisor(weight), 2 * _NEARLY_WHOLE)

    def rounded_up(self, bound: float) -> float:
        if not 0 < bound < _EXACT_BELOW * self.size:
            return bound
        multiple = math.ceil(bound / self.size * (1 - self.error))
        return max(bound, multiple * self.size * (1 - self.error))


def _approximate_divisor(weight: Floats) -> float:
    if len(weight) == 0:
        return 0.0
    unit, heaviest = float(weight.min()), float(weight.max())
    while unit >= _SMALLEST_NORMAL and heaviest <= _MOST_UNITS * unit:
        multiples = weight / unit
        is_fractional = np.abs(multiples - multiples.round()) > _NEARLY_WHOLE * multiples
        if not is_fractional.any():
            return unit
        ratio = Fraction(float(multiples[is_fractional].min()))
        parts = ratio.limit_denominator(int(_MOST_UNITS)).denominator
        if parts == 1:
            break
        unit /= parts
    return 0.0
