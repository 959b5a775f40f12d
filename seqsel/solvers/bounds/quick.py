"""The bound that every result gets: credit each item with its heaviest in-edges, and take the best k."""

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.base.jit import kernel
from seqsel.base.primitives import nth_largest
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine, worth
from seqsel.solvers.bounds.knapsack import Places


def quick_bound(problem: Problem) -> float:
    instance, credit = problem.instance, credits(problem, problem.k - 1)[1]
    bound, opening = Places(instance).fill(credit)[0], 0.0
    # The first place has no in-edge from the sequence, and the second has one at most.
    largest = np.sort(credit)[-problem.k :]
    for place in range(min(2, problem.k)):
        opening += credits(problem, place)[1].max()
        bound = min(bound, opening + largest[place + 1 :].sum())
    return float(bound)


def credits(problem: Problem, edges: int) -> tuple[Floats, Floats]:
    """Each item's state and worth, given its `edges` heaviest in-edges."""
    state, credit = np.empty(problem.size), np.empty(problem.size)
    _credit(problem.instance, edges, state, credit, np.empty(problem.size))
    return state, credit


@kernel
def _credit(instance: Instance, edges: int, state: Floats, credit: Floats, weights: Floats) -> None:
    incoming = instance.incoming
    for item in range(len(state)):
        first = incoming.start[item]
        count = incoming.start[item + 1] - first if edges else 0
        for place in range(count):
            weights[place] = incoming.weight[first + place]
        if count > edges == 1:
            for place in range(count):
                weights[0] = max(weights[0], weights[place])
        elif count > edges:
            nth_largest(weights, count, edges)
        total = instance.base[item]
        for place in range(min(count, edges)):
            total = combine(instance.code, total, weights[place])
        state[item], credit[item] = total, worth(instance.code, total)
