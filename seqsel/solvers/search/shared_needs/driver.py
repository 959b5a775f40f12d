"""Two seeded tabu searches side by side, within a deadline and an effort."""

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.cores import in_threads
from seqsel.base.primitives import WORK_PER_CALL
from seqsel.solvers.construction import weighted_order
from seqsel.solvers.contract import Deadline
from seqsel.solvers.incumbent import Incumbent, first_that_fit, needs_first
from seqsel.solvers.search.runs import RUNS_PER_BATCH
from seqsel.solvers.search.shared_needs.model import UnionModel
from seqsel.solvers.search.shared_needs.tabu import advance, new_search

_STEPS_PER_VISIT = 3  # the search counts steps along arrays, which are quicker than edge visits


def search_payers(
    best: Incumbent, model: UnionModel, seed: int, deadline: Deadline, effort: float
) -> None:
    """Offer `best` each improvement, until the deadline or until each search has done `effort`."""
    seeds = np.random.default_rng(seed).integers(2**62, size=RUNS_PER_BATCH).tolist()
    # One search goes on from the incumbent, and the others from nothing.
    starts = np.zeros((RUNS_PER_BATCH, len(model.payers)), bool)
    starts[0] = np.isin(model.payers, best.sequence)
    searches = [new_search(model, *run) for run in zip(starts, seeds, strict=True)]
    most_steps = _STEPS_PER_VISIT * effort
    steps, offered_value = 0, 0.0
    while steps + 1 <= most_steps and not best.proven and not deadline.passed():
        steps = int(min(most_steps, steps + _STEPS_PER_VISIT * WORK_PER_CALL))
        in_threads(lambda task: advance(*task), [(search, steps) for search in searches])
        leader = max(searches, key=lambda search: search.counters.best_value)
        if leader.counters.best_value > offered_value:
            offered_value = leader.counters.best_value
            best.offer(_sequence_of(best, model.payers[leader.is_best], deadline))


def _sequence_of(best: Incumbent, paying_items: Ints, deadline: Deadline) -> Ints:
    problem = best.problem
    items = np.array(first_that_fit(problem, paying_items), np.int64)
    if problem.topological is not None:
        return items
    return needs_first(problem, items[weighted_order(problem.instance.among(items), deadline)])
