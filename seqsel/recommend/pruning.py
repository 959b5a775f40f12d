"""Which items the LP relaxation rules out of every best set, under k, a budget and needs."""

import numpy as np

from seqsel.base.arrays import Flags, Floats
from seqsel.base.csr import CSR
from seqsel.problem.closures import prerequisite_closure, take_closures

_MARGIN = 1e-9  # of the bound, which is a long sum of floats


def unpruned_items(
    scores: Floats, cost: Floats, needs: CSR, required: Flags, k: int, spending_limit: float
) -> Flags:
    """Closed under needs. Any prices give a valid bound, so nothing rests on the LP solver's tolerances."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, eye_array, vstack

    size, unit = len(scores), eye_array(len(scores), format="csr")
    if not np.isfinite(cost).all() or not scores.any():
        return np.ones(size, bool)
    worth = scores / scores.max()
    rows = vstack(
        [csr_array(np.array([np.ones(size), cost])), unit[needs.row_indices()] - unit[needs.item]]
    )
    limits = np.r_[k, spending_limit, np.zeros(len(needs.item))]
    relaxed = linprog(
        -worth, rows, limits, bounds=np.c_[required, np.ones(size)], options={"presolve": False}
    )
    if not relaxed.success:
        return np.ones(size, bool)
    prices = np.maximum(-relaxed.ineqlin.marginals, 0)
    profit = worth - rows.T @ prices
    bound = prices @ limits + np.where(required, profit, np.maximum(profit, 0)).sum()
    preferred = np.lexsort((-profit, -relaxed.x, ~required))
    # One rounding may spend its last places badly, so each leading item is put off in turn.
    found = [
        take_closures(
            needs, cost, np.delete(preferred, np.s_[skipped : skipped + 1]), k, spending_limit
        )
        for skipped in range(np.count_nonzero(required), np.count_nonzero(relaxed.x) + 1)
    ]
    reached = max(
        (worth[picks].sum() for picks in found if required[picks].sum() == required.sum()),
        default=0.0,
    )
    kept = np.zeros(size, bool)
    kept[
        prerequisite_closure(
            needs, np.flatnonzero(required | (bound * (1 + _MARGIN) + profit >= reached))
        )
    ] = True
    return kept
