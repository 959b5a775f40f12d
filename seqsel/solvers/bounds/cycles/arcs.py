"""Ordering all items, as the minimum feedback arc set problem.

Each linked pair has one net arc, in its heavier direction, that weighs the difference. An order is
worth the heavier direction of every pair, less its *loss*: the weight of the arcs that it breaks,
by placing their heads first. It breaks an arc of every cycle.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.base.csr import CSR
from seqsel.base.jit import kernel
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import MODULAR, marginal, worth
from seqsel.solvers.presolve.feedback import from_scipy, scipy_matrix

# Of a head's worth. A gain is a difference of two worths, so its error follows them and not itself.
_CANCELLATION = 2.0**-50


class NetArcs(NamedTuple):
    arcs: CSR  # by tail
    lossless_value: float  # the value if no arc were broken


def single_gains(instance: Instance) -> tuple[float, Floats]:
    """The sum of the items' worths without edges, and the most that each incoming edge adds.

    By diminishing returns, no edge adds more beside others than on its own.
    """
    if instance.code == MODULAR:
        return float(instance.base.sum()), instance.incoming.weight
    base_worth = np.empty(len(instance.base))
    gains = np.empty(len(instance.incoming.item))
    _fill_gains(instance, base_worth, gains)
    worth_after = base_worth.repeat(instance.incoming.lengths()) + gains
    return float(base_worth.sum()), np.nextafter(gains + _CANCELLATION * worth_after, np.inf)


def net_arcs(instance: Instance) -> NetArcs:
    base_worth, gains = single_gains(instance)
    by_head = scipy_matrix(instance.incoming._replace(weight=gains))
    both_ways = from_scipy(by_head.T.tocsr() - by_head)
    arcs = both_ways.where(both_ways.weight > 0)
    # The larger of two numbers is half their sum plus half their difference.
    return NetArcs(arcs, base_worth + float(gains.sum() + arcs.weight.sum()) / 2)


@kernel
def _fill_gains(instance: Instance, base_worth: Floats, gains: Floats) -> None:
    incoming = instance.incoming
    for head in range(len(base_worth)):
        base_worth[head] = worth(instance.code, instance.base[head])
        for edge in range(incoming.start[head], incoming.start[head + 1]):
            gains[edge] = marginal(instance.code, instance.base[head], incoming.weight[edge])
