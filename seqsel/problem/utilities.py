"""The built-in utilities h.

Each is a sum over heads. A head folds the weights of its active edges into a state with `combine`,
starting from 0, and is worth `worth(state)`. `combine` also merges two states.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.errors import unknown
from seqsel.base.jit import helper

MODULAR, COVERAGE, MAX, SQRT, CAPPED = range(5)

EdgeSet = frozenset[tuple[str, str]]
EdgeFunction = Callable[[EdgeSet], float]


@helper
def combine(code: int, state: float, weight: float) -> float:
    if code == COVERAGE:
        return state + weight * (1.0 - state)
    if code == MAX:
        return max(state, weight)
    return state + weight


@helper
def worth(code: int, state: float) -> float:
    if code == SQRT:
        return math.sqrt(state)
    if code == CAPPED:
        return min(state, 1.0)
    return state


@helper
def marginal(code: int, state: float, weight: float) -> float:
    """What one more active edge adds at a head."""
    if code == MODULAR:
        return weight
    if code == COVERAGE:
        return weight * (1.0 - state)
    return worth(code, combine(code, state, weight)) - worth(code, state)


# (base state, level, heads, weights) -> (a constant per head, a slope per edge), such that a head is
# never worth more than its constant plus the slopes of its active edges. Tightest near the level.
Tangent = Callable[[Floats, Floats, Ints, Floats], tuple[Floats, Floats]]


def _coverage_tangent(
    base: Floats, level: Floats, heads: Ints, weights: Floats
) -> tuple[Floats, Floats]:
    missed = np.maximum(1 - level, 1e-9)
    constant = 1 - missed + missed * np.log(missed / np.maximum(1 - base, 1e-9))
    with np.errstate(divide="ignore"):
        return np.maximum(constant, base), -np.log1p(-weights) * missed[heads]


def _max_tangent(
    base: Floats, level: Floats, heads: Ints, weights: Floats
) -> tuple[Floats, Floats]:
    return level, np.maximum(weights - level[heads], 0)


def _sqrt_tangent(
    base: Floats, level: Floats, heads: Ints, weights: Floats
) -> tuple[Floats, Floats]:
    root = np.sqrt(np.maximum(level, 1e-200))
    return root / 2 + base / (2 * root), weights / (2 * root[heads])


@dataclass(frozen=True)
class Utility:
    code: int
    largest_weight: float = math.inf
    tangent: Tangent | None = None  # only tightens the upper bound


UTILITIES = {
    "modular": Utility(MODULAR),
    "coverage": Utility(COVERAGE, largest_weight=1.0, tangent=_coverage_tangent),
    "max": Utility(MAX, tangent=_max_tangent),
    "sqrt": Utility(SQRT, tangent=_sqrt_tangent),
    "capped": Utility(CAPPED),
}


def utility_named(name: object) -> Utility:
    if not isinstance(name, str) or name not in UTILITIES:
        raise unknown("utility", name, UTILITIES)
    return UTILITIES[name]
