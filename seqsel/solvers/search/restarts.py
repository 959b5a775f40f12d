"""Anytime local search over items and order: annealing runs in pairs, the first from OMEGA's sequence."""

import math

import numpy as np

from seqsel.base.clock import now
from seqsel.base.compiled import Floats, Ints
from seqsel.base.cores import in_threads
from seqsel.base.rows import gather
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import worth
from seqsel.solvers.bounds.quick import credits
from seqsel.solvers.contract import Deadline
from seqsel.solvers.exact.subsets import best_order
from seqsel.solvers.incumbent import Incumbent, first_that_fit
from seqsel.solvers.scale_free import ScaleFree
from seqsel.solvers.search.annealing import BEST_SIZE, BEST_VALUE, MOVES, WORK, Chain, anneal, new_chain, restart

EFFORT = 70_000_000  # edge visits of each chain when there is no time limit: about half a second
_CHAINS = 2  # fixed, so that the result does not depend on the machine
_HEAT = (0.04, 0.3)  # a run's first temperature, as a fraction of a typical chosen edge's worth
_PRICE = (0.3, 1.6)  # what a run charges for cost, as a multiple of the best value per unit of budget
_WORK_PER_RUN = 100_000  # what starting one costs
_MOST_NEIGHBOURS = 5000


def improve(best: Incumbent, seed: int, deadline: Deadline, effort: float) -> None:
    """Anneal until the deadline, or until each chain has done `effort` work."""
    if best.proven or deadline.passed():
        return
    search, k = _Search(best, seed, deadline), best.problem.k
    # Tiny problems are exhausted long before the effort is.
    effort = min(effort, 120 * (k * best.problem.size) ** 1.5) if effort < math.inf else effort
    moves = max(1, min(20 * k, 2_000_000 // search.work_per_move))
    # Plain descent picks up the easy gains, from the best sequence and from the most promising items.
    search.run_pair([best.sequence, first_that_fit(best.problem, search.promising)], min(moves, 4 * k), heat=0.0)
    scouting = 0
    while True:
        started, work_before = now(), search.work
        search.run_pair([best.sequence if search.rng.random() < 2 / 3 else search.fresh(), search.fresh()], moves)
        # A small dense cluster is found by many short runs, not by one long one.
        scouting += (search.work - work_before) // 3
        while scouting > 0 and moves >= 20 * k and not deadline.passed():
            scouting -= search.run_pair([search.fresh(), search.fresh()], 5 * k, heat=0.3)
        # The runs lengthen, but each must have the time to cool.
        work, seconds = max(1, search.work - work_before), max(1e-6, now() - started)
        affordable = min((effort - search.work) / work, deadline.left() / seconds)
        if best.proven or affordable < 0.02:
            break
        moves = max(1, min(int(moves * min(1.6, affordable)), 1500 * k))
    if best.problem.topological is None and 1 < len(best.sequence) <= 16:
        best.offer(best_order(best.problem.instance, best.sequence))


class _Search:
    def __init__(self, best: Incumbent, seed: int, deadline: Deadline) -> None:
        self.best, self.deadline, self.rng, self.work = best, deadline, np.random.default_rng(seed), 0
        problem = best.problem
        self.items = _worth_searching(problem.instance, np.array(best.sequence))
        instance = problem.instance if len(self.items) == problem.size else problem.instance.among(self.items)
        self.instance = ScaleFree(instance).instance
        promise = credits(problem, problem.k - 1)[1] if best.promise is None else best.promise
        # Ranked after rounding, so that the scale of the weights has no say.
        promise = np.round(promise[self.items] / (np.abs(promise).max() or 1.0), 6)
        self.promising = self.items[np.argsort(-promise, kind="stable")]
        start = self.items.searchsorted(best.sequence)
        degree = instance.outgoing.lengths() + instance.incoming.lengths()
        self.work_per_move = int(2 * degree[start].sum()) + 10
        among_start = self.instance.among(start)
        weights = np.concatenate([among_start.outgoing.weight, among_start.base])
        self.typical = worth(instance.code, _weighted_mean(weights)) or 1.0
        best_alone = np.argsort(-self.instance.base, kind="stable")[: problem.k + 8].copy()
        self.chains = [new_chain(self.instance, problem.topological is not None, best_alone) for _ in range(_CHAINS)]
        self.value_per_cost = 0.0
        anneal(self.instance, self.chains[0], 0, 0.0, 0.0)  # compiles in this thread, where Ctrl-C can stop it

    def fresh(self) -> list[int]:
        """A start from one item; each order of magnitude down the ranking by promise is as likely."""
        rank = int((len(self.promising) + 1) ** self.rng.random()) - 1
        return first_that_fit(self.best.problem, self.promising[rank : rank + 1])

    def run_pair(self, starts: list[list[int]], moves: int, heat: float = 1.0) -> int:
        """Anneal from each start, and return what that cost: the busier chain's work, and starting."""
        runs = []
        for chain, start in zip(self.chains, starts, strict=True):
            places = self.items.searchsorted(start).clip(max=len(self.items) - 1)
            # What pads a short sequence may lie outside the searched items.
            restart(self.instance, chain, places[self.items[places] == start], int(self.rng.integers(2**62)))
            hot = heat * self.typical * math.exp(self.rng.uniform(*np.log(_HEAT)))
            runs.append((chain, hot, self.value_per_cost * self.rng.uniform(*_PRICE)))

        def advance(run: tuple[Chain, float, float]) -> None:
            chain, hot, price = run
            anneal(self.instance, chain, moves, hot, price)

        try:
            while (running := [run for run in runs if run[0].counts[MOVES] < moves]) and not self.deadline.passed():
                in_threads(advance, running)
        finally:
            for chain in self.chains:
                self.best.offer(self.items[chain.best[: chain.counts[BEST_SIZE]]])
        if self.instance.budget:
            reached = max(chain.totals[BEST_VALUE] for chain in self.chains)
            self.value_per_cost = max(self.value_per_cost, reached / self.instance.budget)
        work = max(int(chain.counts[WORK]) for chain in self.chains) + _WORK_PER_RUN
        self.work += work
        return work


def _weighted_mean(weights: Floats) -> float:
    """Each weight counts by its root, so that neither many tiny ones nor one giant set the scale."""
    roots = np.sqrt(weights)
    return float((weights * roots).sum() / roots.sum()) if roots.any() else 0.0


def _worth_searching(instance: Instance, start: Ints) -> Ints:
    """All items; but a move visits every neighbour of a member, so around hubs only the most attached."""
    size = len(instance.base)
    attachment, neighbours = instance.base.copy(), 0
    for rows in (instance.outgoing, instance.incoming):
        edges = gather(rows.start[start], rows.start[start + 1])[1]
        attachment += np.bincount(rows.item[edges], rows.weight[edges], size)
        neighbours += len(edges)
    keep = max(_MOST_NEIGHBOURS, 20 * len(start))
    if size <= keep or neighbours <= max(4 * _MOST_NEIGHBOURS, 200 * len(start)):
        return np.arange(size)
    return np.union1d(start, np.argpartition(-attachment, keep)[:keep])
