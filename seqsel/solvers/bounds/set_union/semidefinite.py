"""Good weights and a good shift for `certificate`, from the semidefinite relaxation.

Source: Lovász's theta function (1979), here of the bipartite graph of items and elements, in the
low-rank form of Burer and Monteiro (2003).

An item that is taken and an element that is left out are each a vector, and the two must be
orthogonal if the item uses the element. The weights are the multipliers of those constraints. Each
step moves the elements' vectors up the gradient, and the weights down. Nothing has to converge,
since any proposal gives a valid bound; so float32 will do. A step costs O(items × elements × rank).
"""

import math

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.solvers.bounds.set_union import effort
from seqsel.solvers.bounds.set_union.certificate import certified_bound
from seqsel.solvers.bounds.set_union.knapsack import Restriction, SetUnionKnapsack

_RANK = 32  # with fewer coordinates the weights overfit the vectors, and more gain little
_MOMENTUM = 0.8
# Inertia holds a vector in place. Without it, those of nearly decided elements flip to and fro.
_INERTIA_OF_SHIFT = 0.1
_INERTIA_OF_PRICE = 0.2
_DAMPING = 0.1  # of the greatest curvature: keeps Newton's step short where few vectors can turn

# These three hold at the first step and then fade, so that the vectors and the shift can settle.
_WEIGHT_STEP = 2.0
_MOST_RESCALING = 1.0  # relative, of an item's weights
_NOISE = 1.0  # without it, the vectors lose the rank that shows the weights' weak spots

_LEAST_DOUBT = 0.1  # a decided element gets the noise of one this undecided, or it could not turn
_LEAST_NORM = 1e-3  # of an element's pull, as a share of the mean for its cost
_LEAST_SHIFT = 0.05  # of that norm
_LEAST_SUM = 1e-9  # keeps the first weights finite where nearly everything fits
_TINY = 1e-20  # stands in for a divisor of zero


