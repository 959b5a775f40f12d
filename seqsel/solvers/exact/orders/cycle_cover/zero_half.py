"""Zero-half cuts: add up some rows, halve the sum, and round it up.

Source: Caprara and Fischetti, "{0, 1/2}-Chvátal-Gomory cuts" (1996). Such a cut is violated if the
rows are nearly tight, their right sides add up to an odd number, and the fractional columns to even
ones. Gaussian elimination modulo 2 finds such sets, in cubic time at worst. A set is a bit mask.

A large graph may have many small fractional spots far apart. A tree would multiply their cases,
where one round of cuts mends them all. The arithmetic is in small whole numbers, and so is exact.
"""

from collections.abc import Iterator

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR, gather, offsets
from seqsel.solvers.exact.orders.branch_and_cut import WorkLimit

_LEAST_EFFICACY = 0.04  # the distance from the LP's solution to a cut
_MOST_SLACK = 0.5
_MOST_ROWS_IN_CUT = 60  # a denser cut slows the simplex method more than it helps
_MOST_ODD_COLUMNS = 3  # each takes from the violation
_VISITS_PER_STEP = 40  # of plain Python
_VISITS_PER_CUT = 10_000


def violated_cuts(rows: CSR, least: Floats, values: Floats, limit: WorkLimit) -> tuple[CSR, Floats]:
    """For `rows @ x >= least` with x in {0, 1}. All numbers in both are whole and not negative."""
    columns, coefficients, sides = [], [], []
    for chosen in _odd_sets(rows, least, values, limit):
        limit.visits_left -= _VISITS_PER_CUT
        entries = gather(rows.start[chosen], rows.start[chosen + 1])[1]
        used, which = np.unique(rows.item[entries], return_inverse=True)
        total = np.bincount(which, rows.weight[entries])
        # An odd coefficient is made even by adding x >= 0 or -x >= -1, whichever is tighter.
        is_lowered = (total % 2 == 1) & (values[used] > 0.5)
        halved = np.ceil((total - is_lowered) / 2)
        side = np.ceil((least[chosen].sum() - is_lowered.sum()) / 2)
        violation = side - (halved * values[used]).sum()
        if violation > _LEAST_EFFICACY * np.sqrt((halved**2).sum()):
            columns.append(used[halved > 0])
            coefficients.append(halved[halved > 0])
            sides.append(side)
    if not sides:
        return CSR.empty(0), np.zeros(0)
    start = offsets(np.array([len(cut) for cut in columns]))
    return CSR(start, np.concatenate(columns), np.concatenate(coefficients)), np.array(sides)


def _odd_sets(rows: CSR, least: Floats, values: Floats, limit: WorkLimit) -> Iterator[Ints]:
    """Sets of rows with an odd right side and few odd columns."""
    pivots: dict[int, tuple[int, int]] = {}  # by highest bit: a sum of rows, and which they are
    candidates: list[int] = []
    for row, bits in _rows_modulo_2(rows, least, values):
        if limit.is_reached():
            return
        members = 1 << len(candidates)
        candidates.append(row)
        while bits > 1 and bits.bit_length() in pivots:
            pivot_bits, pivot_members = pivots[bits.bit_length()]
            bits ^= pivot_bits
            members ^= pivot_members
            limit.visits_left -= _VISITS_PER_STEP
        if members.bit_count() > _MOST_ROWS_IN_CUT:
            continue
        if bits > 1:
            pivots[bits.bit_length()] = bits, members
        if bits & 1 and (bits >> 1).bit_count() <= _MOST_ODD_COLUMNS and members.bit_count() > 1:
            yield np.array([candidates[index] for index in _set_bits(members)])


def _rows_modulo_2(rows: CSR, least: Floats, values: Floats) -> Iterator[tuple[int, int]]:
    """The distinct ones, tightest first. Bit 0 is the right side, and fractional columns follow."""
    distance = np.minimum(values, 1 - values)  # from a whole number
    fractional = np.flatnonzero(distance)
    bit = np.zeros(len(values), np.int64)
    bit[fractional[distance[fractional].argsort(kind="stable")]] = 1 + np.arange(len(fractional))
    firsts = rows.start[:-1]
    slack = (np.add.reduceat(rows.weight * values[rows.item], firsts) - least).round(4)
    is_odd = rows.weight % 2 == 1
    sides = least - np.add.reduceat(is_odd & (values[rows.item] > 0.5), firsts)
    odd_entries = rows.where(is_odd & (bit[rows.item] > 0))
    useful = np.flatnonzero((slack < _MOST_SLACK) & (odd_entries.lengths() > 0))
    seen = set()
    for row in useful[np.lexsort((rows.lengths()[useful], slack[useful]))].tolist():
        bits = int(sides[row]) % 2 + sum(1 << b for b in bit[odd_entries.row(row)[0]].tolist())
        if bits not in seen:
            seen.add(bits)
            yield row, bits


def _set_bits(mask: int) -> Iterator[int]:
    while mask:
        highest = mask.bit_length() - 1
        yield highest
        mask ^= 1 << highest
