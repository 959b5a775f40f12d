"""The linear ordering problem: the best order of all the items, under the modular utility.

`proof` is the way in. `decomposition` holds the strong components that the presolve leaves. `tiny`
orders the smallest by their subsets, and `component` gives each of the others to `cycle_cover`, or
to `branch_and_cut`, with the LP of `bounds.cycles` at every node and `rounding` for its orders.
"""

from seqsel.solvers.exact.orders.proof import prove_order, prove_order_if_easy, suits

__all__ = ["prove_order", "prove_order_if_easy", "suits"]
