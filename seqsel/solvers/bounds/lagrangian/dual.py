"""The Lagrangian dual of the modular problem's LP relaxation.

Split each edge's weight between its two ends. An item's load is its own worth plus its shares, and the
k largest loads bound the optimum. An item has at most k - 1 chosen neighbours, so it may instead take a
toll off all its edges and add k - 1 tolls to its load. A budget enters through a price on cost. Any
split, tolls and price give a valid bound: evening out the loads only makes it tight.
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR, find_entry
from seqsel.base.jit import Record, helper, kernel, record
from seqsel.base.primitives import nth_largest
from seqsel.problem.instance import Instance

# Of the mean edge weight: how far below the k-th load an item still counts as partly chosen.
_SOFTNESS = 0.15
_STEEPEST = 60.0  # keeps exp() finite, and every presence above zero
TINY = 1e-300  # stands in for zero where it would divide


class SplitEdges(NamedTuple):
    tail: Ints
    head: Ints
    weight: Floats
    to_tail: Floats  # the tail's fraction of what the tolls leave


class Relaxation(NamedTuple):
    """Row d of `own`, `toll` and `price` belongs to level d of a branch and bound; 0 is the root."""

    edges: SplitEdges
    free: Ints
    cost: Floats
    own: Floats
    toll: Floats
    price: Floats
    load: Floats
    presence: Floats  # the LP's x, up to a factor
    degree: Floats  # the LP's sum of y at the item, up to the same factor
    scratch: Floats
    counters: Record  # `cutoff` is the k-th largest load


class Pairs:
    """The pairs of items that an edge joins. Of two opposite edges, only the heavier can count."""

    def __init__(self, instance: Instance, acyclic: bool) -> None:
        self.tail, self.head = instance.outgoing.row_indices(), instance.outgoing.item
        self.opposite = self.kept = np.arange(len(self.tail))
        if not acyclic:
            self.opposite = self.kept.copy()
            _find_opposites(instance.outgoing, self.tail, self.opposite)
            self.kept = np.flatnonzero(self.opposite >= self.kept)

    def weights(self, per_edge: Floats) -> Floats:
        return np.maximum(per_edge[self.kept], per_edge[self.opposite[self.kept]])


@kernel
def _find_opposites(outgoing: CSR, tails: Ints, opposite: Ints) -> None:
    for edge in range(len(tails)):
        entry = find_entry(outgoing, outgoing.item[edge], tails[edge])
        if entry >= 0:
            opposite[edge] = entry


def relax(
    instance: Instance, pairs: Pairs, own: Floats, per_edge: Floats, value: float, levels: int = 1
) -> Relaxation:
    size, weight = len(own), pairs.weights(per_edge)
    price = value / instance.budget / 2 if instance.budget > 0 else 0.0
    return Relaxation(
        edges=SplitEdges(
            tail=pairs.tail[pairs.kept],
            head=pairs.head[pairs.kept],
            weight=weight,
            to_tail=np.full(len(weight), 0.5),
        ),
        free=np.arange(size),
        cost=instance.cost,
        own=own[None].repeat(levels, 0),
        toll=np.zeros((levels, size)),
        price=np.full(levels, price),
        load=np.zeros(size),
        presence=np.zeros(size),
        degree=np.zeros(size),
        scratch=np.zeros(size),
        counters=record(
            mean_weight=float(max(weight.mean() if len(weight) else 0.0, TINY)), cutoff=0.0
        ),
    )


@helper
def sweep(
    relaxation: Relaxation,
    level: int,
    items: int,
    edges: int,
    places: int,
    room: float,
    step: float,
) -> float:
    """One round over the first `items` free items and `edges` edges. Returns the bound of its loads."""
    tail, head, weight, to_tail = relaxation.edges
    load, toll, price = relaxation.load, relaxation.toll[level], relaxation.price[level]
    for item in relaxation.free[:items]:
        load[item] = (
            relaxation.own[level, item] + (places - 1) * toll[item] - price * relaxation.cost[item]
        )
    if places == 1:
        edges = 0
    for edge in range(edges):
        rest = max(0.0, weight[edge] - toll[tail[edge]] - toll[head[edge]])
        load[tail[edge]] += rest * to_tail[edge]
        load[head[edge]] += rest * (1 - to_tail[edge])
    for edge in range(edges):
        rest = max(TINY, weight[edge] - toll[tail[edge]] - toll[head[edge]])
        even = min(
            1.0, max(0.0, to_tail[edge] + (load[head[edge]] - load[tail[edge]]) / (2 * rest))
        )
        load[tail[edge]] += (even - to_tail[edge]) * rest
        load[head[edge]] -= (even - to_tail[edge]) * rest
        to_tail[edge] = even
    for place in range(items):
        relaxation.scratch[place] = load[relaxation.free[place]]
    cutoff = max(0.0, nth_largest(relaxation.scratch, items, places)) if places <= items else 0.0
    relaxation.counters.cutoff = cutoff
    bound = price * room if price else 0.0
    for place in range(min(places, items)):
        bound += max(0.0, relaxation.scratch[place])
    _adjust(relaxation, level, items, edges, places, room, step)
    return bound


@helper
def _adjust(
    relaxation: Relaxation,
    level: int,
    items: int,
    edges: int,
    places: int,
    room: float,
    step: float,
) -> None:
    """A subgradient step: tolls rise where too many neighbours are present, the price where cost overruns."""
    presence, degree, toll = relaxation.presence, relaxation.degree, relaxation.toll[level]
    mean_weight, cutoff = relaxation.counters.mean_weight, relaxation.counters.cutoff
    spent, present = 0.0, 0.0
    for item in relaxation.free[:items]:
        above = min(
            _STEEPEST, max(-_STEEPEST, (relaxation.load[item] - cutoff) / (_SOFTNESS * mean_weight))
        )
        presence[item], degree[item] = 1 / (1 + math.exp(-above)), 0.0
        spent += presence[item] * relaxation.cost[item]
        present += presence[item]
    for edge in range(edges):
        tail, head = relaxation.edges.tail[edge], relaxation.edges.head[edge]
        both = min(presence[tail], presence[head]) * (
            relaxation.edges.weight[edge] > toll[tail] + toll[head]
        )
        degree[tail] += both
        degree[head] += both
    if places > 1:
        for item in relaxation.free[:items]:
            allowed = (places - 1) * presence[item]
            excess = (degree[item] - allowed) / (degree[item] + allowed)
            toll[item] = max(0.0, toll[item] + step * (mean_weight + toll[item]) * excess)
    spent *= min(1.0, places / present)
    if relaxation.price[level] and spent + room > 0:
        relaxation.price[level] *= 1 + step * (spent - room) / (spent + room)


@kernel
def settle(relaxation: Relaxation, places: int, room: float, sweeps: int, step: float) -> float:
    """Sweep the root. Returns the least bound seen."""
    least = math.inf
    for _ in range(sweeps):
        least = min(
            least,
            sweep(
                relaxation,
                0,
                len(relaxation.free),
                len(relaxation.edges.weight),
                places,
                room,
                step,
            ),
        )
    return least
