"""A Lagrangian bound for any built-in utility: replace each head by a tangent, and bound the modular result."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import kernel
from seqsel.base.primitives import WORK_PER_CALL
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import MODULAR, marginal, utility_named
from seqsel.solvers.bounds.lagrangian.dual import TINY, Pairs, Relaxation, relax, settle
from seqsel.solvers.bounds.lagrangian.prerequisites import Chains
from seqsel.solvers.bounds.quick import credits
from seqsel.solvers.bounds.rounding import offer_rounded
from seqsel.solvers.contract import Deadline
from seqsel.solvers.incumbent import Incumbent
from seqsel.solvers.scale_free import ScaleFree

_STEPS = np.geomspace(0.5, 0.01, 12)  # long steps find the region, and short ones settle in it
_SWEEPS_PER_STEP = 20  # at most; large graphs get as many as the effort pays for
_EFFORT = 40_000_000  # edges times sweeps, which take about a second
_TANGENT_COST = 3  # fitting tangents takes its part of the effort, so the sweeps get less
_FEWEST_TANGENT_SWEEPS = 5  # new tangents are no use unless the loads have time to follow them
# Where a tangent may touch, from a head's base state (0) to its fullest (1).
_LEVELS = np.array([0.0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.87, 0.95, 1.0])


def tighten_bound(best: Incumbent, deadline: Deadline) -> None:
    problem, instance = best.problem, best.problem.instance
    size, linear = problem.size + len(instance.outgoing.item), instance.code == MODULAR
    chains = Chains(instance) if problem.has_needs else None
    size += chains.work if chains else 0
    effort = _EFFORT * deadline.left() if deadline.is_set else max(_EFFORT, len(_STEPS) * size)
    effort /= 1 if linear else _TANGENT_COST
    sweeps = int(min(_SWEEPS_PER_STEP, effort / size / len(_STEPS)))
    if best.proven or sweeps < (1 if linear else _FEWEST_TANGENT_SWEEPS):
        return
    # The search follows the loads, and sweeps magnify any difference in rounding.
    scale = ScaleFree(instance)
    pairs, bonus = (
        Pairs(instance, problem.topological is not None),
        scale.scaled(required_bonus(best)),
    )
    own, weights = scale.instance.base, scale.instance.outgoing.weight
    relaxation = relax(instance, pairs, own + bonus, weights, scale.scaled(best.value))
    tangents = None if linear else _Tangents(problem, pairs)
    if tangents:
        relaxation.presence[best.sequence] = 1
    # Needs are evened out between calls.
    per_call = 1 if chains else max(1, min(sweeps, WORK_PER_CALL // size))
    for step in _STEPS:
        if deadline.passed():
            return
        if tangents:
            own, slopes = tangents.fitted_to(relaxation)
            relaxation.own[0], relaxation.edges.weight[:] = own + bonus, pairs.weights(slopes)
            mean_slope = relaxation.edges.weight.sum() / max(1, len(slopes))
            # Flat tangents have no slopes to give a scale, so the items' own worth sets a floor.
            relaxation.counters.mean_weight = max(own.mean() / 4, mean_slope, TINY)
        for _ in range(sweeps // per_call):
            if chains:
                relaxation.own[0] = own + bonus + chains.gained()
            bound = settle(relaxation, problem.k, instance.budget, per_call, step)
            best.tighten(scale.true_bound(bound - bonus.sum()))
            best.promise = relaxation.load
            if best.proven or deadline.passed():
                return
            if chains:
                chains.even_out(relaxation.load)
        if chains:
            offer_rounded(best, relaxation.load)


def required_bonus(best: Incumbent) -> Floats:
    """Enough extra worth that no relaxation leaves out a required item; bounds subtract it again."""
    return best.problem.instance.required * best.bound


class _Tangents:
    """For each head, the tangent that is lowest where the relaxation expects the head to be."""

    def __init__(self, problem: Problem, pairs: Pairs) -> None:
        self.problem, self.tail, self.head = problem, pairs.tail, pairs.head
        self.tangent = utility_named(problem.utility).tangent
        self.fullest, self.most = credits(problem, problem.k - 1)
        self.least = credits(problem, 0)[1]
        self.alone = np.empty(len(self.head))
        _marginals(problem.instance, self.head, self.alone)
        self.active = np.zeros(len(self.head))
        self.rounds = 0

    def fitted_to(self, relaxation: Relaxation) -> tuple[Floats, Floats]:
        size, presence = self.problem.size, np.maximum(relaxation.presence, 1e-6)
        active = np.minimum(1, presence[self.tail] / presence[self.head])
        neighbours = np.maximum(1e-9, np.bincount(self.head, active, size))
        active *= np.minimum(1, (self.problem.k - 1) / neighbours)[self.head]
        # Averaging over rounds keeps the tangents and the relaxation from chasing each other.
        self.rounds += 1
        self.active += (active - self.active) * 2 / (self.rounds + 1)
        expected = []
        for level in _LEVELS:
            own, slopes = self._at(np.full(size, level))
            expected.append(own + np.bincount(self.head, self.active * slopes, size))
        return self._at(_LEVELS[np.argmin(expected, axis=0)])

    def _at(self, level: Floats) -> tuple[Floats, Floats]:
        instance = self.problem.instance
        if self.tangent is None:
            # Any mix of two bounds is a bound: the sum of single gains, and the most a head can be worth.
            return self.least + level * (self.most - self.least), (
                1 - level[self.head]
            ) * self.alone
        state = instance.base + level * (self.fullest - instance.base)
        own, slopes = self.tangent(instance.base, state, self.head, instance.outgoing.weight)
        # By diminishing returns, no edge adds more than it would alone.
        own = np.where(level == 1, self.most, np.where(level == 0, self.least, own))
        slopes = np.where(level[self.head] == 0, self.alone, np.minimum(slopes, self.alone))
        return own, slopes * (level[self.head] < 1)


@kernel
def _marginals(instance: Instance, heads: Ints, gains: Floats) -> None:
    for edge in range(len(heads)):
        gains[edge] = marginal(
            instance.code, instance.base[heads[edge]], instance.outgoing.weight[edge]
        )
