"""Lagrangian relaxation.

`dual` bounds a modular problem. `tangents` linearises the other utilities, and `prerequisites` adds
multipliers for needs. `bound` runs them together for an incumbent.
"""

from seqsel.solvers.bounds.lagrangian.bound import tighten_bound

__all__ = ["tighten_bound"]
