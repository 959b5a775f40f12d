"""The minimum feedback arc set of a sparse graph, as a set cover of its cycles.

`cover` runs rounds on the nodes of `tree`. In a round, `relaxation` solves the LP, `rounding` and
`sifting` turn its values into an order, and `separation` finds the cycles that they leave
uncovered, or else `zero_half` finds cuts. `adjacency` is the graph that the kernels search, and
`loss_unit` rounds bounds up to a loss that an order can have.
"""

from seqsel.solvers.exact.orders.cycle_cover.cover import CycleCover

__all__ = ["CycleCover"]
