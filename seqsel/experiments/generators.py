"""Families of random graphs.

Neighbours are sampled without replacement by Floyd's algorithm (Bentley and Floyd, "Programming
pearls: a sample of brilliance", CACM 1987), which takes one draw an edge. The order of the draws is
part of every published result, so it must not change.
"""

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

THEOREM1_LOOP_WEIGHT = 2


def dag(point: Point, rng: np.random.Generator) -> Digraph:
    """The paper's: each item points to `out_degree` random later ones."""
    later_items = np.arange(point["n"] - 1, -1, -1)
    tails, steps = _distinct_steps(later_items, point["out_degree"], rng)
    return _weighted(point, tails, tails + steps, rng)


def cyclic(point: Point, rng: np.random.Generator) -> Digraph:
    """Each item points to `out_degree` random other ones."""
    n = point["n"]
    tails, steps = _distinct_steps(np.full(n, n - 1), point["out_degree"], rng)
    return _weighted(point, tails, (tails + steps) % n, rng)


def hubs(point: Point, rng: np.random.Generator) -> Digraph:
    """Each item draws `out_degree` heads by Zipf's law: rank r has a chance of about 1 / r."""
    n = point["n"]
    tails = np.arange(n).repeat(min(point["out_degree"], n - 1))
    log_uniform = (n + 1) ** rng.random(len(tails))
    heads = log_uniform.astype(np.int64).clip(1, n) - 1
    tails, heads = np.divmod(np.unique(tails * n + heads), n)  # each edge once
    is_edge = tails != heads
    return _weighted(point, tails[is_edge], heads[is_edge], rng)


def paths(point: Point, rng: np.random.Generator) -> Digraph:
    """`cyclic`'s pairs, and for each a triple: the pair and then a random third item."""
    n = point["n"]
    if n < 3:
        return cyclic(point, rng)
    firsts, steps = _distinct_steps(np.full(n, n - 1), point["out_degree"], rng)
    third_steps = rng.integers(1, n - 1, len(steps))
    third_steps += third_steps >= steps  # passes over the second item
    seconds = (firsts + steps) % n
    thirds = (firsts + third_steps) % n
    triples = Hyperedges(
        start=3 * np.arange(len(steps) + 1),
        item=np.column_stack([firsts, seconds, thirds]).astype(np.int32).ravel(),
        weight=rng.uniform(point["edge_weights"][0], point["edge_weights"][1], len(steps)),
    )
    return _weighted(point, firsts, seconds, rng, triples if len(steps) else None)


def theorem1(point: Point, rng: np.random.Generator) -> Digraph:
    """Figure 4: every item points to v1, whose self-loop lures GREEDY into taking it too early."""
    n = point["n"]
    weights = np.ones(n)
    weights[0] = THEOREM1_LOOP_WEIGHT
    return Digraph(_labels(n), np.arange(n), np.zeros(n, np.int32), weights)


@dataclass(frozen=True)
class Generator:
    make: Callable[[Point, np.random.Generator], Digraph] | None  # None: the graphs come from files
    required_keys: tuple[str, ...]
    optional_keys: tuple[str, ...] = ()
    makes_hyperedges: bool = False


_SIZE_KEYS = ("n", "k", "out_degree")
WEIGHT_KEYS = ("edge_weights", "loop_weights")
GENERATORS = {
    "dag": Generator(dag, _SIZE_KEYS, WEIGHT_KEYS),
    "cyclic": Generator(cyclic, _SIZE_KEYS, WEIGHT_KEYS),
    "hubs": Generator(hubs, _SIZE_KEYS, WEIGHT_KEYS),
    "paths": Generator(paths, _SIZE_KEYS, WEIGHT_KEYS, makes_hyperedges=True),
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
    hyperedges: Hyperedges | None = None,
) -> Digraph:
    """The graph of these edges and a self-loop on every item, with uniform random weights."""
    items = np.arange(point["n"])
    edge_low, edge_high = point["edge_weights"]
    loop_low, loop_high = point["loop_weights"]
    edge_weights = rng.uniform(edge_low, edge_high, len(tails))
    loop_weights = rng.uniform(loop_low, loop_high, len(items))
    return Digraph(
        _labels(len(items)),
        np.concatenate([tails, items]),
        np.concatenate([heads, items]),
        np.concatenate([edge_weights, loop_weights]),
        hyperedges,
    )


def _distinct_steps(choices: Ints, count: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Up to `count` distinct steps from 1 to `choices[item]` for each item, as (items, steps)."""
    counts = np.minimum(choices, count)
    start = offsets(counts)
    steps = np.empty(start[-1], np.int64)
    taken_by = np.full(len(choices) + 1, -1)
    _floyd_sample(choices, start, rng.random(len(steps)), taken_by, steps)
    return np.arange(len(choices)).repeat(counts), steps


@kernel
def _floyd_sample(choices: Ints, start: Ints, uniform: Floats, taken_by: Ints, steps: Ints) -> None:
    """`taken_by[step]` is the last item that took the step, so it needs no clearing."""
    for item in range(len(choices)):
        for edge in range(start[item], start[item + 1]):
            draws_left = start[item + 1] - 1 - edge
            limit = choices[item] - draws_left
            drawn = 1 + int(uniform[edge] * limit)
            steps[edge] = limit if taken_by[drawn] == item else drawn
            taken_by[steps[edge]] = item
