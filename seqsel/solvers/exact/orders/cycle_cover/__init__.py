"""The minimum feedback arc set of a sparse graph, as a set cover of its cycles.

`cover` runs the rounds and the tree. In a round, `relaxation` solves the LP, `rounding` turns its
values into an order, and `separation` finds the cycles that they leave uncovered. The last two
search the graph of `adjacency`. `loss_unit` rounds bounds up to a loss that an order can have.
"""

from seqsel.solvers.exact.orders.cycle_cover.cover import CycleCover

__all__ = ["CycleCover"]
