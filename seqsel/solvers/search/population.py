"""Which runs to make: from fresh starts at first, and then more and more from recombined results."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.solvers.search.runs import RUNNERS, AnnealingRun, ParallelRuns, RunResult
from seqsel.solvers.search.schedule import Regime

# Lengths of runs, in sweeps.
_DESCENT = 3  # picks up the easy gains
_SCOUTING = 5  # enough to grow a cluster from one item
_FIRST, _GROWTH = 20, 1.3  # easy problems should not wait for a long run
_DECENT = 300  # below this, one run does better than two of half the length
_LONGEST = 3000  # beyond this, recombining gains more

_SCOUTING_SHARE = 0.3  # a small dense cluster is found by many short runs, not by one long one
_SCOUTING_HEAT = 0.3  # of the usual; more would melt the cluster
_FRESH, _REHEATED = 0.35, 0.15  # shares of the runs over sets; the others recombine
_BEFORE_A_LONG_RUN = 0.2  # of its length: what short runs get, in case the problem is one for them
_LONE_HEATS = (
    0.5,
    0.85,
)  # for a single pair of runs: where in the range, since there is no time to try them all
_PRICES = (0.3, 1.6)  # for cost and for places, as multiples of the best value per unit


class SearchSpace(Protocol):
    regime: Regime
    chooses_items: bool

    def first_starts(self) -> list[Ints]: ...

    def fresh(self, rng: np.random.Generator) -> Ints: ...

    def recombined(self, one: Ints, other: Ints, rng: np.random.Generator) -> Ints: ...


class _Plan(NamedTuple):
    run: AnnealingRun
    rival: int | None  # the member that the result may replace, if not the worst


class Population:
    def __init__(self, space: SearchSpace, runners: ParallelRuns, seed: int) -> None:
        self.space, self.runners, self.rng = space, runners, np.random.default_rng(seed)
        self.members: list[RunResult] = []
        self.typical = 0.0

    def evolve(self) -> None:
        runners, sweep = self.runners, self.runners.sweep
        self._follow(
            [self._plan(start, None, heat=0.0) for start in self.space.first_starts()],
            _DESCENT * sweep,
        )
        self.typical = runners.typical() or 1.0
        length, scouting = float(_FIRST * sweep), 0.0
        # What is left at the very end is too little to cool in.
        while (left := runners.work_left()) > max(sweep / 4, runners.work / 100):
            if self._is_time_for_one_long_run(left):
                start = self.members[self._best()].sequence
                self._follow(
                    [self._plan(start, None, where=where) for where in _LONE_HEATS], math.inf
                )
                continue
            work = self._follow([self._next_plan() for _ in range(RUNNERS)], length)
            affordable = max(_DECENT * sweep, (runners.work + left) / self.space.regime.runs)
            length = min(length * _GROWTH, affordable, _LONGEST * sweep)
            scouting += work * _SCOUTING_SHARE * self.space.chooses_items
            while scouting > 0 and runners.work_left() > 0:
                plans = [
                    self._plan(self.space.fresh(self.rng), None, _SCOUTING_HEAT)
                    for _ in range(RUNNERS)
                ]
                scouting -= self._follow(plans, _SCOUTING * sweep)

    def _is_time_for_one_long_run(self, left: float) -> bool:
        done, sweep = self.runners.work, self.runners.sweep
        return (
            done < left
            and done + left < _LONGEST * sweep
            and (left < _DECENT * sweep or done > _BEFORE_A_LONG_RUN * left)
        )

    def _best(self) -> int:
        return max(range(len(self.members)), key=lambda at: self.members[at].value)

    def _next_plan(self) -> _Plan:
        rng, members, kind = self.rng, self.members, self.rng.random()
        if len(members) < 2 or (
            kind < _FRESH if self.space.chooses_items else len(members) < self.space.regime.members
        ):
            return self._plan(self.space.fresh(rng), None)
        if kind > 1 - _REHEATED:
            return self._plan(members[self._best()].sequence, self._best())
        better, worse = sorted(
            rng.choice(len(members), 2, replace=False), key=lambda at: -members[at].value
        )
        # A child can only replace a parent, which keeps the population from becoming all alike.
        return self._plan(
            self.space.recombined(members[better].sequence, members[worse].sequence, rng), worse
        )

    def _plan(
        self, start: Ints, rival: int | None, heat: float = 1.0, where: float | None = None
    ) -> _Plan:
        rng, regime = self.rng, self.space.regime
        coolest, hottest = regime.heats
        hot = (
            heat
            * self.typical
            * coolest
            * (hottest / coolest) ** (rng.random() if where is None else where)
        )
        price = rng.uniform(*_PRICES) if where is None else 1.0
        return _Plan(
            AnnealingRun(
                start, seed=int(rng.integers(2**62)), hot=hot, cooling=regime.cooling, price=price
            ),
            rival,
        )

    def _follow(self, plans: list[_Plan], length: float) -> int:
        """Returns the work that it took."""
        before = self.runners.work
        for plan, result in zip(
            plans, self.runners.run([plan.run for plan in plans], length), strict=True
        ):
            self._admit(result, plan.rival)
        return self.runners.work - before

    def _admit(self, result: RunResult, rival: int | None) -> None:
        members = self.members
        if self.space.chooses_items and any(_are_alike(result, member) for member in members):
            return
        if len(members) < self.space.regime.members:
            members.append(result)
            return
        rival = (
            min(range(len(members)), key=lambda at: members[at].value) if rival is None else rival
        )
        if result.value >= members[rival].value:
            members[rival] = result


def _are_alike(one: RunResult, other: RunResult) -> bool:
    return math.isclose(one.value, other.value) and np.array_equal(
        np.sort(one.sequence), np.sort(other.sequence)
    )
