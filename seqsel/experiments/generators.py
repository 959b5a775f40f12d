"""Families of random graphs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import offsets
from seqsel.base.jit import kernel
from seqsel.problem.digraph import Digraph
from seqsel.problem.hyperedges import Hyperedges

Point = dict[str, Any]  # one value for each of a generator's keys


def dag(point: Point, rng: np.random.Generator) -> Digraph:
    """The paper's: each item points to `out_degree` random later ones."""
    tails, steps = _distinct_steps(np.arange(point["n"])[::-1], point["out_degree"], rng)
    return _weighted(point, tails, tails + steps, rng)


def cyclic(point: Point, rng: np.random.Generator) -> Digraph:
    """Each item points to `out_degree` random other ones."""
    tails, steps = _distinct_steps(np.full(point["n"], point["n"] - 1), point["out_degree"], rng)
    return _weighted(point, tails, (tails + steps) % point["n"], rng)


def hubs(point: Point, rng: np.random.Generator) -> Digraph:
    """Each item makes `out_degree` draws of a head, item r with a chance in proportion to about 1 / r."""
    n = point["n"]
    tails = np.arange(n).repeat(min(point["out_degree"], n - 1))
    pairs = np.unique(
        tails * n + ((n + 1) ** rng.random(len(tails))).astype(np.int64).clip(1, n) - 1
    )
    pairs = pairs[pairs // n != pairs % n]
    return _weighted(point, pairs // n, pairs % n, rng)


def paths(point: Point, rng: np.random.Generator) -> Digraph:
    """`cyclic`'s pairs, and for each a triple: the pair and then a random third item."""
    n = point["n"]
    if n < 3:
        return cyclic(point, rng)
    firsts, steps = _distinct_steps(np.full(n, n - 1), point["out_degree"], rng)
    others = rng.integers(1, n - 1, len(steps))
    seconds, thirds = (firsts + steps) % n, (firsts + others + (others >= steps)) % n
    triples = Hyperedges(
        start=3 * np.arange(len(steps) + 1),
        item=np.column_stack([firsts, seconds, thirds]).astype(np.int32).ravel(),
        weight=rng.uniform(point["edge_weights"][0], point["edge_weights"][1], len(steps)),
    )
    return _weighted(point, firsts, seconds, rng, triples if len(steps) else None)


def theorem1(point: Point, rng: np.random.Generator) -> Digraph:
    """Figure 4: every item points to v1, whose self-loop lures GREEDY into taking it too early."""
    n = point["n"]
    return Digraph(_labels(n), np.arange(n), np.zeros(n, np.int32), np.r_[2.0, np.ones(n - 1)])


@dataclass(frozen=True)
class Generator:
    make: Callable[[Point, np.random.Generator], Digraph] | None  # None: the graphs come from files
    needs: tuple[str, ...]
    may_have: tuple[str, ...] = ()
    makes_hyperedges: bool = False


_RANDOM = ("n", "k", "out_degree"), ("edge_weights", "loop_weights")
GENERATORS = {
    "dag": Generator(dag, *_RANDOM),
    "cyclic": Generator(cyclic, *_RANDOM),
    "hubs": Generator(hubs, *_RANDOM),
    "paths": Generator(paths, *_RANDOM, makes_hyperedges=True),
    "theorem1": Generator(theorem1, ("n",), ("k",)),
    "file": Generator(None, ("graph", "k")),
}


@lru_cache(maxsize=1)
def _labels(n: int) -> list[str]:
    return [f"v{number}" for number in range(1, n + 1)]


def _weighted(
    point: Point,
    tails: Ints,
    heads: Ints,
    rng: np.random.Generator,
    longer: Hyperedges | None = None,
) -> Digraph:
    items = np.arange(point["n"])
    (edge_low, edge_high), (loop_low, loop_high) = point["edge_weights"], point["loop_weights"]
    weights = (
        rng.uniform(edge_low, edge_high, len(tails)),
        rng.uniform(loop_low, loop_high, len(items)),
    )
    tails, heads = np.concatenate([tails, items]), np.concatenate([heads, items])
    return Digraph(_labels(len(items)), tails, heads, np.concatenate(weights), longer)


def _distinct_steps(choices: Ints, count: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """For each item, up to `count` distinct numbers from 1 to `choices[item]`, as (item, number) arrays."""
    counts = np.minimum(choices, count)
    start = offsets(counts)
    steps = np.empty(start[-1], np.int64)
    _floyd_sample(
        choices.copy(), start, rng.random(len(steps)), np.full(len(choices) + 1, -1), steps
    )
    return np.arange(len(choices)).repeat(counts), steps


@kernel
def _floyd_sample(choices: Ints, start: Ints, uniform: Floats, taken_by: Ints, steps: Ints) -> None:
    for item in range(len(choices)):
        for edge in range(start[item], start[item + 1]):
            limit = choices[item] - (start[item + 1] - 1 - edge)
            drawn = 1 + int(uniform[edge] * limit)
            steps[edge] = limit if taken_by[drawn] == item else drawn
            taken_by[steps[edge]] = item
