"""The order in which to consume picks: the best sequence on the graph of what usually comes first."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.cores import blocks, in_threads
from seqsel.base.csr import CSR, edge_weight
from seqsel.base.jit import helper, kernel
from seqsel.problem.utilities import MODULAR
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.ranker import NO_ITEM
from seqsel.solvers.exact.subsets import SubsetTables, fill_tables, trace_order

_WINDOW = 100  # events apart; bounds the counting for users with very long histories
_NEIGHBOURS = 400  # edges kept for each item, so that a model grows in step with its catalogue
_EXACT_UP_TO = 10  # an exact order takes 2^k steps for each user
_SLIDING = 6  # longer lists are ordered exactly within a window that slides over them
_PICKS_PER_BLOCK = 5000  # enough to outweigh starting a kernel, and few enough for threads to share


def learn_precedence(counter: PairCounter) -> CSR:
    """The edge i -> j weighs how many more users had i shortly before j than shortly after."""
    near = np.ones(min(_WINDOW, counter.longest))
    return counter.pairs(near, -near, _NEIGHBOURS)


def in_order(precedence: CSR, picks: Ints) -> Ints:
    """Each row of `picks`, reordered. Where nothing is known, the given order stays."""
    ordered, k = picks.copy(), picks.shape[1]
    width = k if k <= _EXACT_UP_TO else _SLIDING

    def order_block(block: slice) -> None:
        lead, order, items = np.empty(k), np.empty(width, np.int64), np.empty(width, np.int32)
        _order(precedence, ordered[block], SubsetTables.for_items(width), lead, order, items)

    in_threads(order_block, blocks(len(picks), max(1, _PICKS_PER_BLOCK // k)))
    return ordered


@kernel
def _order(
    precedence: CSR, picks: Ints, tables: SubsetTables, lead: Floats, order: Ints, items: Ints
) -> None:
    for user in range(len(picks)):
        count = 0
        while count < picks.shape[1] and picks[user, count] != NO_ITEM:
            count += 1
        row, width = picks[user, :count], min(count, len(order))
        if count > width:
            _sort_by_lead(precedence, row, lead)
        for first in range(0, count - width + 2, 2):
            window = row[min(first, count - width) :][:width]
            for tail in range(width):
                items[tail] = window[tail]
                for head in range(width):
                    tables.weight[tail, head] = edge_weight(precedence, window[tail], window[head])
            fill_tables(MODULAR, tables, width)
            trace_order(MODULAR, tables, width, (1 << width) - 1, order[:width])
            for place in range(width):
                window[place] = items[order[place]]


@helper
def _sort_by_lead(precedence: CSR, row: Ints, lead: Floats) -> None:
    """A first order: by how many of the others each item usually precedes, less how many it follows."""
    for place in range(len(row)):
        lead[place] = 0.0
    for tail in range(len(row)):
        for head in range(len(row)):
            precedes = edge_weight(precedence, row[tail], row[head]) > 0
            lead[tail] += precedes
            lead[head] -= precedes
    for place in range(1, len(row)):
        while place > 0 and lead[place] > lead[place - 1]:
            lead[place], lead[place - 1] = lead[place - 1], lead[place]
            row[place], row[place - 1] = row[place - 1], row[place]
            place -= 1
