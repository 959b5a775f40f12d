"""What is searched: sets with their order, or the order of one dense set. Each numbers its own items."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import gather
from seqsel.problem.instance import Instance
from seqsel.solvers.bounds.quick import credits
from seqsel.solvers.incumbent import Incumbent, first_that_fit, needs_first
from seqsel.solvers.scale_free import ScaleFree
from seqsel.solvers.search.annealing import SequenceAnnealer, rules_of, sweep_of
from seqsel.solvers.search.dense_order import DenseAnnealer, advantages_of
from seqsel.solvers.search.links import links_of
from seqsel.solvers.search.recombination import mixed_items, mixed_order
from seqsel.solvers.search.runs import RUNNERS
from seqsel.solvers.search.schedule import Annealer, Regime

_MOST_NEIGHBOURS = 5000


class Sets:
    """Where runs over sets start. `promise` says of each of the problem's items how good it looks."""

    regime: Regime
    annealers: list[Annealer]

    def __init__(self, best: Incumbent, items: Ints, promise: Floats) -> None:
        self.problem, self.items, self.start = (
            best.problem,
            items,
            items.searchsorted(best.sequence),
        )
        instance = best.problem.instance
        self.chooses_items = bool(
            instance.k < len(instance.base) or instance.cost.sum() > instance.budget
        )
        promise = promise if best.promise is None else best.promise
        # Ranked after rounding, so that the scale of the weights has no say.
        self.promising = np.argsort(
            -np.round(promise[items] / (np.abs(promise).max() or 1.0), 6), kind="stable"
        )

    def first_starts(self) -> list[Ints]:
        return [self.start, self._fitting(self.promising) if self.chooses_items else self.start]

    def fresh(self, rng: np.random.Generator) -> Ints:
        """A start from one item; each order of magnitude down the ranking by promise is as likely."""
        if not self.chooses_items:
            return needs_first(self.problem, rng.permutation(self.start))
        rank = int((len(self.promising) + 1) ** rng.random()) - 1
        return self._fitting(self.promising[rank : rank + 1])

    def recombined(self, one: Ints, other: Ints, rng: np.random.Generator) -> Ints:
        items = self._fitting(mixed_items(one, other, rng)) if self.chooses_items else one
        return needs_first(self.problem, mixed_order(items, one, other, rng))

    def _fitting(self, preferred: Ints) -> Ints:
        return self.items.searchsorted(first_that_fit(self.problem, self.items[preferred]))


class OrderedSets(Sets):
    # Many short runs, since good sets lie far apart.
    regime = Regime(heats=(0.04, 0.8), cooling=5, runs=60, members=10)

    def __init__(self, best: Incumbent) -> None:
        problem = best.problem
        items = _worth_searching(problem.instance, np.array(best.sequence, np.int64))
        super().__init__(best, items, credits(problem, problem.k - 1)[1])
        instance = ScaleFree(
            problem.instance if len(items) == problem.size else problem.instance.among(items)
        ).instance
        links, rules = links_of(instance), rules_of(instance, problem.topological is None)
        sweep = sweep_of(instance, links, rules, self.start)
        self.annealers = [
            SequenceAnnealer(instance, links, rules, best.rank[items], sweep)
            for _ in range(RUNNERS)
        ]


class DenseOrders:
    # Few long runs, over the wide range of temperatures in which items of unlike strength settle.
    regime = Regime(heats=(0.2, 1.2), cooling=15, runs=20, members=6)
    chooses_items = False

    def __init__(self, best: Incumbent) -> None:
        self.items = np.array(best.sequence, np.int64)
        instance = ScaleFree(best.problem.instance.among(self.items)).instance
        lead = advantages_of(instance)
        self.annealers: list[Annealer] = [DenseAnnealer(instance, lead) for _ in range(RUNNERS)]

    def first_starts(self) -> list[Ints]:
        return [np.arange(len(self.items))] * RUNNERS

    def fresh(self, rng: np.random.Generator) -> Ints:
        return rng.permutation(len(self.items))

    def recombined(self, one: Ints, other: Ints, rng: np.random.Generator) -> Ints:
        return mixed_order(one, one, other, rng)


def _worth_searching(instance: Instance, start: Ints) -> Ints:
    """All items; but moving a hub visits all its neighbours, so around hubs only the most attached."""
    size, keep = len(instance.base), max(_MOST_NEIGHBOURS, 20 * len(start))
    if size <= keep or len(instance.needs.item):  # chains go by the problem's own numbers
        return np.arange(size)
    attachment, neighbours = instance.base.copy(), 0
    for rows in (instance.outgoing, instance.incoming):
        edges = gather(rows.start[start], rows.start[start + 1])[1]
        attachment += np.bincount(rows.item[edges], rows.weight[edges], size)
        neighbours += len(edges)
    if neighbours <= max(4 * _MOST_NEIGHBOURS, 200 * len(start)):
        return np.arange(size)
    return np.union1d(start, np.argpartition(-attachment, keep)[:keep])
