"""The baseline: random items in a random order."""

import numpy as np

from seqsel.problem.instance import Problem
from seqsel.solvers.contract import Options, Outcome
from seqsel.solvers.incumbent import first_that_fit


def random_pick(problem: Problem, options: Options) -> Outcome:
    rng = np.random.default_rng(options.seed)
    items = first_that_fit(problem, rng.permutation(problem.size))
    return Outcome(rng.permutation(items).tolist())
