"""The reductions of the minimum feedback arc set, against every order in exact arithmetic."""

import random
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from seqsel.base.csr import csr_from_entries
from seqsel.solvers.presolve.feedback import Reduction

WEIGHTS = {
    "ones": lambda rng: 1,
    "whole": lambda rng: rng.randint(0, 4),
    "real": lambda rng: rng.random(),
    "mixed scales": lambda rng: rng.random() * rng.choice([1e-308, 1e-20, 1, 1e16, 1e100]),
    "subnormal": lambda rng: rng.randint(1, 9) * 5e-324,
}


def matrix(size, arcs):
    tails, heads, weights = np.array(arcs, float).reshape(-1, 3).T
    return csr_from_entries(tails.astype(np.int32), heads.astype(np.int32), weights.copy(), size)


def triples(arcs):
    weights = map(Fraction, arcs.weight.tolist())
    return list(zip(arcs.row_indices().tolist(), arcs.item.tolist(), weights, strict=True))


def loss_of(arcs, order):
    position = {item: place for place, item in enumerate(order)}
    return sum(weight for tail, head, weight in triples(arcs) if position[tail] > position[head])


def brute_force(arcs):
    """The least loss and an order with it, trying every last item of every set."""
    listed = triples(arcs)

    @cache
    def best(items):
        options = []
        for last in items:
            loss, order = best(items - {last})
            broken = sum(weight for tail, head, weight in listed if tail == last and head in items)
            options.append((loss + broken, (*order, last)))
        return min(options, default=(0, ()))

    return best(frozenset(range(len(arcs.start) - 1)))


def check(arcs):
    reduction = Reduction(arcs)
    optimum, _ = brute_force(arcs)
    least, order = brute_force(reduction.arcs)
    error = Fraction(reduction.relative_error)
    forced = Fraction(reduction.forced_loss)
    assert abs(forced + least - optimum) <= error * optimum
    for reduced_order in (order, order[::-1]):
        expanded = reduction.expand(np.array(reduced_order, np.int64)).tolist()
        assert sorted(expanded) == list(range(len(arcs.start) - 1))
        promised = forced + loss_of(reduction.arcs, reduced_order)
        assert abs(loss_of(arcs, expanded) - promised) <= error * promised
    return reduction


@pytest.mark.parametrize(
    ("size", "arcs", "forced"),
    [
        pytest.param(3, [(2, 1, 5), (1, 0, 1), (2, 0, 2)], 0, id="no cycle"),
        pytest.param(2, [(0, 1, 2), (1, 0, 3)], 2, id="two-cycle"),
        pytest.param(2, [(0, 1, 2), (0, 1, 2), (1, 0, 3)], 3, id="parallel arcs"),
        pytest.param(3, [(0, 1, 2), (1, 2, 2), (2, 0, 2)], 2, id="cycle of equal arcs"),
        pytest.param(4, [(0, 1, 4), (1, 2, 1), (2, 3, 3), (3, 0, 2)], 1, id="one in and one out"),
        pytest.param(
            4, [(0, 1, 9), (1, 2, 3), (1, 3, 4), (2, 3, 1), (2, 0, 5), (3, 0, 2)], 5, id="heavy in"
        ),
        pytest.param(
            4, [(1, 0, 9), (2, 1, 3), (3, 1, 4), (3, 2, 1), (0, 2, 5), (0, 3, 2)], 5, id="heavy out"
        ),
    ],
)
def test_each_reduction_settles_its_own_case(size, arcs, forced):
    reduction = check(matrix(size, arcs))
    assert (reduction.size, reduction.forced_loss) == (0, forced)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_reductions_keep_the_least_loss_of_random_graphs(weights):
    rng = random.Random(0)
    for _ in range(60):
        size = rng.randint(2, 8)
        count = rng.randint(size, 3 * size)
        arcs = [(*rng.sample(range(size), 2), WEIGHTS[weights](rng)) for _ in range(count)]
        check(matrix(size, arcs))


def test_a_long_cycle_leaves_its_lightest_arc():
    weights = np.random.default_rng(0).permutation(20_000) + 1
    arcs = matrix(
        len(weights), [(item, (item + 1) % len(weights), w) for item, w in enumerate(weights)]
    )
    reduction = Reduction(arcs)
    assert (reduction.size, reduction.forced_loss) == (0, 1)
    assert loss_of(arcs, reduction.expand(np.zeros(0, np.int64)).tolist()) == 1
