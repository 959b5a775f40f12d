"""Outer linearisation: a modular function that lies above a concave utility.

Each head's worth is replaced by a tangent, which is a constant plus a slope for each in-edge. Any
tangents give a valid bound. Our own rule picks, from a grid, the one that is lowest at the
relaxation's current solution. A fit costs a pass over the edges for each point of the grid.
"""

import math

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import kernel
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import marginal, utility_named
from seqsel.solvers.bounds.lagrangian.pairs import LinkedPairs
from seqsel.solvers.bounds.margins import rounding_error
from seqsel.solvers.bounds.quick import credits

# Where a tangent may touch, from a head's base state (0) to its fullest (1).
_TOUCH_POINTS = np.array([0.0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.87, 0.95, 1.0])
# These keep divisors above zero.
_LEAST_FRACTION = 1e-6
_LEAST_DEGREE = 1e-9
_ROUNDINGS_PER_TERM = 4  # in a constant or a slope


class Linearisation:
    def __init__(self, problem: Problem, pairs: LinkedPairs) -> None:
        self._problem = problem
        self._tail = pairs.tail
        self._head = pairs.head
        utility = utility_named(problem.utility)
        self._tangent = utility.tangent
        self._fullest_state, self._most_worth = credits(problem, problem.k - 1)
        _, self._base_worth = credits(problem, 0)
        self._single_gain = np.empty(len(pairs.head))
        _fill_single_gains(problem.instance, pairs.head, self._single_gain)
        # A gain is a difference of two worths, and a head has up to k - 1 of them.
        terms = min(problem.k, int(problem.instance.incoming.lengths().max()) + 1)
        self._margin = rounding_error(self._most_worth.max(), _ROUNDINGS_PER_TERM * terms)
        # Where states have a ceiling, a tangent subtracts them from it, however small they are.
        ceiling = utility.largest_weight if utility.largest_weight < math.inf else 0.0
        self._tangent_margin = rounding_error(ceiling, _ROUNDINGS_PER_TERM)
        self._mean_activity = np.zeros(len(pairs.head))
        self._fits = 0

    def fitted_to(self, fraction: Floats) -> tuple[Floats, Floats]:
        """A constant for each item and a slope for each edge, given how much of each is chosen."""
        size = self._problem.size
        # Averaging over fits keeps the tangents and the relaxation from chasing each other.
        self._fits += 1
        change = self._activity(fraction) - self._mean_activity
        self._mean_activity += change * 2 / (self._fits + 1)
        heights = []
        for point in _TOUCH_POINTS:
            constants, slopes = self._tangents_at(np.full(size, point))
            heights.append(constants + np.bincount(self._head, self._mean_activity * slopes, size))
        constants, slopes = self._tangents_at(_TOUCH_POINTS[np.argmin(heights, axis=0)])
        return constants + self._margin, slopes

    def _activity(self, fraction: Floats) -> Floats:
        """How far each edge is active if its head is chosen, with at most k - 1 into a head."""
        fraction = np.maximum(fraction, _LEAST_FRACTION)
        activity: Floats = np.minimum(1, fraction[self._tail] / fraction[self._head])
        degree = np.maximum(_LEAST_DEGREE, np.bincount(self._head, activity, self._problem.size))
        activity *= np.minimum(1, (self._problem.k - 1) / degree)[self._head]
        return activity

    def _tangents_at(self, point: Floats) -> tuple[Floats, Floats]:
        """At 0, the base's worth plus each edge's single gain. At 1, flat at the most worth."""
        edge_point = point[self._head]
        if self._tangent is None:
            # Any mix of those two bounds is a bound.
            mixed = self._base_worth + point * (self._most_worth - self._base_worth)
            return mixed, (1 - edge_point) * self._single_gain

        instance = self._problem.instance
        state = instance.base + point * (self._fullest_state - instance.base)
        weights = instance.outgoing.weight
        constants, slopes = self._tangent(instance.base, state, self._head, weights)
        constants = np.where(point == 0, self._base_worth, constants + self._tangent_margin)
        constants = np.where(point == 1, self._most_worth, constants)
        # By diminishing returns, no edge adds more than it would alone.
        slopes = np.minimum(slopes, self._single_gain)
        slopes = np.where(edge_point == 0, self._single_gain, slopes)
        return constants, np.where(edge_point == 1, 0.0, slopes)


@kernel
def _fill_single_gains(instance: Instance, heads: Ints, gains: Floats) -> None:
    """What each outgoing edge adds to its head's base."""
    for edge in range(len(heads)):
        base = instance.base[heads[edge]]
        gains[edge] = marginal(instance.code, base, instance.outgoing.weight[edge])
