"""Making annealing runs side by side, within a deadline and an effort."""

import math
from collections.abc import Callable
from typing import NamedTuple

from seqsel.base.arrays import Ints
from seqsel.base.clock import now
from seqsel.base.cores import in_threads
from seqsel.base.primitives import TIE, WORK_PER_CALL
from seqsel.solvers.contract import Deadline
from seqsel.solvers.search.schedule import Annealer

RUNNERS = 2  # fixed, so that the result does not depend on the machine
_WORK_PER_RUN = 150_000  # what starting one costs, in edge visits
_FEWEST_RUNS = 40  # a small effort must not go on starting alone
_LONGEST_CALL = (
    0.03  # seconds, under a deadline: on a graph too large for the cache, an edge visit is slow
)


class AnnealingRun(NamedTuple):
    start: Ints
    seed: int
    hot: float
    cooling: float
    price: float


class RunResult(NamedTuple):
    value: float
    sequence: Ints


class ParallelRuns:
    """`offer` is given each record, and says whether the search is over."""

    def __init__(
        self,
        annealers: list[Annealer],
        offer: Callable[[Ints], bool],
        deadline: Deadline,
        effort: float,
    ) -> None:
        self.annealers, self.offer, self.deadline, self.effort = annealers, offer, deadline, effort
        self.sweep, self.work = annealers[0].sweep, 0
        self._per_run = int(max(1, min(_WORK_PER_RUN, effort / _FEWEST_RUNS)))
        self._started, self._record = now(), -math.inf
        self._opening = self._closing = (
            0.0  # seconds before and after a run, which cannot be cut short
        )

    def typical(self) -> float:
        return self.annealers[0].typical()

    def work_left(self) -> float:
        """For each runner's next run; under a deadline, at the pace so far."""
        return self._work_left_keeping(self._opening + self._closing)

    def _work_left_keeping(self, seconds: float) -> float:
        if not self.deadline.is_set:
            return self.effort - self.work
        return min(self.effort - self.work, (self.deadline.left() - seconds) * self._pace())

    def _pace(self) -> float:
        return max(_WORK_PER_RUN, self.work) / max(1e-6, now() - self._started)

    def run(self, runs: list[AnnealingRun], length: float) -> list[RunResult]:
        """Runs that would not end in time cool faster."""
        started, is_first = now(), self.work == 0
        in_threads(_begin, list(zip(self.annealers, runs, strict=True)))
        self._opening = (now() - started) * (
            2 if is_first else 1
        )  # later runs also take a sequence apart
        self.work += self._per_run
        before, done = self.work, 0
        try:
            while not self.deadline.passed():
                # No pace is known at first.
                left = (
                    self.effort if is_first and not done else self._work_left_keeping(self._closing)
                )
                for annealer in self.annealers:
                    annealer.schedule.length = int(max(1, min(length, done + left)))
                if done >= self.annealers[0].schedule.length:
                    break
                in_threads(self._advance, self.annealers)
                done = min(int(annealer.schedule.done) for annealer in self.annealers)
                self.work = before + done
        finally:
            results = self._collect()
        return results

    def _advance(self, annealer: Annealer) -> None:
        annealer.advance(
            int(
                min(
                    WORK_PER_CALL,
                    _WORK_PER_RUN + _LONGEST_CALL * self._pace()
                    if self.deadline.is_set
                    else math.inf,
                )
            )
        )

    def _collect(self) -> list[RunResult]:
        started, results = now(), [RunResult(*annealer.best()) for annealer in self.annealers]
        best = max(results, key=lambda result: result.value)
        if best.value > self._record * (1 + TIE):
            self._record = best.value
            if self.offer(best.sequence):
                self.effort = 0
        self._closing = max(self._closing, now() - started)
        return results


def _begin(pair: tuple[Annealer, AnnealingRun]) -> None:
    annealer, run = pair
    annealer.restart(run.start, run.seed, run.price)
    annealer.schedule.hot, annealer.schedule.cooling, annealer.schedule.done = (
        run.hot,
        run.cooling,
        0,
    )
