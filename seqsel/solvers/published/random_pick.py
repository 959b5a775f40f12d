"""The baseline: random items in a random order."""

import numpy as np

from seqsel.problem.instance import Problem
from seqsel.solvers.contract import Options, Outcome
from seqsel.solvers.incumbent import first_that_fit, needs_first


def random_pick(problem: Problem, options: Options) -> Outcome:
    rng = np.random.default_rng(options.seed)
    drawn = rng.permutation(problem.size)
    # With needs first, items fill the places that whole chains have left.
    items = first_that_fit(problem, np.concatenate([drawn, needs_first(problem, drawn)]))
    return Outcome(needs_first(problem, rng.permutation(items)).tolist())
