"""The LP of the minimum feedback arc set, with cycle inequalities as cutting planes.

`arcs` states the problem. `packing` solves the LP's dual in rounds: `dense_separation` or
`sparse_separation` finds violated cycles, and `cut_pool` holds them and updates their multipliers.
`bound` runs those rounds for an incumbent.
"""

from seqsel.solvers.bounds.cycles.bound import least_losses, suits, tighten

__all__ = ["least_losses", "suits", "tighten"]
