"""A solved problem, for a command that reports more than its `Selection` holds."""

from dataclasses import dataclass

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.problem.backward import Breakage, breakage
from seqsel.problem.instance import Problem
from seqsel.problem.kind import Kind
from seqsel.problem.selection import Selection, Step, gains_of, steps_at
from seqsel.problem.utilities import MODULAR


@dataclass(frozen=True)
class Solution:
    problem: Problem
    selection: Selection
    sequence: list[int]  # numbered as in `problem.instance`
    upper_bound: float  # the solver's own, also where it is near enough to prove the value
    backward_bound: float  # the solver's, for the items after the prefix

    def order(self) -> Ints:
        """The prefix and then the picks, numbered as in the graph."""
        return np.concatenate([self.problem.constraints.prefix, self._picks()])

    def gains(self) -> list[float]:
        """Under a built-in utility. For a long sequence, far sooner than through its steps."""
        return gains_of(self.problem, self._picks())

    def steps_at(self, places: list[int]) -> list[Step]:
        """Likewise, only some of the steps."""
        return steps_at(self.problem, self._picks(), np.array(places, np.int64))

    def breakage(self) -> Breakage | None:
        """Only where every item is placed, and the value is the sum of the forward edges."""
        problem, order = self.problem, self.order()
        is_sum_of_edges = problem.kind is Kind.PAIRWISE and problem.instance.code == MODULAR
        if not is_sum_of_edges or len(order) < len(problem.graph):
            return None
        return breakage(
            problem.graph,
            order,
            len(problem.constraints.prefix),
            value=self.selection.value,
            upper_bound=float(self.upper_bound),
            solver_bound=float(self.backward_bound),
        )

    def _picks(self) -> Ints:
        return self.problem.items[self.sequence]
