"""The margin that a bound adds for its own rounding.

Source: the standard model of floating-point arithmetic, with gradual underflow; see Higham,
"Accuracy and Stability of Numerical Algorithms" (2002), chapters 2 and 4.

A sum of terms that are not negative errs by a tiny share of itself, just as a sequence's value
does, and `incumbent.PROOF_GAP` covers that. Where terms cancel, the error follows the largest of
them, however small the result; and where a product underflows, it does not shrink with the terms.
Bounds that subtract or multiply therefore add `rounding_error`.
"""

import math

from seqsel.base.jit import helper
from seqsel.base.primitives import EPSILON

SMALLEST_FLOAT = math.ulp(0.0)  # twice the absolute error of one that underflows


@helper
def rounding_error(largest: float, operations: float) -> float:
    """More than the error of so many operations, none of whose results exceeds `largest`."""
    return operations * (EPSILON * largest + min(largest, SMALLEST_FLOAT))
