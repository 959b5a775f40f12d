"""A good diagonal shift for the eigenvalue bound, from a low-rank solution of the semidefinite relaxation.

Each item is a unit vector, whose first coordinate runs from -1 (left out) to 1 (chosen). Projected gradient steps
with momentum turn the vectors; the force that then holds each to its sphere is the item's shift.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.solvers.contract import Deadline

_RANK = 12  # more coordinates cost time, and change the bound in the third digit
_SIGNED_RANK = 32  # products that keep their sign need more room
_MOMENTUM = 0.9
_STEPS_UNSIGNED = 30  # signs are enforced once the vectors have found their region
_STEPS_PER_REVIEW = 16  # the vectors need this many to follow a change of multipliers
_PENALTY = 0.25  # of the spectral radius: the most that a step's penalty adds to it; more makes the steps swing
_ON_PLANE = 1e-3  # of the room
_POWER_STEPS = 8  # the spectral radius only sets the length of a step, so a rough one will do
_NEWTON_STEPS = 2  # for the prices, which start from those of the step before
_DAMPING = (
    0.02  # of the greatest curvature: Newton's steps stay short where nearly every item is decided
)
_SETTLED = 1e-6  # a step that moves no coordinate further is the last
_SHORTEST = 1e-6  # stands in for a length of zero; the largest weight is 1


class Quadratic(NamedTuple):
    """Maximise x'(pairs)x + own'x, where cost'x = room."""

    pairs: Floats
    own: Floats
    cost: Floats
    room: float


class Proposal(NamedTuple):
    quadratic: Quadratic  # values no set lower than the one given
    shift: Floats
    point: Floats  # how much of each item the relaxation takes


def propose(
    given: Quadratic, steps: int, deadline: Deadline, ceiling: float, signed: bool
) -> Proposal | None:
    """None if the relaxation is worth more than `ceiling`. If `signed`, no two items' product may be negative."""
    pairs, own, cost, room = given
    vectors, target = _start(given, _SIGNED_RANK if signed else _RANK)
    inertia = _radius(pairs, cost / np.linalg.norm(cost), vectors[:, 1])
    before, prices, shift = vectors, np.zeros_like(target), np.zeros_like(own)
    constant, raised = (
        own + pairs.sum(axis=1),
        np.zeros_like(pairs, shape=pairs.shape if signed else 0),
    )
    for step in range(steps):
        ahead = vectors + min(_MOMENTUM, step / (step + 3)) * (vectors - before)
        # What the vectors miss of the plane is taken off first: the great eigenvalue across it would magnify it.
        ahead -= np.outer(cost, (cost @ ahead - target) / (cost @ cost))
        if signed and step >= _STEPS_UNSIGNED:
            trial = _raised_further(raised, ahead, inertia)
            raised = trial if step % _STEPS_PER_REVIEW == 0 else raised
            pairs = given.pairs + trial
            constant = own + pairs.sum(axis=1)
        force = pairs @ ahead + inertia * ahead
        force[:, 0] += constant
        if step == 0:
            prices = (cost @ force - inertia * target) / (cost @ cost)
        before = vectors
        vectors, length, prices = _onto_spheres(force, cost, target, prices)
        shift = length - inertia
        if deadline.passed() or np.abs(vectors - before).max() < _SETTLED:
            break
        if (
            not signed
            and step
            and step % _STEPS_PER_REVIEW == 0
            and _worth(given, vectors, target) > ceiling
        ):
            return None
    return Proposal(quadratic=given._replace(pairs=pairs), shift=shift, point=_parts(vectors)[:, 0])


def _start(quadratic: Quadratic, rank: int) -> tuple[Floats, Floats]:
    """Vectors that take as much of every item, and the sum of cost × vector that fills the room."""
    target, total = np.zeros(rank), quadratic.cost.sum()
    target[0] = 2 * quadratic.room - total
    vectors = np.random.default_rng(0).standard_normal((len(quadratic.own), rank))
    vectors *= np.sqrt(max(1 - (target[0] / total) ** 2, _SHORTEST) / rank)
    vectors[:, 0] = target[0] / total
    return vectors, target


def _parts(vectors: Floats) -> Floats:
    """Rows whose products stand for x[i] × x[j], and whose first coordinates for x."""
    parts = vectors / 2
    parts[:, 0] += 0.5
    return parts


def _worth(quadratic: Quadratic, vectors: Floats, target: Floats) -> float:
    """Vectors that are off the plane show nothing, and count as worthless."""
    if np.linalg.norm(quadratic.cost @ vectors - target) > _ON_PLANE * quadratic.room:
        return 0.0
    parts = _parts(vectors)
    return float(np.vdot(parts, quadratic.pairs @ parts) + quadratic.own @ parts[:, 0])


def _raised_further(raised: Floats, vectors: Floats, inertia: float) -> Floats:
    """The method of multipliers: a pair's weight rises while its product is negative, which lowers no set's worth."""
    parts = _parts(vectors)
    spread = np.linalg.eigvalsh(parts[:, 1:].T @ parts[:, 1:])[-1]
    trial = raised - (parts @ parts.T) * (_PENALTY * inertia / max(spread, _SHORTEST))
    return np.maximum(trial, 0, out=trial)


def _radius(pairs: Floats, normal: Floats, vector: Floats) -> float:
    """About the largest eigenvalue in size, along the plane."""
    length = 1.0
    for _ in range(_POWER_STEPS):
        vector = pairs @ (vector - normal * (normal @ vector)) / length
        vector -= normal * (normal @ vector)
        length = max(float(np.linalg.norm(vector)), _SHORTEST)
    return length


def _onto_spheres(
    force: Floats, cost: Floats, target: Floats, prices: Floats
) -> tuple[Floats, Floats, Floats]:
    """Unit vectors along force - cost × prices, their lengths before, and prices that bring their cost to target."""
    vectors, length = _directions(force, cost, prices)
    for _ in range(_NEWTON_STEPS):
        stiffness, miss = cost * cost / length, cost @ vectors - target
        curvature = (1 + _DAMPING) * stiffness.sum() * np.eye(len(target)) - (
            vectors.T * stiffness
        ) @ vectors
        # The prices minimise a convex sum. Where Newton's step overshoots, Weiszfeld's shorter one cannot.
        before = length.sum() + target @ prices
        for change in (np.linalg.solve(curvature, miss), miss / stiffness.sum()):
            vectors, length = _directions(force, cost, prices + change)
            if length.sum() + target @ (prices + change) <= before * (
                1 + np.sign(before) * _SETTLED**2
            ):
                break
        prices = prices + change
    return vectors, length, prices


def _directions(force: Floats, cost: Floats, prices: Floats) -> tuple[Floats, Floats]:
    net = force - cost[:, None] * prices
    length = np.maximum(np.sqrt(np.einsum("ij,ij->i", net, net)), _SHORTEST)
    return net / length[:, None], length
