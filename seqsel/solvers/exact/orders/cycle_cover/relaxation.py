"""The LP over the cycles found so far: break the least weight, and 1 in all on each cycle.

An arc gets a column only once it is on such a cycle, which in a large graph few are. Costs are the
weights times a power of two, capped at the best order's loss. Lower costs only lower the bound, and
an arc that weighs so much is of no use anyway. So a huge weight does not drown the small ones.
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR
from seqsel.solvers.exact.orders.branch_and_cut import WorkLimit
from seqsel.solvers.lp import LinearProgram

_COST_BITS = 20  # the largest cost is about 2**20, so HiGHS's tolerance is 1e-13 of it
_RECAP_BELOW = 1 / 16  # of the cap: a smaller fall in the loss is not worth losing the basis
_NO_COLUMN = -1
_DIGITS = 6  # of a value; the rest is HiGHS's noise
_MOST_IDLE_SOLVES = 5  # in a row, after which a slack cycle is dropped
# What takes as long as an edge visit.
_VISITS_PER_SOLVE = 150_000
_SETUP_VISITS_PER_ENTRY = 40
_VISITS_PER_ITERATION = 3_000
_ITERATION_VISITS_PER_ENTRY = 0.5


class Relaxed(NamedTuple):
    bound: float  # on the loss; infinite if the fixed arcs allow no order
    broken: Floats  # by arc
    reduced_cost: Floats  # by arc: what breaking it adds to the bound, or if negative, keeping it
    is_optimal: bool


class Relaxation:
    def __init__(self, weight: Floats) -> None:
        self._weight = weight
        self._cap = float(weight.max())
        self._arcs: Ints = np.zeros(0, np.int64)  # by column
        self._column = np.full(len(weight), _NO_COLUMN)
        self._idle_solves: Ints = np.zeros(0, np.int64)  # by row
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
        count = len(cycles.start) - 1
        self._program.add_rows(cycles._replace(item=self._column[cycles.item]), np.ones(count))
        self._idle_solves = np.concatenate([self._idle_solves, np.zeros(count, np.int64)])

    def drop_idle_cycles(self) -> None:
        keep = self._idle_solves < _MOST_IDLE_SOLVES
        if not keep.all():
            self._program.keep_rows(keep)
            self._idle_solves = self._idle_solves[keep]

    def solve(self, lower: Floats, upper: Floats, limit: WorkLimit) -> Relaxed:
        """`lower` and `upper` are by arc. An arc without a column must have a lower bound of 0."""
        program = self._program
        broken, reduced_cost = np.zeros(len(lower)), self._weight.copy()
        if len(program.least) == 0 and len(self._arcs) == 0:
            return Relaxed(0.0, broken, reduced_cost, is_optimal=True)
        program.set_bounds(lower[self._arcs], upper[self._arcs])
        if (self._cycle_lengths(program.upper) == 0).any():
            return Relaxed(math.inf, broken, reduced_cost, is_optimal=True)

        entries = len(program.rows.item) + len(self._arcs)
        iteration_visits = _VISITS_PER_ITERATION + _ITERATION_VISITS_PER_ENTRY * entries
        solution = program.solve(limit.deadline, 1 + limit.visits_left / iteration_visits)
        limit.visits_left -= _VISITS_PER_SOLVE + _SETUP_VISITS_PER_ENTRY * entries
        limit.visits_left -= solution.iterations * iteration_visits
        is_slack = self._cycle_lengths(solution.values) > 1 + 10.0**-_DIGITS
        self._idle_solves = np.where(is_slack, self._idle_solves + 1, 0)

        dual = program.dual_bound(solution.multipliers)
        broken[self._arcs] = solution.values.round(_DIGITS)
        # One step towards 0 makes up for rounding, where scaling back underflows.
        reduced_cost[self._arcs] = np.nextafter(np.ldexp(dual.reduced_costs, -self._shift), 0)
        bound = math.nextafter(math.ldexp(dual.value, -self._shift), -math.inf)
        return Relaxed(bound, broken, reduced_cost, solution.is_optimal)

    def _cycle_lengths(self, by_column: Floats) -> Floats:
        rows = self._program.rows
        return np.add.reduceat(by_column[rows.item], rows.start[:-1])
