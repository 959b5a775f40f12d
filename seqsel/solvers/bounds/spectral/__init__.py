"""The eigenvalue bound for the modular utility.

`semidefinite` proposes a diagonal shift, and `certificate` turns any shift into a valid bound.
`bound` states the problem for them, and decides how many steps the time allows.
"""

from seqsel.solvers.bounds.spectral.bound import suits, tighten

__all__ = ["suits", "tighten"]
