"""The cooling schedule, and what every annealer offers to those who run it."""

from typing import NamedTuple, Protocol

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import Record, helper, record

_QUENCH_PARTS = 10  # a run is quenched in the last of this many equal parts


class AnnealingParameters(NamedTuple):
    """The parameters that suit one kind of search space."""

    # The range from which runs draw their initial temperature, since none suits every graph. It is
    # in multiples of a typical edge's worth.
    temperature_range: tuple[float, float]
    cooling: float  # the factor by which the temperature falls in a run, before the quench
    batches: int  # how many batches of runs the time is cut into, if they are long enough then
    population_size: int


def new_schedule() -> Record:
    """`done` and `length` count work, in edge visits."""
    return record(initial_temperature=0.0, cooling=1.0, done=0, length=0)


@helper
def temperature_of(schedule: Record) -> float:
    """Geometric cooling, and at the end a cubic quench to 0."""
    share_left = 1 - schedule.done / schedule.length
    geometric = schedule.initial_temperature * schedule.cooling ** (share_left - 1)
    quench = min(1.0, _QUENCH_PARTS * share_left)
    return geometric * quench * quench * quench


class Annealer(Protocol):
    schedule: Record
    sweep: int  # the work of moving each member once

    def restart(self, start: Ints, seed: int, price: float) -> None:
        """Begin a run from a sequence that meets the constraints.

        `price` is what to charge for cost and for places, in multiples of the best value per unit.
        """

    def typical_edge_worth(self) -> float:
        """What an edge is worth in the current sequence, which sets the scale of temperatures."""

    def advance(self, work: int) -> None:
        """Do about this much more work, or the rest of the schedule if that is less."""

    def best(self) -> tuple[float, Ints]:
        """The value and the sequence of the best state in this run."""


def weighted_mean(weights: Floats) -> float:
    """Each weight counts by its root, so that neither many tiny ones nor one giant dominate."""
    roots = np.sqrt(weights)
    return float((weights * roots).sum() / roots.sum()) if roots.any() else 0.0
