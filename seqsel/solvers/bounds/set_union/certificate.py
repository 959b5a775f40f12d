"""A bound on a set-union knapsack from any weights and any positive shift.

Let z mark the elements that are left out, scaled down until they cost just the excess over the
capacity. An item that is taken has z = 0 on all of its elements. So if its weights w are positive
only on those, (1 - w'z)² is at least 1 for it, and for any other item at least 0. This is the
second-moment method of Chung and Erdős (1952), with weights.

The sum of profit × (1 - w'z)² is then maximised on the plane of that cost, over the ellipsoid
sum(shift × z × (1 - z)) ≥ 0, which holds the unit cube. That is a trust-region problem. Any
multiplier above its largest eigenvalue bounds it, and a Cholesky factor proves that one is above.
It costs O(items × elements × the fewer of the two).
"""

import math

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.solvers.bounds.set_union.knapsack import SetUnionKnapsack

# Times (items + elements)², it exceeds the relative error of a Gram matrix and its Cholesky factor.
_ROUNDING = 8 * float(np.finfo(np.float64).eps)
_KRYLOV_VECTORS = 48  # they find the largest eigenvalue to a few thousandths
_HEADROOMS = np.geomspace(3e-3, 30, 40)  # of a multiplier over that estimate, relative
_RETRY_FACTORS = (1.0, 1.02, 1.1, 1.5)  # for a multiplier that turns out too small
_CORNER = 1e200  # of the bordered matrix: so large that the last pivot is positive
_TINY = 1e-12  # the shift makes the eigenvalues about 1


def certified_bound(knapsack: SetUnionKnapsack, weights: Floats, shift: Floats) -> float:
    """The most profit that fits, apart from what is granted."""
    rounding = _ROUNDING * sum(weights.shape) ** 2
    root_profit = np.sqrt(knapsack.profit)
    # In the coordinates y = sqrt(shift) × (z - 1/2), the ellipsoid is a ball, and the objective is
    # |residual - matrix × y|².
    stretch = 1 / np.sqrt(shift)
    matrix = np.where(knapsack.uses, weights, np.minimum(weights, 0)) * root_profit[:, None]
    residual = root_profit - matrix.sum(axis=1) / 2
    matrix *= stretch
    ball_radius = math.sqrt(shift.sum()) / 2
    magnitude = np.linalg.norm(root_profit) + np.linalg.norm(matrix) * ball_radius

    # The plane cuts a smaller ball out of it.
    normal = knapsack.cost * stretch
    length = np.linalg.norm(normal)
    normal /= length
    height = (knapsack.cost.sum() / 2 - knapsack.capacity) / length
    across = matrix @ normal
    residual -= height * across
    matrix -= np.outer(across, normal)
    squared_radius = max(ball_radius**2 - height**2, 0) + rounding * ball_radius**2

    maximum = _maximum_on_ball(matrix, residual, squared_radius) * (1 + rounding)
    return float((math.sqrt(maximum) + rounding * magnitude) ** 2)


def _maximum_on_ball(matrix: Floats, residual: Floats, squared_radius: float) -> float:
    """A bound on |residual - matrix × y|², by the smaller of the two Gram matrices."""
    is_wide = matrix.shape[0] < matrix.shape[1]
    gram = matrix @ matrix.T if is_wide else matrix.T @ matrix
    border = residual if is_wide else residual @ matrix

    def dual_value(multiplier: Floats | float, inverse_form: Floats | float) -> Floats:
        """`inverse_form` is border'(multiplier × I - gram)⁻¹border."""
        at_centre = multiplier * inverse_form if is_wide else residual @ residual + inverse_form
        return np.asarray(multiplier * squared_radius + at_centre)

    eigenvalues, components = _ritz_values(gram, border)
    multipliers = max(eigenvalues[-1], _TINY) * (1 + _HEADROOMS)
    estimates = (components**2 / (multipliers[:, None] - eigenvalues)).sum(axis=1)
    promising = float(multipliers[dual_value(multipliers, estimates).argmin()])
    for factor in _RETRY_FACTORS:
        inverse_form = _inverse_form(gram, border, promising * factor)
        if inverse_form < math.inf:
            return float(dual_value(promising * factor, inverse_form))
    return math.inf


def _ritz_values(gram: Floats, border: Floats) -> tuple[Floats, Floats]:
    """Estimates of the eigenvalues, and `border` in their basis, by a block Lanczos method.

    It also starts from a random vector, since `border` is nearly normal to the top eigenvectors.
    """
    size = len(gram)
    if size <= 2 * _KRYLOV_VECTORS:
        values, vectors = np.linalg.eigh(gram)
        return values, border @ vectors
    starts = [border, np.random.default_rng(0).standard_normal(size)]
    basis = np.zeros((_KRYLOV_VECTORS, size))
    images = np.zeros_like(basis)
    for index in range(_KRYLOV_VECTORS):
        vector = starts[index] if index < len(starts) else images[index - len(starts)]
        shortest = _TINY * np.linalg.norm(vector)
        for _ in range(2):  # once leaves too much of the basis in it
            vector = vector - (basis @ vector) @ basis
        length = np.linalg.norm(vector)
        if length > shortest:
            basis[index] = vector / length
            images[index] = gram @ basis[index]
    values, vectors = np.linalg.eigh(basis @ images.T)
    return values, (basis @ border) @ vectors


def _inverse_form(gram: Floats, border: Floats, multiplier: float) -> float:
    """border'(multiplier × I - gram)⁻¹border; infinite unless that matrix is positive definite."""
    size = len(gram)
    bordered = np.empty((size + 1, size + 1))
    np.negative(gram, out=bordered[:size, :size])
    bordered[size, :size] = bordered[:size, size] = border
    bordered[size, size] = _CORNER
    bordered[np.diag_indices(size)] += multiplier
    try:
        solved = np.linalg.cholesky(bordered)[size, :size]
    except np.linalg.LinAlgError:
        return math.inf
    return float(solved @ solved)
