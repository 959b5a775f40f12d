"""Ordering all items, as the choice of which arcs to break.

Each linked pair has one arc, in its heavier direction, that weighs the difference. An order is worth
the heavier direction of every pair, less the arcs that it breaks, and it breaks an arc of every cycle.
"""

from typing import Any, NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.clock import stopped
from seqsel.base.csr import CSR
from seqsel.base.jit import kernel
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import MODULAR, marginal, worth


class Arcs(NamedTuple):
    rows: CSR
    ceiling: float  # the value if no arc were broken


def single_gains(instance: Instance) -> tuple[float, Floats]:
    """What the items are worth alone, and what each incoming edge adds alone: never less than in company."""
    if instance.code == MODULAR:
        return float(instance.base.sum()), instance.incoming.weight
    alone, gains = np.empty(len(instance.base)), np.empty(len(instance.incoming.item))
    _fill_gains(instance, alone, gains)
    return float(alone.sum()), gains


def net_arcs(instance: Instance) -> Arcs:
    alone, gains = single_gains(instance)
    backward = _matrix(instance.incoming._replace(weight=gains))
    net = backward.T.tocsr() - backward
    rows = CSR(net.indptr.astype(np.int64), net.indices.astype(np.int32), net.data).where(
        net.data > 0
    )
    return Arcs(rows, alone + float(gains.sum()) / 2 + float(rows.weight.sum()) / 2)


def strong_components(rows: CSR) -> Ints:
    """A label for each item. Only the arcs within a component lie on cycles."""
    labels: Ints = _sparse().csgraph.connected_components(_matrix(rows), connection="strong")[1]
    return labels


def _sparse() -> Any:
    """Most runs never need SciPy. Loading it is off the clock, as loading the kernels is."""
    with stopped():
        import scipy.sparse.csgraph
    return scipy.sparse


def _matrix(rows: CSR) -> Any:
    size = len(rows.start) - 1
    return _sparse().csr_array((rows.weight, rows.item, rows.start), (size, size))


@kernel
def _fill_gains(instance: Instance, alone: Floats, gains: Floats) -> None:
    incoming = instance.incoming
    for head in range(len(alone)):
        alone[head] = worth(instance.code, instance.base[head])
        for edge in range(incoming.start[head], incoming.start[head + 1]):
            gains[edge] = marginal(instance.code, instance.base[head], incoming.weight[edge])
