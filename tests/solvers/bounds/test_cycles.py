"""The cycle bound against brute force, and against the same LP written out for HiGHS."""

import math
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from seqsel.base.jit import interpreted
from seqsel.solvers.bounds import cycles
from seqsel.solvers.bounds.cycles import packing
from seqsel.solvers.bounds.cycles.arcs import net_arcs
from seqsel.solvers.contract import Deadline
from tests import literal
from tests.graphs import Case, cases, constrained, random_case, utilities
from tests.incumbents import poor_start


class Listener:
    """An incumbent that keeps the least bound as it is given: a real one would raise it to its own value."""

    proven, value = False, 0.0

    def __init__(self, problem):
        self.problem, self.bound = problem, math.inf

    def tighten(self, bound):
        self.bound = min(self.bound, bound)


def cycle_bound(problem, dense):
    listener = Listener(problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packing, "_DENSE", 0 if dense else math.inf)
        cycles.tighten(listener, Deadline(None))
    return listener.bound


@given(cases(6, acyclic=False), utilities, st.integers(2, 6), st.booleans(), st.data())
def test_the_bound_is_valid_for_any_utility_and_constraints(case, utility, k, dense, data):
    limits = data.draw(constrained(case))
    optimum = literal.optimum(utility, case.weights, case.items, k, **limits)
    assert cycle_bound(poor_start(case, utility, k, **limits).problem, dense) >= optimum - 1e-12


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e99])
@pytest.mark.parametrize("seed", range(4))
def test_rounding_stays_on_the_safe_side(seed, scale, dense):
    case = random_case(seed, 6, 0.6, acyclic=False)
    weights = {edge: scale * weight**8 for edge, weight in case.weights.items()}
    optimum = max(
        sum(Fraction(weights[e]) for e in literal.edges(weights, p))
        for p in permutations(case.items)
    )
    assert (
        cycle_bound(poor_start(Case(weights, case.order), "modular", 6).problem, dense) >= optimum
    )


@pytest.mark.parametrize(("dense", "density"), [(True, 0.9), (True, 0.3), (False, 0.3)])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_comes_close_to_the_lp_with_every_three_cycle(seed, dense, density):
    case = random_case(seed, 16, density, acyclic=False, loops=0)
    arcs = {arc: number for number, arc in enumerate(permutations(case.items, 2))}
    triples = [
        [arcs[a, b], arcs[b, c], arcs[c, a]]
        for a, b, c in permutations(case.items, 3)
        if a < min(b, c)
    ]
    pairs = [[arcs[a, b], arcs[b, a]] for a, b in arcs if a < b]
    upper, equal = (np.eye(len(arcs))[rows].sum(axis=1) for rows in (triples, pairs))
    lp = -linprog(
        [-case.weights.get(a, 0) for a in arcs], upper, [2] * len(upper), equal, [1] * len(equal)
    ).fun
    assert lp - 1e-6 <= cycle_bound(poor_start(case, "modular", 16).problem, dense) <= lp * 1.002


@pytest.mark.parametrize("density", [0.12, 0.9])
def test_plain_python_gives_the_same_prices(density):
    rows = net_arcs(
        poor_start(
            random_case(1, 20 if density < 0.5 else 8, density, False), "modular", 8
        ).problem.instance
    ).rows
    losses = []
    for plain in (True, False):
        with interpreted(plain):
            lp = packing.Packing(rows)
            for _ in range(3):
                lp.improve(Deadline(None))
        losses.append(lp.loss)
    assert losses[0] == losses[1] > 0


def test_it_suits_cyclic_problems_that_take_most_items():
    def suits(acyclic, k):
        return cycles.suits(poor_start(random_case(0, 30, 0.3, acyclic), "modular", k).problem)

    assert suits(False, 30) and suits(False, 27)
    assert not suits(False, 8) and not suits(True, 30)