class Relaxation:
    """`vectors` has a unit row for each element, which starts with -1 if it is used, 1 if not."""

    def __init__(self, knapsack: SetUnionKnapsack) -> None:
        self.knapsack = knapsack
        self.estimate = math.inf  # of the bound that it is heading for
        self.step_seconds = effort.step_seconds(*knapsack.uses.shape)
        self._profit = knapsack.profit.astype(np.float32)
        self._cost = (knapsack.cost / knapsack.cost.max()).astype(np.float32)
        self._uses = knapsack.uses.astype(np.float32)
        self._weights = self._uses * self._cost
        self._steps_taken = 0

        # The plane is cost'vectors = target. At the start, as much of every element is left out.
        first_coordinate = 1 - 2 * knapsack.capacity / float(knapsack.cost.sum())
        self._target = np.zeros(_RANK, np.float32)
        self._target[0] = first_coordinate * self._cost.sum()
        self._random = np.random.default_rng(0)
        self._vectors = self._random.standard_normal((len(self._cost), _RANK), np.float32)
        self._vectors *= math.sqrt((1 - first_coordinate**2) / _RANK)
        self._vectors[:, 0] = first_coordinate
        self._velocity = np.zeros_like(self._vectors)
        self._shift = np.zeros_like(self._cost)
        self._plane_multipliers = np.zeros_like(self._target)
        self._weights /= (self._weights @ (0.5 + self._vectors[:, 0] / 2) + _LEAST_SUM)[:, None]

    def restricted(self, restriction: Restriction) -> "Relaxation":
        """The relaxation of a part of the knapsack, which starts where this one stands."""
        knapsack, items, elements = restriction
        part = Relaxation(knapsack)
        part._weights = self._weights[items].take(elements, axis=1)
        part._vectors = self._vectors[elements]
        part._shift = self._shift[elements]
        cost_ratio = float(knapsack.cost.max() / self.knapsack.cost.max())
        part._plane_multipliers = self._plane_multipliers * cost_ratio
        part._steps_taken = self._steps_taken
        return part

    def bound(self) -> float:
        """A bound on the original problem."""
        bound = float(self.knapsack.profit.sum())
        if np.isfinite(self._weights).all() and np.isfinite(self._shift).all():
            weights = self._weights.astype(np.float64)
            # No shift below the objective's own diagonal could make it concave.
            diagonal = np.einsum("i,ij,ij->j", self.knapsack.profit, weights, weights)
            shift = np.maximum(self._shift, diagonal + _TINY)
            bound = min(bound, certified_bound(self.knapsack, weights, shift))
        return self.knapsack.true_bound(bound)

    def seconds_for(self, steps: int) -> float:
        """An estimate for so many steps and a `bound`."""
        return steps * self.step_seconds + effort.certificate_seconds(*self.knapsack.uses.shape)

    def branching_element(self) -> int:
        """An undecided one that costs much if it is used, and loses much profit if it is not."""
        doubt = 1 - self._vectors[:, 0] ** 2
        return int((doubt * self._cost * (self._profit @ self._uses)).argmax())

    def step(self, progress: float) -> None:
        """`progress` runs from 0 to 1 over a series of steps."""
        # On a few lopsided knapsacks the steps diverge. That only costs the bound.
        with np.errstate(all="ignore"):
            try:
                self._step(progress)
            except np.linalg.LinAlgError:
                self.estimate = math.inf

    def _step(self, progress: float) -> None:
        cost = self._cost
        momentum = min(_MOMENTUM, self._steps_taken / (self._steps_taken + 3))  # Nesterov's
        ahead = self._vectors + momentum * self._velocity
        # Back onto the plane first: the great eigenvalue across it would magnify any distance.
        ahead -= cost[:, None] * ((cost @ ahead - self._target) / (cost @ cost))
        left_out = ahead / 2
        left_out[:, 0] += 0.5

        taken = self._fit_items(left_out, 1 + _MOST_RESCALING * (1 - progress))
        self.estimate = self.knapsack.true_bound(float(self._profit @ taken[:, 0]))
        pull = self._weights.T @ (taken * (-2 * self._profit[:, None]))
        price = cost * abs(self._plane_multipliers[0])
        inertia = _INERTIA_OF_SHIFT * self._shift + _INERTIA_OF_PRICE * price
        pull += ahead * inertia[:, None]
        pull[:, 1:] += self._noise(_NOISE * (1 - progress))
        self._move_elements(pull, inertia)
        if self._steps_taken > 0:
            self._move_weights(taken, left_out, _WEIGHT_STEP * (1 - progress) ** 2)
        self._steps_taken += 1

    def _noise(self, size: float) -> Floats:
        """A random pull, in proportion to how undecided each element is."""
        spread = np.sqrt(np.maximum(1 - self._vectors[:, 0] ** 2, _LEAST_DOUBT) / _RANK)
        uniform = self._random.random((len(spread), _RANK - 1), np.float32) - 0.5
        return uniform * (size * spread * self._shift)[:, None]

    def _fit_items(self, left_out: Floats, most_scale: float) -> Floats:
        """Scale each item's weights to make its vector, which is returned, as short as can be."""
        sums = self._weights @ left_out
        scale = sums[:, 0] / (np.einsum("ij,ij->i", sums, sums) + _TINY)
        scale = scale.clip(1 / most_scale, most_scale)[:, None]
        self._weights *= scale
        taken = sums * -scale
        taken[:, 0] += 1
        return taken

    def _move_elements(self, pull: Floats, inertia: Floats) -> None:
        """Project onto the unit vectors on the plane, by a step of a diagonal Newton method."""
        cost, multipliers = self._cost, self._plane_multipliers
        if self._steps_taken == 0:
            multipliers = cost @ pull / (cost @ cost)
            _, norms = self._normalised(pull, multipliers)
            multipliers -= self._target * (cost @ norms / (cost @ cost) / cost.sum())
        vectors, norms = self._normalised(pull, multipliers)
        curvature = cost * cost / norms
        hessian = (1 + _DAMPING) * curvature.sum() - curvature @ (vectors * vectors)
        multipliers = multipliers + (cost @ vectors - self._target) / hessian
        vectors, norms = self._normalised(pull, multipliers)
        # Adaptive restart: a vector that turns back loses its momentum.
        velocity = vectors - self._vectors
        velocity[np.einsum("ij,ij->i", velocity, self._velocity) < 0] = 0
        self._vectors, self._velocity, self._plane_multipliers = vectors, velocity, multipliers
        self._shift = np.maximum(norms - inertia, _LEAST_SHIFT * norms)

    def _normalised(self, pull: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        reduced = pull - self._cost[:, None] * multipliers
        norms = np.sqrt(np.einsum("ij,ij->i", reduced, reduced) + _TINY)
        norms = np.maximum(norms, self._cost * (_LEAST_NORM * norms.sum() / self._cost.sum()))
        return reduced / norms[:, None], norms

    def _move_weights(self, taken: Floats, left_out: Floats, length: float) -> None:
        """Raise a weight while its item and element overlap. Only one in use may be positive."""
        shifted = left_out * self._shift[:, None]
        curvature = np.linalg.eigvalsh(left_out[:, 1:].T @ shifted[:, 1:])[-1]
        curvature = curvature + self._uses @ (shifted[:, 0] * left_out[:, 0]) + _TINY
        change = (taken * (length / curvature)[:, None]) @ shifted.T
        change *= self._uses
        self._weights += change
