"""Ordering all items, as the minimum feedback arc set problem.

Each linked pair has one net arc, in its heavier direction, that weighs the difference. An order is
worth the heavier direction of every pair, less its *loss*: the weight of the arcs that it breaks,
by placing their heads first. It breaks an arc of every cycle.
"""

from typing import Any, NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.clock import stopped
from seqsel.base.csr import CSR
from seqsel.base.jit import kernel
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import MODULAR, marginal, worth


class NetArcs(NamedTuple):
    arcs: CSR  # by tail
    lossless_value: float  # the value if no arc were broken


def single_gains(instance: Instance) -> tuple[float, Floats]:
    """The sum of the items' worths without edges, and what each incoming edge adds on its own.

    By diminishing returns, no edge adds more beside others.
    """
    if instance.code == MODULAR:
        return float(instance.base.sum()), instance.incoming.weight
    base_worth = np.empty(len(instance.base))
    gains = np.empty(len(instance.incoming.item))
    _fill_gains(instance, base_worth, gains)
    return float(base_worth.sum()), gains


def net_arcs(instance: Instance) -> NetArcs:
    base_worth, gains = single_gains(instance)
    by_head = _scipy_matrix(instance.incoming._replace(weight=gains))
    net = by_head.T.tocsr() - by_head
    both_ways = CSR(net.indptr.astype(np.int64), net.indices.astype(np.int32), net.data)
    arcs = both_ways.where(net.data > 0)
    # The larger of two numbers is half their sum plus half their difference.
    return NetArcs(arcs, base_worth + float(gains.sum()) / 2 + float(arcs.weight.sum()) / 2)


def strong_components(arcs: CSR) -> Ints:
    """A label for each item. Only the arcs within a component lie on cycles."""
    csgraph = _scipy_sparse().csgraph
    labels: Ints = csgraph.connected_components(_scipy_matrix(arcs), connection="strong")[1]
    return labels


def _scipy_sparse() -> Any:
    """Most runs never need SciPy. Loading it is off the clock, as loading the kernels is."""
    with stopped():
        import scipy.sparse.csgraph
    return scipy.sparse


def _scipy_matrix(matrix: CSR) -> Any:
    size = len(matrix.start) - 1
    return _scipy_sparse().csr_array((matrix.weight, matrix.item, matrix.start), (size, size))


@kernel
def _fill_gains(instance: Instance, base_worth: Floats, gains: Floats) -> None:
    incoming = instance.incoming
    for head in range(len(base_worth)):
        base_worth[head] = worth(instance.code, instance.base[head])
        for edge in range(incoming.start[head], incoming.start[head + 1]):
            gains[edge] = marginal(instance.code, instance.base[head], incoming.weight[edge])
