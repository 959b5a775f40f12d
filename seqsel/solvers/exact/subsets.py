"""Dynamic programming over subsets, as Bellman (1962) and Held and Karp (1962) did for tours.

An item's gain depends on the set before it, and not on that set's order. So a subset's best value
is the most, over its items, of that item's gain after the others plus the others' best value. It
takes O(2^n n) time and O(2^n) memory. A subset is a bit mask.
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import helper, kernel
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import combine, worth
from seqsel.solvers.incumbent import Incumbent

MOST_ITEMS = 20  # a million subsets; each further item doubles the time and the memory
_BELOW_ANY_VALUE = -1.0


class SubsetTables(NamedTuple):
    """A head's state after a subset is combined from two small tables, one for each half of it."""

    weight: Floats  # [tail, head], which the caller fills, with the base states on the diagonal
    needs: Ints  # [item]: the subset that must come before it
    low_state: Floats  # [subset of the lower half of the items, head], with the base state
    high_state: Floats  # [subset of the upper half, head], without it
    best: Floats  # [subset]: its value in its best order; -inf if it lacks a need

    @classmethod
    def for_items(cls, count: int) -> "SubsetTables":
        half = (count + 1) // 2
        return cls(
            weight=np.zeros((count, count)),
            needs=np.zeros(count, np.uint64),
            low_state=np.zeros((1 << half, count)),
            high_state=np.zeros((1 << half, count)),
            best=np.zeros(1 << count),
        )


def best_order(instance: Instance, items: list[int]) -> list[int]:
    """The optimal order of a few items, among those that keep the needs between them."""
    tables = _filled_tables(instance.among(np.array(items, np.int64)))
    all_items = (1 << len(items)) - 1
    return [items[index] for index in _best_order_of(instance.code, tables, all_items)]


def solve_by_subsets(best: Incumbent) -> None:
    instance = best.problem.instance
    tables = _filled_tables(instance)
    subset_cost = np.zeros(1)
    for cost in instance.cost:
        subset_cost = np.concatenate([subset_cost, subset_cost + cost])
    subsets = np.arange(len(subset_cost))
    required = sum(1 << int(item) for item in instance.required.nonzero()[0])
    is_allowed = np.bitwise_count(subsets) <= instance.k
    is_allowed &= subset_cost <= instance.budget
    is_allowed &= (subsets & required) == required
    value = np.where(is_allowed, tables.best, _BELOW_ANY_VALUE)
    best_subset = int(value.argmax())
    best.offer(_best_order_of(instance.code, tables, best_subset))
    # The offer is refused if its costs, added up in another order, just exceed the budget.
    best.tighten(float(value[best_subset]))


def _filled_tables(instance: Instance) -> SubsetTables:
    outgoing, needs = instance.outgoing, instance.needs
    tables = SubsetTables.for_items(len(instance.base))
    tables.weight[outgoing.row_indices(), outgoing.item] = outgoing.weight
    np.fill_diagonal(tables.weight, instance.base)
    needed_bits = np.uint64(1) << needs.item.astype(np.uint64)
    np.add.at(tables.needs, needs.row_indices(), needed_bits)
    _fill_tables_kernel(instance.code, tables, len(instance.base))
    return tables


def _best_order_of(code: int, tables: SubsetTables, subset: int) -> list[int]:
    order = np.empty(subset.bit_count(), np.int64)
    _trace_order_kernel(code, tables, len(tables.weight), subset, order)
    return order.tolist()


@helper
def fill_tables(code: int, tables: SubsetTables, count: int) -> None:
    """`subset & (subset - 1)` is a subset without its lowest member."""
    half = (count + 1) // 2
    for head in range(count):
        tables.low_state[0, head] = tables.weight[head, head]
    for state, first, end in ((tables.low_state, 0, half), (tables.high_state, half, count)):
        for subset in range(1, 1 << (end - first)):
            tail = first + _lowest_member(subset)
            others = subset & (subset - 1)
            for head in range(count):
                state[subset, head] = combine(code, state[others, head], tables.weight[tail, head])
    for subset in range(1, 1 << count):
        best = -math.inf
        untried = subset
        while untried:
            last = _lowest_member(untried)
            best = max(best, _value_ending_with(code, tables, half, subset, last))
            untried &= untried - 1
        tables.best[subset] = best


@helper
def trace_order(code: int, tables: SubsetTables, count: int, subset: int, order: Ints) -> None:
    """Write the best order of `subset`. Among equally good orders, low numbers go early."""
    half = (count + 1) // 2
    for position in range(len(order) - 1, -1, -1):
        best = _BELOW_ANY_VALUE
        for item in range(count):
            if (subset >> item) & 1:
                value = _value_ending_with(code, tables, half, subset, item)
                if value >= best:
                    best = value
                    order[position] = item
        subset ^= 1 << order[position]


@helper
def _lowest_member(subset: int) -> int:
    """Counts the trailing zeros, in a form that the compiler turns into one instruction."""
    bits_below = (subset & -subset) - 1
    count = 0
    while bits_below:
        bits_below &= bits_below - 1
        count += 1
    return count


@helper
def _value_ending_with(code: int, tables: SubsetTables, half: int, subset: int, last: int) -> float:
    # Unsigned indices skip numba's check for negative ones.
    head = np.uint64(last)
    before = np.uint64(subset ^ (1 << last))
    low_half = before & np.uint64((1 << half) - 1)
    high_half = before >> np.uint64(half)
    state = combine(code, tables.low_state[low_half, head], tables.high_state[high_half, head])
    value = tables.best[before] + worth(code, state)
    unmet_needs = tables.needs[head] & ~before
    return -math.inf if unmet_needs else value


_fill_tables_kernel = kernel(fill_tables)
_trace_order_kernel = kernel(trace_order)
