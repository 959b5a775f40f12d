"""The programme over subsets, in O(2^n n): an item's gain depends on the set before it, not on its order."""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import helper, kernel
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import combine, worth
from seqsel.solvers.incumbent import Incumbent

MOST_ITEMS = 20  # a million subsets; each further item doubles the time and the memory


class SubsetTables(NamedTuple):
    weight: Floats  # [tail, head], which the caller fills, with the base states on the diagonal
    needs: Ints  # [item]: the subset that must come before it
    low: Floats  # [subset of the lower half of the items, head]: the state that it gives
    high: Floats
    best: Floats  # [subset]: its value in its best order; -inf if it lacks a need

    @classmethod
    def for_items(cls, count: int) -> "SubsetTables":
        half = (1 << (count + 1) // 2, count)
        return cls(
            weight=np.zeros((count, count)),
            needs=np.zeros(count, np.uint64),
            low=np.zeros(half),
            high=np.zeros(half),
            best=np.zeros(1 << count),
        )


def best_order(instance: Instance, items: list[int]) -> list[int]:
    """The optimal order of a few items, among those that keep the needs between them."""
    tables = _filled(instance.among(np.array(items, np.int64)))
    return [items[place] for place in _sequence_of(instance.code, tables, len(tables.best) - 1)]


def solve_by_subsets(best: Incumbent) -> None:
    instance = best.problem.instance
    tables, spent = _filled(instance), np.zeros(1)
    for cost in instance.cost:
        spent = np.concatenate([spent, spent + cost])
    subsets, required = (
        np.arange(len(spent)),
        sum(1 << int(item) for item in instance.required.nonzero()[0]),
    )
    allowed = (
        (np.bitwise_count(subsets) <= instance.k)
        & (spent <= instance.budget)
        & (subsets & required == required)
    )
    best.offer(
        _sequence_of(instance.code, tables, int(np.where(allowed, tables.best, -1).argmax()))
    )
    best.tighten(best.value)


def _filled(instance: Instance) -> SubsetTables:
    tables = SubsetTables.for_items(len(instance.base))
    tables.weight[instance.outgoing.row_indices(), instance.outgoing.item] = (
        instance.outgoing.weight
    )
    np.fill_diagonal(tables.weight, instance.base)
    np.add.at(
        tables.needs,
        instance.needs.row_indices(),
        np.uint64(1) << instance.needs.item.astype(np.uint64),
    )
    _fill(instance.code, tables, len(instance.base))
    return tables


def _sequence_of(code: int, tables: SubsetTables, subset: int) -> list[int]:
    order = np.empty(subset.bit_count(), np.int64)
    _trace(code, tables, len(tables.weight), subset, order)
    return order.tolist()


@helper
def fill_tables(code: int, tables: SubsetTables, count: int) -> None:
    half = (count + 1) // 2
    for head in range(count):
        tables.low[0, head] = tables.weight[head, head]
    for table, first, last in ((tables.low, 0, half), (tables.high, half, count)):
        for subset in range(1, 1 << (last - first)):
            tail = first + _lowest_member(subset)
            for head in range(count):
                table[subset, head] = combine(
                    code, table[subset & (subset - 1), head], tables.weight[tail, head]
                )
    for subset in range(1, 1 << count):
        best, rest = -math.inf, subset
        while rest:
            best = max(best, _ending_with(code, tables, half, subset, _lowest_member(rest)))
            rest &= rest - 1
        tables.best[subset] = best


@helper
def trace_order(code: int, tables: SubsetTables, count: int, subset: int, order: Ints) -> None:
    """Write the best order of `subset`. Among equally good orders, low numbers go early."""
    for place in range(len(order) - 1, -1, -1):
        best = -1.0
        for item in range(count):
            if subset >> item & 1:
                value = _ending_with(code, tables, (count + 1) // 2, subset, item)
                if value >= best:
                    best, order[place] = value, item
        subset ^= 1 << order[place]


@helper
def _lowest_member(subset: int) -> int:
    """Counts the bits below the lowest one, in a form that the compiler turns into an instruction."""
    below, count = (subset & -subset) - 1, 0
    while below:
        below &= below - 1
        count += 1
    return count


@helper
def _ending_with(code: int, tables: SubsetTables, half: int, subset: int, item: int) -> float:
    before = np.uint64(subset ^ (1 << item))  # unsigned indices skip the check for negative ones
    low, high, head = (
        before & np.uint64((1 << half) - 1),
        before >> np.uint64(half),
        np.uint64(item),
    )
    value = tables.best[before] + worth(
        code, combine(code, tables.low[low, head], tables.high[high, head])
    )
    return -math.inf if tables.needs[head] & ~before else value


_fill = kernel(fill_tables)
_trace = kernel(trace_order)
