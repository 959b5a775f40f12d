"""The anytime search for hyperedges and skipped picks."""

import math

import numpy as np

from seqsel.solvers.contract import Deadline
from seqsel.solvers.higher_order.annealing import WalkAnnealer
from seqsel.solvers.higher_order.membership import paths_through
from seqsel.solvers.incumbent import Incumbent
from seqsel.solvers.search.improve import evolve, has_time_to_search
from seqsel.solvers.search.runs import RUNNERS
from seqsel.solvers.search.schedule import Regime
from seqsel.solvers.search.spaces import Sets

_MOVES_PER_PICK = 10  # in a sweep, since most proposals are refused
_WORK_PER_PICK, _WORK_PER_MOVE = 20, 200  # roughly, in scoring one proposal


class _Walks(Sets):
    # A narrow range in each run, since a refused move is wasted; but a wide one over the runs, to suit any utility.
    regime = Regime(heats=(0.03, 0.5), cooling=2.5, runs=30, members=8)

    def __init__(self, best: Incumbent) -> None:
        problem, through = best.problem, paths_through(best.problem.paths, best.problem.size)
        attachment = problem.instance.base + np.bincount(
            through.row_indices(), through.weight, problem.size
        )
        super().__init__(best, np.arange(problem.size), attachment)
        sweep = _MOVES_PER_PICK * problem.k * (_WORK_PER_PICK * problem.k + _WORK_PER_MOVE)
        self.annealers = [WalkAnnealer(problem, through, sweep) for _ in range(RUNNERS)]


def improve_whole_sequences(best: Incumbent, seed: int, deadline: Deadline, effort: float) -> None:
    problem = best.problem
    if has_time_to_search(best, deadline, len(problem.paths.item)):
        # Tiny problems are exhausted long before the effort is.
        effort = (
            min(effort, 10_000 * (problem.k * problem.size) ** 1.5) if effort < math.inf else effort
        )
        evolve(best, _Walks(best), seed, deadline, effort)
