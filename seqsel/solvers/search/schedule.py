"""What an annealing run is told, and how it cools."""

from typing import NamedTuple, Protocol

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import Record, helper, record


class Regime(NamedTuple):
    """How a kind of space is best annealed. Heats are first temperatures, as multiples of a typical edge's worth."""

    heats: tuple[
        float, float
    ]  # runs draw theirs from this range, since no one heat suits every graph
    cooling: float  # the factor by which the temperature falls
    runs: int  # how many pairs of runs the time is cut into, if they are long enough then
    members: int  # of the population


def new_schedule() -> Record:
    """`done` and `length` count work, in edge visits."""
    return record(hot=0.0, cooling=1.0, done=0, length=0)


@helper
def temperature_of(schedule: Record) -> float:
    """Geometric cooling, and freezing in the last tenth."""
    left = 1 - schedule.done / schedule.length
    quench = min(1.0, 10 * left)
    return schedule.hot * schedule.cooling ** (left - 1) * quench * quench * quench


class Annealer(Protocol):
    schedule: Record
    sweep: int  # the work of moving each member once

    def restart(self, start: Ints, seed: int, price: float) -> None: ...

    def typical(self) -> float:
        """What an edge is worth in the present sequence, which sets the scale of temperatures."""

    def advance(self, work: int) -> None: ...

    def best(self) -> tuple[float, Ints]: ...


def weighted_mean(weights: Floats) -> float:
    """Each weight counts by its root, so that neither many tiny ones nor one giant set the scale."""
    roots = np.sqrt(weights)
    return float((weights * roots).sum() / roots.sum()) if roots.any() else 0.0
