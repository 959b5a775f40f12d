"""Random graphs for the tests."""

import random
from typing import NamedTuple

from hypothesis import strategies as st

from seqsel import Graph
from seqsel.problem.utilities import UTILITIES
from tests import literal

utilities = st.sampled_from(sorted(UTILITIES))


class Case(NamedTuple):
    weights: dict  # by edge or hyperedge, a tuple of items
    order: list  # topological, if the graph is acyclic

    @property
    def graph(self):
        if any(len(edge) > 2 for edge in self.weights):
            return Graph.from_paths(self.weights.items())
        return Graph.from_edges([(*edge, weight) for edge, weight in self.weights.items()])

    @property
    def items(self):
        return list(dict.fromkeys(item for edge in self.weights for item in edge))

    def gain(self, utility, prefix, sequence):
        """What `sequence` adds to `prefix`, by the literal definition."""
        before = literal.f(utility, self.weights, prefix)
        return literal.f(utility, self.weights, [*prefix, *sequence]) - before


def random_case(seed, size, density, acyclic, ties=False, loops=0.7):
    rng = random.Random(seed)
    order = [f"v{number}" for number in rng.sample(range(size), size)]
    pairs = [
        (a, b)
        for i, a in enumerate(order)
        for j, b in enumerate(order)
        if i < j or (i > j and not acyclic)
    ]
    chosen = [pair for pair in pairs if rng.random() < density]
    chosen += [(a, a) for a in order if rng.random() < loops]
    rng.shuffle(chosen)
    draw = (lambda: rng.choice([0, 0.25, 0.5, 0.5, 1])) if ties else rng.random
    weights = {edge: draw() for edge in chosen or [(order[0], order[0])]}
    return Case(weights, [item for item in order if any(item in edge for edge in weights)])


def cases(largest=7, acyclic=None):
    return st.builds(
        random_case,
        st.integers(0, 10**6),
        st.integers(2, largest),
        st.sampled_from([0.15, 0.4, 0.9]),
        st.booleans() if acyclic is None else st.just(acyclic),
        st.booleans(),
        st.sampled_from([0.0, 0.6, 1.0]),
    )


def with_hyperedges(case, seed, count):
    rng = random.Random(seed)
    padded = list(dict.fromkeys([*case.items, "x", "y", "z"]))
    items = padded[: max(4, len(case.items))]  # enough for a path of four
    paths = [tuple(rng.sample(items, rng.choice([3, 3, 4]))) for _ in range(count)]
    weights = {path: rng.choice([0, 0.5, 1, rng.random(), rng.random()]) for path in paths}
    return Case(case.weights | weights, [])


def hyperedge_cases(largest=7):
    return st.builds(
        with_hyperedges, cases(largest), st.integers(0, 10**6), st.sampled_from([1, 6, 40])
    )


@st.composite
def constrained(draw, case, require=True, budget=True):
    """Keyword arguments for `select` that leave something to choose; k must be at least 2."""
    items = draw(st.permutations(case.items))
    prefix = items[: draw(st.integers(0, min(2, len(items) - 1)))]
    rest = items[len(prefix) :]
    exclude = rest[: draw(st.integers(0, min(1, len(rest) - 1)))]
    rest = rest[len(exclude) :]
    limits = {"prefix": prefix, "exclude": exclude}
    if require:
        limits["require"] = rest[: draw(st.integers(0, 2))]
    if budget and draw(st.booleans()):
        limits["costs"] = {item: draw(st.integers(0, 4)) for item in items}
        must_fit = limits.get("require") or rest[:1]
        slack = draw(st.integers(0, 5))
        limits["budget"] = sum(limits["costs"][item] for item in must_fit) + slack
    return limits


def random_needs(seed, items, density):
    """Needs without a cycle, in an order that has nothing to do with the edges'."""
    rng = random.Random(seed)
    order = rng.sample(items, len(items))
    return {
        item: [other for other in order[:place] if rng.random() < density]
        for place, item in enumerate(order)
    }
