"""Annealing over items and order, for any utility and constraints."""

import math

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import gather
from seqsel.base.jit import Record, kernel
from seqsel.base.primitives import random_state
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import MODULAR
from seqsel.solvers.search.exchange import exchange
from seqsel.solvers.search.gains import refresh_stale, requeue
from seqsel.solvers.search.links import LinkCSR
from seqsel.solvers.search.reinsertion import reinsert
from seqsel.solvers.search.schedule import new_schedule, temperature_of, weighted_mean
from seqsel.solvers.search.state import (
    MoveRules,
    SearchState,
    flip,
    keep_if_best,
    new_search_state,
    renumber_keys,
)

_REINSERTIONS = 2  # for each exchange, which costs about as much as both
_WORK_PER_EXCHANGE = 150  # its draws, in edge visits


def rules_of(instance: Instance, is_cyclic: bool) -> MoveRules:
    has_budget = instance.budget < math.inf
    cheapest_first = (
        np.argsort(instance.cost, kind="stable") if has_budget else np.zeros(0, np.int64)
    )
    return MoveRules(
        k=instance.k,
        budget=instance.budget,
        is_cyclic=is_cyclic,
        exchanges=bool(instance.k < len(instance.base) or instance.cost.sum() > instance.budget),
        needs=instance.needs,
        needed_by=instance.needs.transposed(),
        cheapest_first=cheapest_first,
        costs_in_order=instance.cost[cheapest_first],
    )


def sweep_of(instance: Instance, links: LinkCSR, rules: MoveRules, sequence: Ints) -> int:
    """About the work of moving each item of a sequence once."""
    movable = sequence[~instance.required[sequence] | rules.is_cyclic]
    visits = 8 if rules.is_cyclic else 2  # of each link, by the moves of one round
    return int(visits * links.degrees()[movable].sum()) + _WORK_PER_EXCHANGE * (len(movable) + 1)


class SequenceAnnealer:
    def __init__(
        self, instance: Instance, links: LinkCSR, rules: MoveRules, rank: Ints, sweep: int
    ) -> None:
        self.search, self.schedule, self.sweep = (
            new_search_state(instance, links, rules, rank),
            new_schedule(),
            sweep,
        )
        self._price, self._peak = math.nan, 0.0

    def restart(self, start: Ints, seed: int, price: float) -> None:
        """Begin again from a sequence that meets the constraints."""
        search, counters = self.search, self.search.counters
        self._peak = max(self._peak, counters.best_value)
        search.rng[:], counters.best_value, counters.next_save = random_state(seed), -1.0, 0
        counters.place_price = price * self._peak / search.rules.k
        search.gains.counters.price = (
            price * self._peak / search.rules.budget if search.rules.budget else 0.0
        )
        keys = (
            np.arange(len(start), dtype=np.float64)
            if search.rules.is_cyclic
            else search.gains.key[start]
        )
        _load(search, start, keys, search.gains.counters.price != self._price)
        self._price = search.gains.counters.price

    def typical(self) -> float:
        gains, links, members = (
            self.search.gains,
            self.search.gains.links,
            self.search.members.items,
        )
        members = members[: self.search.counters.members]
        among = gather(
            links.start[members].astype(np.int64), links.start[members + 1].astype(np.int64)
        )[1]
        among = among[gains.is_member[links.neighbour[among]]]
        worths = links.in_weight if gains.counters.code == MODULAR else gains.heads.credit
        return weighted_mean(np.concatenate([worths[among], gains.base[members]]))

    def advance(self, work: int) -> None:
        _anneal(self.search, self.schedule, work)

    def best(self) -> tuple[float, Ints]:
        members, size = self.search.members, self.search.counters.best_size
        return self.search.counters.best_value, members.best[
            np.argsort(members.best_keys[:size], kind="stable")
        ]


@kernel
def _load(search: SearchState, start: Ints, keys: Floats, is_repriced: bool) -> None:
    leaving = search.counters.members
    for step in range(leaving + len(start)):
        item = search.members.items[0] if step < leaving else start[step - leaving]
        if step >= leaving:
            search.gains.key[item] = keys[step - leaving]
        flip(search, item)
    refresh_stale(search.gains)
    for item in range(len(search.gains.key) if is_repriced else 0):
        requeue(search.gains, item)
    keep_if_best(search)


@kernel
def _anneal(search: SearchState, schedule: Record, work: int) -> None:
    gains, counters = search.gains, search.counters
    pause = min(schedule.length, schedule.done + work)
    while schedule.done < pause:
        temperature, work_before = temperature_of(schedule), gains.counters.work
        for _ in range(_REINSERTIONS if search.rules.is_cyclic and counters.members else 0):
            counters.turn = counters.turn + 1 if counters.turn + 1 < counters.members else 0
            reinsert(search, search.members.items[counters.turn], temperature)
            refresh_stale(gains)
            if counters.is_cramped:
                renumber_keys(search)
        keep_if_best(search)
        if search.rules.exchanges or not search.rules.is_cyclic:
            exchange(search, temperature)
            gains.counters.work += _WORK_PER_EXCHANGE
        schedule.done += gains.counters.work - work_before
        keep_if_best(search)
    counters.next_save = 0
    keep_if_best(search)
