"""The built-in utilities h, and all that the solvers may know about them.

Each is a sum over heads. A head folds the weights of its active edges into a state with `combine`,
starting from 0, and is worth `worth(state)`. `combine` also merges two states, so it must be
associative and commutative, and the resulting set function must be monotone and submodular.

A new utility needs a code, its cases in `combine` and `worth`, and an entry in `UTILITIES`. All
else here is a shortcut whose default is right for any utility. Other modules ask for a property
by name, and compare a code only with `MODULAR`, which has kernels of its own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.errors import unknown
from seqsel.base.jit import helper

MODULAR, COVERAGE, MAX, SQRT, CAPPED = range(5)

_NEARLY_CERTAIN = 1 - 1e-6  # a weight of coverage too near 1 to be divided out again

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


@helper
def keeps_only_heaviest(code: int) -> bool:
    """Whether a head's state is its largest weight, so that lighter edges have no effect."""
    return code == MAX


@helper
def has_uncombine(code: int) -> bool:
    """Whether `uncombine` knows the utility. If not, callers fold the other weights afresh."""
    return code <= CAPPED  # a code that is added later is not among them


@helper
def can_uncombine(code: int, state: float, weight: float) -> bool:
    """Whether `uncombine` recovers the state from before this weight was folded in."""
    if code == MAX:
        return weight < state
    if code == COVERAGE:
        return weight < _NEARLY_CERTAIN
    return has_uncombine(code)


@helper
def uncombine(code: int, state: float, weight: float) -> float:
    """The inverse of `combine`: the state without one of its weights.

    Right if `can_uncombine`, and also if `has_uncombine` and the state holds a heavier weight.
    """
    if code == MAX:
        return state
    remainder = max(0.0, state - weight)  # rounding could make it negative
    if code == COVERAGE:
        return remainder / (1.0 - weight)
    return remainder


# (each weight's group, weights) -> each group's state. Groups are numbered from 0.
GroupFold = Callable[[Ints, Floats], Floats]


def _sum_groups(groups: Ints, weights: Floats) -> Floats:
    states = np.zeros(groups.max() + 1)
    np.add.at(states, groups, weights)
    return states


def _max_groups(groups: Ints, weights: Floats) -> Floats:
    states = np.zeros(groups.max() + 1)
    np.maximum.at(states, groups, weights)
    return states


def _cover_groups(groups: Ints, weights: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        log_missed = np.bincount(groups, np.log1p(-weights))
    return -np.expm1(log_missed) + 0.0  # adding 0.0 turns -0.0 into 0.0


# (base state, level, heads, weights) -> (a constant per head, a slope per edge), such that a head
# is never worth more than its constant plus the slopes of its active edges. It is tightest where
# the head's state is near the level.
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
    keeps_whole_values: bool = False  # whole weights give whole values, so bounds round down
    tangent: Tangent | None = None  # only tightens the upper bound
    vectorised_fold: GroupFold | None = None  # only speeds up `fold_groups`

    def fold_groups(self, groups: Ints, weights: Floats) -> Floats:
        """The state of each group, as if it were a head. `groups` gives each weight's group."""
        if self.vectorised_fold is not None:
            return self.vectorised_fold(groups, weights)
        states = np.zeros(groups.max() + 1)
        for group, weight in zip(groups.tolist(), weights.tolist(), strict=True):
            states[group] = combine(self.code, states[group], weight)
        return states


UTILITIES = {
    "modular": Utility(MODULAR, keeps_whole_values=True, vectorised_fold=_sum_groups),
    "coverage": Utility(
        COVERAGE, largest_weight=1.0, tangent=_coverage_tangent, vectorised_fold=_cover_groups
    ),
    "max": Utility(MAX, keeps_whole_values=True, tangent=_max_tangent, vectorised_fold=_max_groups),
    "sqrt": Utility(SQRT, tangent=_sqrt_tangent, vectorised_fold=_sum_groups),
    "capped": Utility(CAPPED, keeps_whole_values=True, vectorised_fold=_sum_groups),
}


def utility_of(code: int) -> Utility:
    return next(utility for utility in UTILITIES.values() if utility.code == code)


def utility_named(name: object) -> Utility:
    if not isinstance(name, str) or name not in UTILITIES:
        raise unknown("utility", name, UTILITIES)
    return UTILITIES[name]
