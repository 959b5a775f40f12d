"""The LP over the cycles and cuts found so far: break the least weight, and 1 in all on each cycle.

An arc gets a column only once it is on such a cycle, which in a large graph few are. Costs are the
weights times a power of two, capped at the best order's loss. Lower costs only lower the bound, and
an arc that weighs so much is of no use anyway. So a huge weight does not drown the small ones.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR
from seqsel.solvers.exact.orders.branch_and_cut import WorkLimit
from seqsel.solvers.exact.orders.cycle_cover.zero_half import violated_cuts
from seqsel.solvers.lp import LinearProgram, Solution

_COST_BITS = 20  # the largest cost is about 2**20, so HiGHS's tolerance is 1e-13 of it
_RECAP_BELOW = 1 / 16  # of the cap: a smaller fall in the loss is not worth losing the basis
_NO_COLUMN = -1
_DIGITS = 6  # of a value; the rest is HiGHS's noise
_MOST_IDLE_SOLVES = 10  # in a row, after which a slack row is dropped
_FEWEST_ITERATIONS = 100  # in a slice
_SLICE_SHARE = 0.5  # of the work that is left
# What takes as long as an edge visit.
_VISITS_PER_SOLVE = 150_000
_SETUP_VISITS_PER_ENTRY = 40
_VISITS_PER_ITERATION = 4_000
_ITERATION_VISITS_PER_ENTRY = 0.1
_ITERATION_VISITS_PER_FRACTION = 15


class Relaxed(NamedTuple):
    bound: float  # on the loss; infinite if the fixed arcs allow no order
    broken: Floats  # by arc
    is_optimal: bool


class Relaxation:
    def __init__(self, weight: Floats) -> None:
        self._weight = weight
        self._cap = float(weight.max())
        self._arcs: Ints = np.zeros(0, np.int64)  # by column
        self._column = np.full(len(weight), _NO_COLUMN)
        self._idle_solves: Ints = np.zeros(0, np.int64)  # by row
        self._fractional_columns = 0
        self._program = LinearProgram(np.zeros(0), np.zeros(0), np.zeros(0))

    @property
    def _shift(self) -> int:
        return _COST_BITS - math.frexp(self._cap)[1]

    def _cost(self, arcs: Ints) -> Floats:
        return np.ldexp(np.minimum(self._weight[arcs], self._cap), self._shift)

    def cap_weights(self, loss: float) -> bool:
        """Returns whether the costs have changed."""
        if not 0 < loss < _RECAP_BELOW * self._cap:
            return False
        self._cap = 2 * loss
        self._program.set_cost(self._cost(self._arcs))
        return True

    def add_cycles(self, cycles: CSR) -> None:
        new = np.unique(cycles.item[self._column[cycles.item] == _NO_COLUMN])
        self._column[new] = len(self._arcs) + np.arange(len(new))
        self._arcs = np.concatenate([self._arcs, new])
        self._program.add_columns(self._cost(new), np.zeros(len(new)), np.ones(len(new)))
        rows = cycles._replace(item=self._column[cycles.item])
        self._add_rows(rows, np.ones(len(rows.start) - 1))

    def add_cuts(self, broken: Floats, limit: WorkLimit) -> bool:
        """Returns whether any was violated."""
        program = self._program
        cuts, least = violated_cuts(program.rows, program.least, broken[self._arcs], limit)
        if len(least):
            self._add_rows(cuts, least)
        return len(least) > 0

    def _add_rows(self, rows: CSR, least: Floats) -> None:
        self._program.add_rows(rows, least)
        self._idle_solves = np.concatenate([self._idle_solves, np.zeros(len(least), np.int64)])

    def drop_idle_rows(self) -> None:
        keep = self._idle_solves < _MOST_IDLE_SOLVES
        if not keep.all():
            self._program.keep_rows(keep)
            self._idle_solves = self._idle_solves[keep]

    def solve(self, decisions: Iterable[tuple[int, int]], limit: WorkLimit) -> Relaxed:
        """`decisions` fix the values of some arcs that have columns."""
        program = self._program
        broken = np.zeros(len(self._weight))
        if len(self._arcs) == 0:
            return Relaxed(0.0, broken, is_optimal=True)
        lower, upper = np.zeros(len(self._arcs)), np.ones(len(self._arcs))
        for arc, value in decisions:
            lower[self._column[arc]] = upper[self._column[arc]] = value
        if (self._slack(upper) < 0).any():  # exact, since the rows are whole and not negative
            return Relaxed(math.inf, broken, is_optimal=True)
        program.set_bounds(lower, upper)

        solution = self._run_simplex(limit)
        is_slack = self._slack(solution.values) > 10.0**-_DIGITS
        self._idle_solves = np.where(is_slack, self._idle_solves + 1, 0)

        scaled_bound = program.dual_bound(solution.multipliers)
        broken[self._arcs] = solution.values.round(_DIGITS)
        # One step down makes up for rounding, where scaling back underflows.
        bound = math.nextafter(math.ldexp(scaled_bound, -self._shift), -math.inf)
        return Relaxed(bound, broken, solution.is_optimal)

    def _run_simplex(self, limit: WorkLimit) -> Solution:
        """In slices, since an iteration may turn out to cost several times what the last did."""
        entries = len(self._program.rows.item) + len(self._arcs)
        while True:
            affordable = max(0.0, limit.visits_left) / self._iteration_visits(entries)
            most_iterations = _FEWEST_ITERATIONS + _SLICE_SHARE * affordable
            solution = self._program.solve(limit.deadline, most_iterations)
            self._fractional_columns = int(np.count_nonzero(solution.values.round(_DIGITS) % 1))
            limit.visits_left -= _VISITS_PER_SOLVE + _SETUP_VISITS_PER_ENTRY * entries
            limit.visits_left -= solution.iterations * self._iteration_visits(entries)
            was_cut_short = solution.iterations + 1 > most_iterations
            if solution.is_optimal or not was_cut_short or limit.is_reached():
                return solution

    def _iteration_visits(self, entries: int) -> float:
        """The more fractional a basis, the denser its inverse."""
        visits = _VISITS_PER_ITERATION + _ITERATION_VISITS_PER_ENTRY * entries
        return visits + _ITERATION_VISITS_PER_FRACTION * self._fractional_columns

    def _slack(self, by_column: Floats) -> Floats:
        rows = self._program.rows
        return (
            np.add.reduceat(rows.weight * by_column[rows.item], rows.start[:-1])
            - self._program.least
        )
