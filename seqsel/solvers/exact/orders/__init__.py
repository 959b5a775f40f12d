"""The linear ordering problem: the best order of all the items, under the modular utility.

`proof` splits the graph into strong components. `branch_and_cut` orders each of them, with the LP
of `bounds.cycles` at every node, and `rounding` turns that LP's solutions into orders.
"""

from seqsel.solvers.exact.orders.proof import may_be_provable, prove_order, suits

__all__ = ["may_be_provable", "prove_order", "suits"]
