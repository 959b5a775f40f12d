"""Needs in a relaxation: an item may hand any part of its load to one that it needs, since that is chosen too."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import kernel
from seqsel.problem.instance import Instance

_PASSES = (
    8  # a load travels about one need a pass, and needs are far fewer than the edges of a sweep
)


class Chains:
    """Evening out the loads along needs is coordinate descent on the multipliers of x[item] ≤ x[needed]."""

    def __init__(self, instance: Instance) -> None:
        # A required item is chosen anyway, so it is handed nothing.
        needs = instance.needs.where(~instance.required[instance.needs.item])
        self.item, self.needed, self.handed = (
            needs.row_indices(),
            needs.item,
            np.zeros(len(needs.item)),
        )
        self.size, self.work = len(instance.base), _PASSES * len(needs.item)

    def even_out(self, load: Floats) -> None:
        """Hand on more, or less, of loads that include what has been `gained` so far."""
        _even_out(self.item, self.needed, self.handed, load.copy())

    def gained(self) -> Floats:
        received = np.bincount(self.needed, self.handed, self.size).astype(float)
        return received - np.bincount(self.item, self.handed, self.size)


@kernel
def _even_out(item: Ints, needed: Ints, handed: Floats, load: Floats) -> None:
    for _ in range(_PASSES):
        for need in range(len(item)):
            more = max(-handed[need], (load[item[need]] - load[needed[need]]) / 2)
            handed[need] += more
            load[item[need]] -= more
            load[needed[need]] += more
