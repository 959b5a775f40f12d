"""A steady-state memetic algorithm (Moscato, 1989), whose local search is an annealing run.

A run starts from a random sequence, from the best individual (reheating), or from a crossover of
two. Runs grow longer as the search goes on. Between them come probes, which are very short runs
from single items. That mix is our own.

Invariant: an individual is replaced only by one that is at least as good.

Cost: the effort or the time that `ParallelRuns` allows, nearly all of it inside the runs.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.solvers.search.runs import RUNS_PER_BATCH, AnnealingRun, ParallelRuns, RunResult
from seqsel.solvers.search.schedule import AnnealingParameters

# Lengths of runs, in sweeps.
_DESCENT_SWEEPS = 3  # picks up the easy gains
_PROBE_SWEEPS = 5  # enough to grow a cluster from one item
_FIRST_SWEEPS = 20  # easy problems should not wait for a long run
_AMPLE_SWEEPS = 300  # below this, one run does better than two of half the length
_MOST_SWEEPS = 3000  # beyond this, crossover gains more
_LENGTH_GROWTH = 1.3  # from one batch to the next

# Less work than either of these is too little to cool in.
_SHORTEST_SWEEPS = 0.25
_SHORTEST_IN_WORK_DONE = 100  # one part in so many

_PROBE_SHARE = 0.3  # a small dense cluster is found by many short runs, not by one long one
_PROBE_TEMPERATURE = 0.3  # of the usual; more would melt the cluster
_RANDOM_START_SHARE = 0.35  # of the runs that choose items
_REHEAT_SHARE = 0.15
_PRICE_RANGE = (0.3, 1.6)  # for cost and for places, in multiples of the best value per unit

# Where there is time for only one long batch.
_SHORT_RUNS_FIRST = 0.2  # of its length, in case the problem is one for short runs
_LONG_RUN_QUANTILES = (0.5, 0.85)  # of the range of temperatures, with no time to try them all


class SearchSpace(Protocol):
    parameters: AnnealingParameters
    chooses_items: bool  # if not, all sequences have the same items

    def first_starts(self) -> list[Ints]:
        """One for each run of the first batch."""

    def random_start(self, rng: np.random.Generator) -> Ints: ...

    def crossover(self, one: Ints, other: Ints, rng: np.random.Generator) -> Ints: ...


class _Trial(NamedTuple):
    run: AnnealingRun
    parent: int | None = None  # the individual that the result may replace, if not the worst


class Population:
    def __init__(self, space: SearchSpace, runs: ParallelRuns, seed: int) -> None:
        self.space = space
        self.runs = runs
        self.rng = np.random.default_rng(seed)
        self.individuals: list[RunResult] = []
        self._typical_edge_worth = 0.0
        self._probe_work_due = 0.0

    def evolve(self) -> None:
        runs = self.runs
        self._descend()
        self._typical_edge_worth = runs.typical_edge_worth() or 1.0
        length = float(_FIRST_SWEEPS * runs.sweep)
        while True:
            left = runs.work_left()
            if left <= max(_SHORTEST_SWEEPS * runs.sweep, runs.work / _SHORTEST_IN_WORK_DONE):
                return
            if self._is_time_for_long_run(left):
                self._reheat_best_for_all_the_rest()
                continue
            work = self._run_batch([self._next_trial() for _ in range(RUNS_PER_BATCH)], length)
            even_share = (runs.work + left) / self.space.parameters.batches
            affordable = max(_AMPLE_SWEEPS * runs.sweep, even_share)
            length = min(length * _LENGTH_GROWTH, affordable, _MOST_SWEEPS * runs.sweep)
            if self.space.chooses_items:
                self._probe(work * _PROBE_SHARE)

    def _descend(self) -> None:
        starts = self.space.first_starts()
        trials = [_Trial(self._random_run(start, temperature_scale=0.0)) for start in starts]
        self._run_batch(trials, _DESCENT_SWEEPS * self.runs.sweep)

    def _probe(self, work: float) -> None:
        self._probe_work_due += work
        while self._probe_work_due > 0 and self.runs.work_left() > 0:
            trials = [
                _Trial(self._random_run(self.space.random_start(self.rng), _PROBE_TEMPERATURE))
                for _ in range(RUNS_PER_BATCH)
            ]
            self._probe_work_due -= self._run_batch(trials, _PROBE_SWEEPS * self.runs.sweep)

    def _is_time_for_long_run(self, left: float) -> bool:
        done, sweep = self.runs.work, self.runs.sweep
        most_is_left = done < left
        all_fits_one_run = done + left < _MOST_SWEEPS * sweep
        has_none_to_spare = left < _AMPLE_SWEEPS * sweep
        short_runs_were_tried = done > _SHORT_RUNS_FIRST * left
        return most_is_left and all_fits_one_run and (has_none_to_spare or short_runs_were_tried)

    def _reheat_best_for_all_the_rest(self) -> None:
        start = self.individuals[self._best_index()].sequence
        trials = [
            _Trial(self._new_run(start, temperature_scale=1.0, quantile=quantile, price=1.0))
            for quantile in _LONG_RUN_QUANTILES
        ]
        self._run_batch(trials, math.inf)

    def _next_trial(self) -> _Trial:
        individuals = self.individuals
        chance = self.rng.random()
        if self.space.chooses_items:
            starts_at_random = chance < _RANDOM_START_SHARE
        else:
            starts_at_random = not self._is_full()
        if starts_at_random or len(individuals) < 2:
            return _Trial(self._random_run(self.space.random_start(self.rng)))
        if chance > 1 - _REHEAT_SHARE:
            best = self._best_index()
            return _Trial(self._random_run(individuals[best].sequence), parent=best)
        parents = self.rng.choice(len(individuals), 2, replace=False)
        better, worse = sorted(parents, key=self._value_at, reverse=True)
        child = self.space.crossover(
            individuals[better].sequence, individuals[worse].sequence, self.rng
        )
        # A child can replace only a parent (crowding), which keeps the population diverse.
        return _Trial(self._random_run(child), parent=worse)

    def _random_run(self, start: Ints, temperature_scale: float = 1.0) -> AnnealingRun:
        quantile = self.rng.random()
        price = self.rng.uniform(*_PRICE_RANGE)
        return self._new_run(start, temperature_scale, quantile, price)

    def _new_run(
        self, start: Ints, temperature_scale: float, quantile: float, price: float
    ) -> AnnealingRun:
        """`quantile` places the initial temperature within its range, on a logarithmic scale."""
        coolest, hottest = self.space.parameters.temperature_range
        unit = temperature_scale * self._typical_edge_worth
        return AnnealingRun(
            start,
            seed=int(self.rng.integers(2**62)),
            initial_temperature=unit * coolest * (hottest / coolest) ** quantile,
            cooling=self.space.parameters.cooling,
            price=price,
        )

    def _run_batch(self, trials: list[_Trial], length: float) -> int:
        """Returns the work that it took."""
        work_before = self.runs.work
        results = self.runs.run([trial.run for trial in trials], length)
        for trial, result in zip(trials, results, strict=True):
            self._admit(result, trial.parent)
        return self.runs.work - work_before

    def _admit(self, result: RunResult, parent: int | None) -> None:
        individuals = self.individuals
        if self.space.chooses_items and any(_are_duplicates(result, old) for old in individuals):
            return
        if not self._is_full():
            individuals.append(result)
            return
        replaced = self._worst_index() if parent is None else parent
        if result.value >= individuals[replaced].value:
            individuals[replaced] = result

    def _is_full(self) -> bool:
        return len(self.individuals) >= self.space.parameters.population_size

    def _value_at(self, index: int) -> float:
        return self.individuals[index].value

    def _best_index(self) -> int:
        return max(range(len(self.individuals)), key=self._value_at)

    def _worst_index(self) -> int:
        return min(range(len(self.individuals)), key=self._value_at)


def _are_duplicates(one: RunResult, other: RunResult) -> bool:
    """Whether they have the same value and the same items, in any order."""
    if not math.isclose(one.value, other.value):
        return False
    return np.array_equal(np.sort(one.sequence), np.sort(other.sequence))
