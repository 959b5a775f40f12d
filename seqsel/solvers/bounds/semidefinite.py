"""A good diagonal shift for the eigenvalue bound, from a low-rank solution of the semidefinite relaxation.

Each item is a unit vector, whose first coordinate runs from -1 (left out) to 1 (chosen). Projected gradient steps
with momentum turn the vectors; the force that then holds each to its sphere is the item's shift.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.compiled import Floats
from seqsel.solvers.contract import Deadline

_RANK = 12  # more coordinates cost time, and change the bound in the third digit
_MOMENTUM = 0.9
_POWER_STEPS = 8  # the spectral radius only sets the length of a step, so a rough one will do
_NEWTON_STEPS = 2  # for the prices, which start from those of the step before
_DAMPING = 0.02  # of the greatest curvature: Newton's steps stay short where nearly every item is decided
_SETTLED = 1e-6  # a step that moves no coordinate further is the last
_SHORTEST = 1e-6  # stands in for a length of zero; the largest weight is 1


class Quadratic(NamedTuple):
    """Maximise x'(pairs)x + own'x, where cost'x = room."""

    pairs: Floats
    own: Floats
    cost: Floats
    room: float


def propose(quadratic: Quadratic, steps: int, deadline: Deadline) -> tuple[Floats, Floats]:
    """A shift for each item, and how much of it the relaxation takes."""
    pairs, own, cost, room = quadratic
    normal, constant = cost / np.linalg.norm(cost), own + pairs.sum(axis=1)
    target = np.zeros(_RANK)
    target[0] = 2 * room - cost.sum()
    vectors: Floats = np.random.default_rng(0).standard_normal((len(own), _RANK))
    inertia = _radius(pairs, normal, vectors[:, 0])
    mean = target[0] / cost.sum()
    vectors *= np.sqrt(max(1 - mean**2, _SHORTEST) / _RANK)
    vectors[:, 0] = mean
    before, prices, shift = vectors, np.zeros_like(vectors[0]), np.zeros_like(own)
    for step in range(steps):
        ahead = vectors + min(_MOMENTUM, step / (step + 3)) * (vectors - before)
        # What the vectors miss of the plane is taken off first: the great eigenvalue across it would magnify it.
        ahead -= np.outer(cost, (cost @ ahead - target) / (cost @ cost))
        force = pairs @ ahead + inertia * ahead
        force[:, 0] += constant
        if step == 0:
            prices = (cost @ force - inertia * target) / (cost @ cost)
        before = vectors
        vectors, length, prices = _onto_spheres(force, cost, target, prices)
        shift = length - inertia
        if deadline.passed() or np.abs(vectors - before).max() < _SETTLED:
            break
    return shift, (1 + vectors[:, 0]) / 2


def _radius(pairs: Floats, normal: Floats, vector: Floats) -> float:
    """About the largest eigenvalue in size, along the plane."""
    length = 1.0
    for _ in range(_POWER_STEPS):
        vector = pairs @ (vector - normal * (normal @ vector)) / length
        vector -= normal * (normal @ vector)
        length = max(float(np.linalg.norm(vector)), _SHORTEST)
    return length


def _onto_spheres(force: Floats, cost: Floats, target: Floats, prices: Floats) -> tuple[Floats, Floats, Floats]:
    """Unit vectors along force - cost × prices, their lengths before, and prices that bring their cost to target."""
    vectors, length = _directions(force, cost, prices)
    for _ in range(_NEWTON_STEPS):
        stiffness, miss = cost * cost / length, cost @ vectors - target
        curvature = (1 + _DAMPING) * stiffness.sum() * np.eye(_RANK) - (vectors.T * stiffness) @ vectors
        # The prices minimise a convex sum. Where Newton's step overshoots, Weiszfeld's shorter one cannot.
        before = length.sum() + target @ prices
        for change in (np.linalg.solve(curvature, miss), miss / stiffness.sum()):
            vectors, length = _directions(force, cost, prices + change)
            if length.sum() + target @ (prices + change) <= before * (1 + np.sign(before) * _SETTLED**2):
                break
        prices = prices + change
    return vectors, length, prices


def _directions(force: Floats, cost: Floats, prices: Floats) -> tuple[Floats, Floats]:
    net = force - cost[:, None] * prices
    length = np.maximum(np.sqrt(np.einsum("ij,ij->i", net, net)), _SHORTEST)
    return net / length[:, None], length
