"""The least weight that any order must break, from cycles whose prices share out the weight of their arcs."""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR
from seqsel.solvers.bounds.cycles.cut_pool import Pairs, empty_pool, settle, sweep
from seqsel.solvers.bounds.cycles.dense_separation import MOST_ITEMS, Triangles
from seqsel.solvers.bounds.cycles.sparse_separation import ShortCycles
from seqsel.solvers.contract import Deadline

ROUNDING = 2.0**-46  # of a sum's magnitude: more than NumPy's pairwise summation can lose
_DENSE = 0.35  # of all pairs: with so many arcs, trying every third item is quicker than searching
_CYCLES_PER_PAIR, _MOST_CYCLES = (
    6,
    1_000_000,
)  # an LP vertex prices one a pair; the rest is room to get there
_SLICE = 1_000_000  # edge visits between two looks at the clock: some 10 ms
# A round's search, in edge visits. Sweeps are far cheaper than a search that fails, so a small graph's is
# cut short; a large graph's must outweigh the passes over every pair that end the round.
_SEARCH, _LEAST_SEARCH_PER_PAIR, _MOST_SEARCH_PER_PAIR = 2_000_000, 16, 250
_SWEEPS, _MOST_PASSES = 2_000_000, 20  # a round's sweeps, in edge visits and in passes
_VISITS_TO_EVALUATE = 3  # for each pair
# A pair's give is _GIVE / (_FLOOR + its weight), so that light and heavy pairs settle at a like pace.
# More give settles the fractions sooner and the prices later.
_GIVE, _FLOOR = 4.0, 0.2


class Snapshot(NamedTuple):
    fraction: Floats
    broken: Floats
    give: Floats
    start: Ints
    arc: Ints
    price: Floats
    key: Ints


class Packing:
    """The prices, improved a round at a time. `reduced` and `loss` count in `unit`s, the mean arc's weight."""

    def __init__(self, rows: CSR, give: float = _GIVE) -> None:
        size = len(rows.start) - 1
        is_dense = size <= MOST_ITEMS and len(rows.item) >= _DENSE * size * (size - 1) / 2
        self.finder = Triangles(rows) if is_dense else ShortCycles(rows)
        self.unit = float(rows.weight.max() * (rows.weight / rows.weight.max()).mean()) or float(
            rows.weight.max()
        )
        self.weight = self.finder.weight / self.unit
        self.reduced, self.loss = self.weight.copy(), 0.0
        self.fraction = np.zeros(len(self.weight))
        gives = give / (_FLOOR + self.weight)
        self.pairs = Pairs(broken=-gives * self.weight, give=gives)
        cycles = min(_CYCLES_PER_PAIR * len(self.weight), _MOST_CYCLES)
        self.pool = empty_pool(cycles, cycles * self.finder.longest)

    @property
    def visits(self) -> int:
        return int(self.pool.counters.visits)

    def improve(self, deadline: Deadline) -> None:
        pool, pairs = self.pool, len(self.weight)
        search = min(max(_SEARCH, _LEAST_SEARCH_PER_PAIR * pairs), _MOST_SEARCH_PER_PAIR * pairs)
        slices, first = math.ceil(search / _SLICE), int(pool.counters.cursor)
        for _ in range(slices):
            self.finder.find(pool, self.pairs, search // slices)
            if pool.counters.cursor - first >= pairs or deadline.passed():
                break
        entries = int(pool.start[pool.counters.cycles]) + pairs
        sweep(pool, self.pairs, self.fraction, max(1, min(_MOST_PASSES, _SWEEPS // entries)))
        self._evaluate()
        pool.counters.visits += _VISITS_TO_EVALUATE * pairs

    def fix(self, pairs: int | Ints, is_broken: bool | Flags) -> None:
        """From here on, `loss` only holds for the orders that agree."""
        self.pairs.give[pairs] = 0
        self.fraction[pairs] = self.pairs.broken[pairs] = is_broken

    def fix_dearer_than(self, loss: float) -> None:
        """Straight after a round, fix each pair whose other choice would lose at least `loss`."""
        pairs = ((self.loss + np.abs(self.reduced) >= loss) & (self.pairs.give > 0)).nonzero()[0]
        self.fix(pairs, self.reduced[pairs] < 0)

    def snapshot(self) -> Snapshot:
        pool, cycles = self.pool, self.pool.counters.cycles
        return Snapshot(
            fraction=self.fraction.copy(),
            broken=self.pairs.broken.copy(),
            give=self.pairs.give.copy(),
            start=pool.start[: cycles + 1].copy(),
            arc=pool.arc[: pool.start[cycles]].copy(),
            price=pool.price[:cycles].copy(),
            key=pool.key[:cycles].copy(),
        )

    def restore(self, saved: Snapshot) -> None:
        pool, cycles = self.pool, len(saved.price)
        self.fraction[:], self.pairs.broken[:], self.pairs.give[:] = (
            saved.fraction,
            saved.broken,
            saved.give,
        )
        pool.start[: cycles + 1], pool.arc[: len(saved.arc)] = saved.start, saved.arc
        pool.price[:cycles], pool.key[:cycles], pool.counters.cycles = (
            saved.price,
            saved.key,
            cycles,
        )
        pool.seen[:] = 0
        pool.seen[saved.key & (len(pool.seen) - 1)] = saved.key

    def _evaluate(self) -> None:
        """Any prices give a valid bound, so it is worked out from them alone, whatever the sweeps have rounded."""
        pool, load = self.pool, np.zeros(len(self.weight))
        cycles = pool.counters.cycles
        magnitude = float(
            self.weight.sum() + (pool.price[:cycles] * np.diff(pool.start[: cycles + 1])).sum()
        )
        constant = settle(pool, 2.0 ** (math.frexp(magnitude)[1] - 51), load)
        self.reduced = self.weight - load
        cheapest = np.where(self.pairs.give > 0, self.reduced < 0, self.fraction)
        self.loss = constant + float((cheapest * self.reduced).sum()) - ROUNDING * magnitude
        self.pairs.broken[:] = self.fraction - self.pairs.give * self.reduced
