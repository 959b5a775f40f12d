"""The semidefinite bound for items that share their prerequisites, under any built-in utility.

`knapsack` relaxes the problem to a set-union knapsack. `semidefinite` proposes multipliers for it,
and `certificate` turns any into a valid bound. `branching` splits a small knapsack, and `bound`
decides when all this is worth its time.
"""

from seqsel.solvers.bounds.set_union.bound import suits, tighten, tighten_briefly

__all__ = ["suits", "tighten", "tighten_briefly"]
