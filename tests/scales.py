"""Random problems at every scale of weights and costs that is accepted, and their exact optima.

Only a few items have weights, so brute force is quick. Any number of worthless items can be added,
which takes a problem past the sizes at which one method gives way to another.
"""

import math
import random
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

from tests import literal
from tests.graphs import Case, random_case, random_needs, with_hyperedges

# Each maps (a weight below 1, a random generator) to a weight.
SCALES = {
    "ordinary": lambda weight, rng: weight,
    "zero": lambda weight, rng: 0.0,
    "subnormal": lambda weight, rng: round(weight * 20) * 5e-324,
    "1e-305": lambda weight, rng: weight * 1e-305,
    "1e-9": lambda weight, rng: weight * 1e-9,
    "whole": lambda weight, rng: float(round(weight * 9)),
    "large whole": lambda weight, rng: 10.0 ** rng.choice([8, 8, 15]) + round(weight * 9),
    "1e100": lambda weight, rng: weight * 1e100,
    "mixed": lambda weight, rng: weight * 10.0 ** rng.choice([-320, -300, -17, -8, 0, 0, 17, 100]),
    "one huge edge": lambda weight, rng: weight,
    "one edge above tiny ones": lambda weight, rng: weight * 1e-305,
}
_COST_UNITS = [1, 1, 1, 0, 2.0**-1070, 2.0**-997, 2.0**-60, 2.0**60, 2.0**997]  # sums are exact

_WORTH = {
    "modular": math.fsum,
    "coverage": lambda weights: float(1 - math.prod(1 - Fraction(each) for each in weights)),
    "max": max,
    "sqrt": lambda weights: math.sqrt(math.fsum(weights)),
    "capped": lambda weights: min(1, math.fsum(weights)),
}


class ScaledProblem(NamedTuple):
    case: Case
    core: list  # the items that have weights
    utility: str
    k: int
    limits: dict  # keyword arguments for `select`

    def is_allowed(self, sequence):
        costs = self.limits.get("costs")
        spent = math.fsum(costs[item] for item in sequence) if costs else 0
        return (
            len(set(sequence)) == len(sequence) <= self.k
            and set(self.limits["require"]) <= set(sequence)
            and spent <= self.limits.get("budget", 0) * (1 + 2e-12)
            and literal.keeps(self.limits.get("needs", {}), [], sequence)
        )

    def value(self, sequence):
        if self.limits.get("may_skip") and sequence:
            return min(
                self._whole_value([item for item in sequence if item != skipped])
                for skipped in sequence
            )
        return self._whole_value(sequence)

    def _whole_value(self, sequence):
        into = {}
        for edge in literal.edges(self.case.weights, sequence):
            into.setdefault(edge[-1], []).append(self.case.weights[edge])
        return math.fsum(map(_WORTH[self.utility], into.values()))

    def optimum(self):
        lengths = range(self.k + 1)
        sequences = (each for length in lengths for each in permutations(self.core, length))
        return max(self.value(each) for each in sequences if self.is_allowed(each))

    def check(self, sequence, bound, is_proven):
        """The sequence is allowed, the bound is valid, and a proof is true."""
        nearly_optimum = self.optimum() * (1 - 3e-10)
        assert self.is_allowed(sequence)
        assert bound >= nearly_optimum
        assert not is_proven or self.value(sequence) >= nearly_optimum


def scaled_problem(seed, scale, utility, padding=0, hyperedges=0, size=6):
    rng = random.Random(f"{seed} {scale}")
    acyclic, ties = rng.random() < 0.4, rng.random() < 0.3
    case = random_case(rng.random(), size, rng.choice([0.4, 0.9]), acyclic, ties, loops=1)
    if hyperedges:
        case = with_hyperedges(case, seed, hyperedges)
    core = case.items
    weights = {edge: SCALES[scale](weight, rng) for edge, weight in case.weights.items()}
    k = rng.choice([2, 3, 3, 4])
    limits = _random_limits(rng, core, k)
    if scale.startswith("one"):
        # The limits often leave it unusable.
        others = [item for item in core if item not in limits["require"]]
        edge = tuple(rng.sample(others, 2))
        weights[edge] = rng.choice([1.0, 1e13, 1e16, 1e20, 1e100])
    if utility == "coverage":
        weights = {edge: min(1.0, weight) for edge, weight in weights.items()}
    worthless = [f"p{number}" for number in range(padding)]
    # Joined to an item of the core, so that the presolve keeps them.
    weights |= {(item, core[0]): 0.0 for item in worthless}
    if "costs" in limits:
        limits["costs"] |= dict.fromkeys(worthless, min(limits["costs"].values()))
    return ScaledProblem(Case(weights, []), core, utility, k, limits)


def _random_limits(rng, items, k):
    """Required items, needs and a budget, under which some sequence is allowed."""
    first = rng.sample(items, k)
    limits = {"require": first[: rng.choice([0, 0, 1, k - 2, k - 1])]}
    if rng.random() < 0.5:
        needs = random_needs(rng.random(), items, 0.3)
        limits["needs"] = {item: needs[item] for item in items if item not in first}
    if rng.random() < 0.5:
        unit = rng.choice(_COST_UNITS)
        costs = {item: rng.randint(0, 4) * unit for item in items}
        costs[rng.choice(items)] = rng.choice([0, unit, min(unit, 1e-300)])
        must_fit = math.fsum(costs[item] for item in limits["require"] or first[:1])
        limits |= {"costs": costs, "budget": must_fit + rng.randint(0, 5) * unit}
    return limits
