"""An eigenvalue bound for the modular utility, which holds up where the LP spreads its places thinly.

A set x is worth at most x'Ax + b'x, with half of each pair's heavier edge on either side of A. Since x² = x, any
shift d may move from A's diagonal into b. Full sets lie on a plane, of k items or of the budget spent. Once the
largest eigenvalue of A - diag(d) along that plane is at most 0, the worth is concave there, and a tangent bounds it.
`semidefinite` proposes the shift and the tangent's point; the bound is valid whatever it proposes.
"""

import math

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import MODULAR
from seqsel.solvers.bounds.knapsack import Places
from seqsel.solvers.bounds.spectral.semidefinite import Quadratic, propose
from seqsel.solvers.contract import Deadline
from seqsel.solvers.incumbent import Incumbent
from seqsel.solvers.scale_free import ScaleFree

_MOST_ITEMS = 3000  # a dense matrix then takes 72 MB, and its eigenvalues a few seconds
_DEFAULT_SECONDS = (
    0.6  # the effort without a time limit, by the two estimates below and not by the clock
)
_EIGENVALUE_SECONDS = 1.5e-10  # times n³, with room for a slow core: the call cannot be cut short
_STEP_SECONDS = 2e-9  # times n²
_FEWEST_STEPS, _MOST_STEPS = (
    20,
    400,
)  # fewer leave the shift worse than none; more change the fourth digit
_THIN = 0.15  # of all the items or their cost: with less room, the relaxation gains much from negative products
_SIGNED_STEP_SECONDS = 1.5e-8  # times n², for a step that forbids them
_FEWEST_SIGNED_STEPS, _MOST_SIGNED_STEPS = (
    100,
    250,
)  # fewer gain nothing; twice as many gain about a hundredth
_GRACE = 0.02  # seconds: a last step this short is taken even if it is late, since all the work is lost without it
_MARGIN = (
    1e-11  # relative; LAPACK's error is within a small multiple of n × 1e-16 of the matrix's norm
)
_BITS = 20  # the bound is rounded up to these, so that the order in which BLAS adds has no say


def suits(problem: Problem, deadline: Deadline) -> bool:
    instance, size = problem.instance, problem.size
    least_seconds = _EIGENVALUE_SECONDS * size**3 + _FEWEST_STEPS * _STEP_SECONDS * size**2
    if instance.code != MODULAR or size > _MOST_ITEMS or _seconds(deadline) < least_seconds:
        return False
    places = Places(instance)
    has_choice = places.count < len(places.optional) or places.cost.sum() > places.room
    return bool(has_choice and places.count > 1 and len(instance.outgoing.item))


def _seconds(deadline: Deadline) -> float:
    return deadline.left() if deadline.is_set else _DEFAULT_SECONDS


def tighten(best: Incumbent, deadline: Deadline) -> None:
    problem, size = best.problem, best.problem.size
    if best.proven or not suits(problem, deadline):
        return
    scale, reserved = ScaleFree(problem.instance), _EIGENVALUE_SECONDS * size**3
    certain, quadratic = _quadratic(scale.instance, fills_k=len(best.sequence) == problem.k)

    def attempt(steps: int, signed: bool) -> bool:
        stepping = Deadline(max(0.0, deadline.left() - reserved)) if deadline.is_set else deadline
        proposal = propose(quadratic, steps, stepping, scale.scaled(best.bound) - certain, signed)
        if proposal is None or deadline.left() + _GRACE < reserved / 2:
            return False
        fraction, exponent = math.frexp(certain + certified(*proposal))
        best.tighten(scale.true_bound(math.ldexp(math.ceil(fraction * 2**_BITS), exponent - _BITS)))
        return not best.proven

    steps = (
        _MOST_STEPS
        if deadline.is_set
        else int((_DEFAULT_SECONDS - reserved) / (_STEP_SECONDS * size**2))
    )
    if (
        attempt(min(steps, _MOST_STEPS), signed=False)
        and quadratic.room < _THIN * quadratic.cost.sum()
    ):
        steps = int((_seconds(deadline) - reserved) / (_SIGNED_STEP_SECONDS * size**2))
        if steps >= _FEWEST_SIGNED_STEPS:
            attempt(min(steps, _MOST_SIGNED_STEPS), signed=True)


def _quadratic(instance: Instance, fills_k: bool) -> tuple[float, Quadratic]:
    """The required items' worth, and the problem that they leave. Its last variable is the room left unused."""
    size, places = len(instance.base), Places(instance)
    halves = np.zeros((size + 1, size + 1))
    halves[instance.outgoing.row_indices(), instance.outgoing.item] = instance.outgoing.weight / 2
    halves = np.maximum(halves, halves.T)
    with_required, own = halves[places.required].sum(axis=0), np.append(instance.base, 0)
    kept = np.append(places.optional, size)
    # Of k and the budget, the one that seems to bind is kept. Dropping the other can only raise the bound.
    cheapest_first = np.sort(places.cost)
    if cheapest_first[: places.count + 1 if fills_k else None].sum() > places.room > 0:
        # More items never hurt, so some best set has no room for the dearest.
        dearest = cheapest_first[-1]
        cost, room = (
            np.append(places.cost, min(dearest, places.room)) / dearest,
            places.room / dearest,
        )
    else:
        cost, room = np.append(np.ones(len(places.optional)), 0), places.count
    if len(places.required):
        halves = halves[np.ix_(kept, kept)]
    quadratic = Quadratic(pairs=halves, own=(own + 2 * with_required)[kept], cost=cost, room=room)
    return float((own + with_required)[places.required].sum()), quadratic


def certified(quadratic: Quadratic, shift: Floats, point: Floats) -> float:
    """A bound from any shift and any point."""
    pairs, own, cost, room = quadratic
    # The unused room is a fraction, for which x² ≤ x, so its shift must not be negative.
    shift = shift + _largest_on_plane(pairs, shift, cost)
    shift[-1] = max(shift[-1], 0)
    point = point + cost * (room - cost @ point) / (cost @ cost)
    pull = pairs @ point - shift * point
    slope = 2 * pull + own + shift
    magnitude = np.abs(slope).sum() + np.abs(pull).sum() + np.abs(shift).sum()
    return float(_most_on_plane(slope, cost, room) - point @ pull + _MARGIN * magnitude)


def _largest_on_plane(pairs: Floats, shift: Floats, cost: Floats) -> float:
    """No less than the largest eigenvalue of pairs - diag(shift) among the directions that keep the cost."""
    normal, norm = cost / np.linalg.norm(cost), np.linalg.norm(pairs) + np.abs(shift).max()
    # Terms in the normal vanish on the plane. These cancel its coupling, and put its own eigenvalue lowest.
    image = pairs @ normal - shift * normal
    image -= normal * (normal @ image - norm) / 2
    matrix = pairs - np.column_stack([normal, image]) @ np.stack([image, normal])
    matrix[np.diag_indices_from(matrix)] -= shift
    return float(np.linalg.eigvalsh(matrix)[-1] + _MARGIN * norm)


def _most_on_plane(slope: Floats, cost: Floats, room: float) -> float:
    """The fractional knapsack, filled exactly. Any price gives a bound, and the last item's is the best."""
    dear = np.flatnonzero(cost > _MARGIN)
    ratio = slope[dear] / cost[dear]
    order = np.argsort(-ratio)
    price = ratio[order[min(int(cost[dear[order]].cumsum().searchsorted(room)), len(order) - 1)]]
    return float(
        np.maximum(slope - price * cost, 0).sum() + price * room + _MARGIN * abs(price) * room
    )
