"""Hyperedges and skipped picks against brute force."""

import random
from itertools import combinations, permutations

import numpy as np
import pytest

from seqsel import Graph, InputError, select
from seqsel.base.jit import interpreted
from seqsel.problem.constraints import constrain
from seqsel.problem.digraph import Digraph
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.instance import Problem
from seqsel.problem.utilities import UTILITIES
from seqsel.solvers.higher_order.projection import Projection
from tests import literal
from tests.graphs import random_needs


def random_paths(rng, size, longest, count):
    items = [f"v{number}" for number in range(size)]
    weights = {(item,): rng.choice([0, rng.random() / 2]) for item in items}
    return weights | {
        tuple(rng.sample(items, rng.randint(2, longest))): rng.random() for _ in range(count)
    }


def digraph_of_paths(weights):
    labels = [path[0] for path in weights if len(path) == 1]
    numbered = {tuple(map(labels.index, path)): weight for path, weight in weights.items()}
    short, long = (
        [path for path in numbered if (len(path) > 2) == is_long] for is_long in (False, True)
    )
    paths = Hyperedges(
        np.cumsum([0, *map(len, long)]),
        np.array(sum(long, ()), np.int32),
        np.array([numbered[path] for path in long]),
    )
    ends = np.array([(path[0], path[-1]) for path in short])
    return Digraph(
        labels, *ends.T, np.array([numbered[path] for path in short]), paths if long else None
    )


def worth(utility, weights, sequence):
    active = [path for path in weights if tuple(item for item in sequence if item in path) == path]
    return literal.h(
        utility,
        {(path, path[-1]): weights[path] for path in active},
        [(path, path[-1]) for path in active],
    )


def worst(utility, weights, prefix, sequence, skips):
    left = combinations(sequence, max(0, len(sequence) - skips))
    return min(worth(utility, weights, [*prefix, *kept]) for kept in left) - worth(
        utility, weights, prefix
    )


def allowed(items, k, prefix=(), require=(), exclude=(), costs=None, budget=None, needs=None):
    free = [item for item in items if item not in (*prefix, *exclude)]
    for sequence in (each for length in range(1, k + 1) for each in permutations(free, length)):
        fits = costs is None or sum(map(costs.get, sequence)) <= budget
        if fits and set(require) <= set(sequence) and literal.keeps(needs or {}, prefix, sequence):
            yield sequence


def drawn(seed):
    rng = random.Random(seed)
    skips = seed % 3
    weights, items = (
        random_paths(rng, 7, 2 if skips and seed % 2 else 4, 25),
        [f"v{n}" for n in rng.sample(range(7), 7)],
    )
    limits = rng.choice(
        [
            {},
            {"prefix": items[:2], "exclude": items[2:3]},
            {
                "require": items[:1],
                "costs": {item: rng.randint(1, 3) for item in items},
                "budget": 7,
            },
            {"needs": random_needs(seed, items, 0.15), "prefix": items[:1]},
        ]
    )
    return weights, items, list(UTILITIES)[seed % 5], skips, limits


@pytest.mark.parametrize("seed", range(45))
def test_every_solver_against_all_sequences(seed):
    weights, items, utility, skips, limits = drawn(seed)
    graph, prefix = digraph_of_paths(weights), limits.get("prefix", [])
    values = {
        each: worst(utility, weights, prefix, each, skips) for each in allowed(items, 4, **limits)
    }
    optimum = max(values.values())
    with interpreted(False):
        for solver in ("auto", "exact", "search"):
            found = select(Graph(graph), 4, utility, solver, may_skip=skips, **limits)
            assert found.value == pytest.approx(values[tuple(found.sequence)])
            assert found.upper_bound >= optimum - 1e-9 and (found.optimal or solver == "search")
            # The walk takes an item with a chain of needs only step by step.
            assert found.value == pytest.approx(optimum) or (
                solver == "search" and "needs" in limits
            )
            kept = [item for item in found.sequence if item not in found.skipped]
            assert len(found.skipped) == min(skips, len(found.sequence))
            assert worst(utility, weights, prefix, kept, 0) == pytest.approx(found.value)


@pytest.mark.parametrize("seed", range(30))
def test_no_sequence_is_worth_less_in_the_projection(seed):
    weights, items, utility, skips, limits = drawn(seed)
    graph = digraph_of_paths(weights)
    problem = Problem(graph, utility, constrain(graph, 4, may_skip=skips, prefix=items[:1]))
    projection = Projection(problem)
    for sequence in permutations(range(problem.size), 3 + seed % 2):
        value = worst(utility, weights, items[:1], problem.labels(list(sequence)), skips)
        assert problem.value(sequence) == pytest.approx(value, abs=1e-12)
        assert projection.as_bound(projection.problem.value(sequence)) >= value - 1e-12


@pytest.mark.parametrize("skips", [0, 3])
def test_auto_proves_the_order_of_eight_items(skips):
    graph = Graph(digraph_of_paths(random_paths(random.Random(skips), 8, 3, 150)))
    found = select(graph, 8, may_skip=skips)
    searched = select(graph, 8, "modular", "search", may_skip=skips)
    assert found.optimal and 0.97 * found.value <= searched.value <= found.value + 1e-9


def test_both_ways_of_running_kernels_agree():
    graph, found = Graph(digraph_of_paths(random_paths(random.Random(1), 5, 3, 20))), []
    for is_plain in (True, False):
        with interpreted(is_plain):
            found.append(
                [
                    select(graph, 3, "sqrt", solver, may_skip=1).sequence
                    for solver in ("auto", "search")
                ]
            )
    assert found[0] == found[1]


def test_what_cannot_be_done_is_refused():
    graph = Graph.from_edges([(item, item + 1) for item in range(100)])
    for k, options, message in [
        (3, {"may_skip": 3}, "nothing is left"),
        (100, {"may_skip": 3}, "above the limit of 5,000,000"),
        (3, {"may_skip": -1}, "may_skip"),
        (3, {"may_skip": 1, "solver": "omega"}, "does not support skipped picks"),
        (3, {"may_skip": 1, "utility": len}, "built-in utility"),
    ]:
        with pytest.raises(InputError, match=message):
            select(graph, k, **options)
