"""The modular problem as a binary quadratic programme with one equality constraint."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.problem.instance import Instance
from seqsel.solvers.bounds.knapsack import KnapsackRelaxation


class QuadraticProgramme(NamedTuple):
    """Maximise x'(matrix)x + linear'x, on the plane cost'x = capacity.

    The last variable is a slack between 0 and 1. The others are 0 or 1.
    """

    matrix: Floats
    linear: Floats
    cost: Floats
    capacity: float


def quadratic_programme(instance: Instance, fills_k: bool) -> tuple[float, QuadraticProgramme]:
    """The required items' worth, and a relaxation of the problem that they leave.

    `fills_k` says whether the best sequence known has k items.
    """
    knapsack = KnapsackRelaxation(instance)
    slack = len(instance.base)
    outgoing = instance.outgoing
    # Half of each pair's heavier edge stands on either side of the diagonal.
    matrix = np.zeros((slack + 1, slack + 1))
    matrix[outgoing.row_indices(), outgoing.item] = outgoing.weight / 2
    matrix = np.maximum(matrix, matrix.T)

    base = np.append(instance.base, 0)
    half_to_required = matrix[knapsack.required].sum(axis=0)
    required_worth = float((base + half_to_required)[knapsack.required].sum())
    variables = np.append(knapsack.optional, slack)
    linear = (base + 2 * half_to_required)[variables]
    if len(knapsack.required):
        matrix = matrix[np.ix_(variables, variables)]
    cost, capacity = _binding_constraint(knapsack, fills_k)
    return required_worth, QuadraticProgramme(matrix, linear, cost, capacity)


def _binding_constraint(knapsack: KnapsackRelaxation, fills_k: bool) -> tuple[Floats, float]:
    """Of k and the budget, the one that seems to bind. Dropping the other only raises the bound."""
    cheapest_first = np.sort(knapsack.cost)
    # With k items in hand, the budget only seems to bind if it could not pay for one more.
    wanted = cheapest_first[: knapsack.picks_left + 1] if fills_k else cheapest_first
    if wanted.sum() > knapsack.budget_left > 0:
        # More items never hurt, so some best set leaves less unspent than the dearest item costs.
        dearest = cheapest_first[-1]
        cost = np.append(knapsack.cost, min(dearest, knapsack.budget_left))
        return cost / dearest, knapsack.budget_left / dearest
    return np.append(np.ones(len(knapsack.optional)), 0), knapsack.picks_left
