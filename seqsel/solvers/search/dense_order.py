"""Simulated annealing for the linear ordering problem: the order of a dense set, if modular.

The move is insertion (Martí and Reinelt, "The Linear Ordering Problem", 2011) as a heat-bath step:
an item is lifted out, and put back where its gain plus Gumbel noise is highest. Passing another
item changes the value by the difference of the two weights between them, so one scan values all
places. Scaling the temperature for each item is our own addition.

Invariant: `counters.above_best` is the value of `items` less that of `best`.

Cost: O(n) for a move, and an n by n matrix.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import Record, helper, kernel, record
from seqsel.base.primitives import NOISE_TOP, noise, random_below, random_state
from seqsel.problem.instance import Instance
from seqsel.solvers.search.schedule import new_schedule, temperature_of, weighted_mean

MOST_ITEMS = 4000  # a matrix of 64 MB
_MOVES_PER_TEMPERATURE = 16  # computing one takes as long as a short move
_WORK_PER_MOVE = 30  # beside its scan
_LEAST_STRENGTH = 1e-30  # keeps the mean above 0


class _DenseOrderState(NamedTuple):
    advantage: Floats  # [a, b]: what a before b is worth over b before a
    temperature_scale: Floats  # per item: strong ones would otherwise freeze long before the weak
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
    """An `Annealer` that orders all the items of an instance."""

    def __init__(self, instance: Instance, advantage: Floats) -> None:
        size = len(advantage)
        self.schedule = new_schedule()
        self.sweep = size * (size + _WORK_PER_MOVE)
        self._edges = instance.outgoing
        self._tails = instance.outgoing.row_indices()
        strength = np.abs(advantage).sum(1, dtype=np.float64) + _LEAST_STRENGTH
        self.order = _DenseOrderState(
            advantage=advantage,
            temperature_scale=np.sqrt(strength / strength.mean()),
            items=np.zeros(size, np.uint32),
            best=np.zeros(size, np.uint32),
            rng=random_state(0),
            counters=record(above_best=0.0),
        )

    def restart(self, start: Ints, seed: int, price: float) -> None:
        self.order.items[:] = start
        self.order.best[:] = start
        self.order.rng[:] = random_state(seed)
        self.order.counters.above_best = 0.0

    def typical_edge_worth(self) -> float:
        advantage = self.order.advantage
        return weighted_mean(advantage[advantage > 0].astype(np.float64))

    def advance(self, work: int) -> None:
        _anneal(self.order, self.schedule, work)

    def best(self) -> tuple[float, Ints]:
        place = np.argsort(self.order.best)
        is_active = place[self._tails] < place[self._edges.item]
        return float((self._edges.weight * is_active).sum()), self.order.best.astype(np.int64)


@kernel
def _anneal(order: _DenseOrderState, schedule: Record, work: int) -> None:
    size = len(order.items)
    pause_at = min(schedule.length, schedule.done + work)
    while schedule.done < pause_at:
        temperature = temperature_of(schedule)
        for _ in range(_MOVES_PER_TEMPERATURE):
            place = random_below(order.rng, size)
            scale = order.temperature_scale[order.items[place]]
            order.counters.above_best += move(order, place, temperature * scale)
        schedule.done += _MOVES_PER_TEMPERATURE * (size + _WORK_PER_MOVE)
        if order.counters.above_best > 0:
            order.counters.above_best = 0.0
            for place in range(size):
                order.best[place] = order.items[place]


@helper
def move(order: _DenseOrderState, place: int, temperature: float) -> float:
    """Reinsert the item at `place`. Returns the change in value.

    Indices are cast to unsigned, which spares numba's check for negative ones.
    """
    items = order.items
    item = items[place]
    advantage = order.advantage[item]
    largest_noise = temperature * NOISE_TOP
    best_place = place
    best_change = 0.0
    best_score = temperature * noise(order.rng)
    for direction in (-1, 1):
        end = len(items) if direction > 0 else -1
        change = 0.0
        least_to_win = best_score - largest_noise  # below this, no noise need be drawn
        for new_place in range(place + direction, end, direction):
            change -= direction * advantage[items[np.uint64(new_place)]]
            if change >= least_to_win:
                score = change + temperature * noise(order.rng)
                if score >= best_score:
                    best_place = new_place
                    best_change = change
                    best_score = score
                    least_to_win = score - largest_noise
    # Shift the items that it passes. At most one of these ranges is not empty.
    for index in range(place, best_place):
        items[np.uint64(index)] = items[np.uint64(index + 1)]
    for index in range(place, best_place, -1):
        items[np.uint64(index)] = items[np.uint64(index - 1)]
    items[best_place] = item
    return best_change
