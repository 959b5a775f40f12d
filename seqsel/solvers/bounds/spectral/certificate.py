"""A bound from any diagonal shift and any point, by convex reformulation.

Source: Hammer and Rubin (1970) for the shift by an eigenvalue; Billionnet, Elloumi and Plateau's
QCR method (2009) for taking the shift from a semidefinite relaxation.

Since x² = x, any shift d may move from the matrix's diagonal into the linear term. Once the largest
eigenvalue of matrix - diag(d) along the constraint's plane is at most 0, the objective is concave
there, and its tangent at any point bounds it. The eigenvalue costs O(n³).
"""

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.solvers.bounds.spectral.quadratic import QuadraticProgramme

# Relative. LAPACK's error is within a small multiple of n × 1e-16 of the matrix's norm.
_MARGIN = 1e-11


def certified_bound(programme: QuadraticProgramme, shift: Floats, point: Floats) -> float:
    matrix, linear, cost, capacity = programme
    shift = shift + _largest_eigenvalue_on_plane(matrix, shift, cost)
    # The slack is a fraction, for which x² ≤ x, so its shift must not be negative.
    shift[-1] = max(shift[-1], 0)
    on_plane = point + cost * (capacity - cost @ point) / (cost @ cost)
    product = matrix @ on_plane - shift * on_plane
    gradient = 2 * product + linear + shift
    tangent_maximum = _fractional_knapsack(gradient, cost, capacity) - on_plane @ product
    magnitude = np.abs(gradient).sum() + np.abs(product).sum() + np.abs(shift).sum()
    return float(tangent_maximum + _MARGIN * magnitude)


def _largest_eigenvalue_on_plane(matrix: Floats, shift: Floats, cost: Floats) -> float:
    """That of matrix - diag(shift) among the directions that keep the cost, rounded up."""
    normal = cost / np.linalg.norm(cost)
    norm = np.linalg.norm(matrix) + np.abs(shift).max()
    # Deflation, by a rank-two update that vanishes on the plane. It uncouples the normal from the
    # plane, and puts the normal's own eigenvalue lowest.
    update = matrix @ normal - shift * normal
    update -= normal * (normal @ update - norm) / 2
    deflated = matrix - np.column_stack([normal, update]) @ np.stack([update, normal])
    deflated[np.diag_indices_from(deflated)] -= shift
    return float(np.linalg.eigvalsh(deflated)[-1] + _MARGIN * norm)


def _fractional_knapsack(profit: Floats, cost: Floats, capacity: float) -> float:
    """Dantzig's bound, for a knapsack that must be full.

    Any multiplier gives a bound. The best is the ratio of the critical item, the last to go in.
    """
    costly = np.flatnonzero(cost > _MARGIN)
    ratio = profit[costly] / cost[costly]
    best_first = np.argsort(-ratio)
    filled = cost[costly[best_first]].cumsum()
    critical = min(int(filled.searchsorted(capacity)), len(best_first) - 1)
    multiplier = ratio[best_first[critical]]
    bound = np.maximum(profit - multiplier * cost, 0).sum() + multiplier * capacity
    return float(bound + _MARGIN * abs(multiplier) * capacity)
