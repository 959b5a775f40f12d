"""The move for order among items that are mostly neighbours, under the modular utility.

An item is lifted out and put back at a place drawn by its value. Passing another item changes the value by
the difference of the two weights between them, so all places are valued in one walk along the order.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import Record, helper, kernel, record
from seqsel.base.primitives import NOISE_TOP, noise, random_below, random_state
from seqsel.problem.instance import Instance
from seqsel.solvers.search.schedule import new_schedule, temperature_of, weighted_mean

MOST_ITEMS = 4000  # 64 MB of differences
_MOVES_PER_STEP = 16  # at one temperature, which takes as long to find as a short move
_WORK_PER_MOVE = 30  # beside its walk


class _Order(NamedTuple):
    lead: Floats  # [a, b]: what a before b is worth over b before a
    heat: Floats  # per item: strong ones would otherwise freeze long before the weak
    items: Ints
    best: Ints
    rng: Ints
    counters: Record


def advantages_of(instance: Instance) -> Floats:
    size = len(instance.base)
    weight = np.zeros((size, size), np.float32)
    weight[instance.outgoing.row_indices(), instance.outgoing.item] = instance.outgoing.weight
    return weight - weight.T


class DenseAnnealer:
    def __init__(self, instance: Instance, lead: Floats) -> None:
        size, self.schedule = len(lead), new_schedule()
        self.sweep = size * (size + _WORK_PER_MOVE)
        strength = np.abs(lead).sum(1, dtype=np.float64) + 1e-30
        self._edges = (
            instance.outgoing.row_indices(),
            instance.outgoing.item,
            instance.outgoing.weight,
        )
        self.order = _Order(
            lead=lead,
            heat=np.sqrt(strength / strength.mean()),
            items=np.zeros(size, np.uint32),
            best=np.zeros(size, np.uint32),
            rng=random_state(0),
            counters=record(above_best=0.0),
        )

    def restart(self, start: Ints, seed: int, price: float) -> None:
        order = self.order
        order.items[:], order.best[:], order.rng[:], order.counters.above_best = (
            start,
            start,
            random_state(seed),
            0.0,
        )

    def typical(self) -> float:
        return weighted_mean(self.order.lead[self.order.lead > 0].astype(np.float64))

    def advance(self, work: int) -> None:
        _anneal(self.order, self.schedule, work)

    def best(self) -> tuple[float, Ints]:
        (tails, heads, weights), place = self._edges, np.argsort(self.order.best)
        return float((weights * (place[tails] < place[heads])).sum()), self.order.best.astype(
            np.int64
        )


@kernel
def _anneal(order: _Order, schedule: Record, work: int) -> None:
    size, pause = len(order.items), min(schedule.length, schedule.done + work)
    while schedule.done < pause:
        temperature = temperature_of(schedule)
        for _ in range(_MOVES_PER_STEP):
            place = random_below(order.rng, size)
            order.counters.above_best += move(
                order, place, temperature * order.heat[order.items[place]]
            )
        schedule.done += _MOVES_PER_STEP * (size + _WORK_PER_MOVE)
        if order.counters.above_best > 0:
            order.counters.above_best = 0.0
            for place in range(size):
                order.best[place] = order.items[place]


@helper
def move(order: _Order, place: int, temperature: float) -> float:
    """Move the item at `place`. Returns the change in value."""
    items, item = order.items, order.items[place]
    lead, margin = order.lead[item], temperature * NOISE_TOP
    best, best_change, best_score = place, 0.0, temperature * noise(order.rng)
    for step in (-1, 1):
        change, hopeless = 0.0, best_score - margin
        for other in range(place + step, len(items) if step > 0 else -1, step):
            change -= step * lead[items[np.uint64(other)]]
            if change >= hopeless:
                score = change + temperature * noise(order.rng)
                if score >= best_score:
                    best, best_change, best_score, hopeless = other, change, score, score - margin
    for at in range(place, best):
        items[np.uint64(at)] = items[np.uint64(at + 1)]
    for at in range(place, best, -1):
        items[np.uint64(at)] = items[np.uint64(at - 1)]
    items[best] = item
    return best_change
