"""Anytime local search over items and order: annealing runs in pairs, the first from OMEGA's sequence."""

import math
from itertools import count

import numpy as np

from seqsel.problem.adjacency import gather
from seqsel.problem.compiled import Floats, Ints, now
from seqsel.problem.cores import in_threads
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import MODULAR, worth
from seqsel.solvers.annealing import BEST_SIZE, MOVES, WORK, Chain, anneal, new_chain, restart
from seqsel.solvers.contract import Deadline, Options, Outcome
from seqsel.solvers.incumbent import Incumbent, first_that_fit
from seqsel.solvers.omega import omega_sequence
from seqsel.solvers.quick_bound import quick_bound
from seqsel.solvers.reorder import ranks
from seqsel.solvers.subsets import best_order
from seqsel.solvers.tight_bound import tighten_bound

EFFORT = 100_000_000  # edge visits of each chain when there is no time limit: about half a second
_CHAINS = 2  # fixed, so that the result does not depend on the machine
_HEAT = (0.04, 0.3)  # a run's first temperature, as a fraction of a typical chosen edge's worth
_MOST_NEIGHBOURS = 5000


def search(problem: Problem, options: Options) -> Outcome:
    deadline = Deadline(options.time_limit)

    def work(best: Incumbent) -> None:
        tighten_bound(best, deadline.share(0.25))
        improve(best, options.seed, deadline, math.inf if deadline.is_set else EFFORT)

    return start_from_omega(problem, options).improved_by(work)


def start_from_omega(problem: Problem, options: Options) -> Incumbent:
    rank = ranks(problem, options)
    return Incumbent(problem, rank, omega_sequence(problem, rank), quick_bound(problem))


def improve(best: Incumbent, seed: int, deadline: Deadline, effort: float) -> None:
    """Anneal until the deadline, or until each chain has done `effort` work."""
    if best.proven or deadline.passed():
        return
    search, k = _Search(best, seed), best.problem.k
    # Tiny problems are exhausted long before the effort is.
    effort = min(effort, 40 * (k * best.problem.size) ** 1.5) if effort < math.inf else effort
    moves = max(1, min(20 * k, 2_000_000 // search.work_per_move))
    search.run_pair(0, min(moves, 4 * k), deadline, heat=0.0)  # plain descent picks up the easy gains
    for turn in count(1):
        started = now()
        work = search.run_pair(turn, moves, deadline)
        effort -= work
        # The runs lengthen, but each must have the time to cool.
        affordable = min(effort / max(work, 1), deadline.left() / max(now() - started, 1e-6))
        if best.proven or affordable < 0.02:
            break
        moves = max(1, min(int(moves * min(1.6, affordable)), 1500 * k))
    if best.problem.topological is None and 1 < len(best.sequence) <= 16:
        best.offer(best_order(best.problem.instance, best.sequence))


class _Search:
    def __init__(self, best: Incumbent, seed: int) -> None:
        self.best, self.seed, self.rng = best, seed, np.random.default_rng(seed)
        problem = best.problem
        self.items = _worth_searching(problem.instance, np.array(best.sequence))
        instance = problem.instance if len(self.items) == problem.size else problem.instance.among(self.items)
        self.instance = _scale_free(instance)
        start = self.items.searchsorted(best.sequence)
        degree = instance.outgoing.lengths() + instance.incoming.lengths()
        self.work_per_move = int(2 * degree[start].sum()) + 10
        among_start = self.instance.among(start)
        weights = np.concatenate([among_start.outgoing.weight, among_start.base])
        self.typical = worth(instance.code, _weighted_mean(weights)) or 1.0
        self.value_per_cost = len(start) * self.typical / instance.budget if instance.budget else 0.0
        best_alone = np.argsort(-self.instance.base, kind="stable")[: problem.k + 8].copy()
        self.chains = [new_chain(self.instance, problem.topological is not None, best_alone) for _ in range(_CHAINS)]

    def run_pair(self, turn: int, moves: int, deadline: Deadline, heat: float = 1.0) -> int:
        """One chain reheats the best sequence and the other grows from a random item. Returns the work of one."""
        runs = []
        for number, chain in enumerate(self.chains):
            fresh = number > 0 or turn % 3 == 0 and turn > 0
            seed_item = [int(self.rng.choice(self.items))]
            start = first_that_fit(self.best.problem, seed_item) if fresh else self.best.sequence
            searched = np.array(start)[np.isin(start, self.items)]  # padding may lie outside the searched items
            restart(self.instance, chain, self.items.searchsorted(searched).tolist(), self.seed, turn, number)
            hot = heat * self.typical * math.exp(self.rng.uniform(*np.log(_HEAT)))
            runs.append((chain, hot, self.value_per_cost * self.rng.uniform(0, 1.5)))

        def advance(run: tuple[Chain, float, float]) -> None:
            chain, hot, price = run
            anneal(self.instance, chain, moves, hot, price)

        try:
            while (running := [run for run in runs if run[0].counts[MOVES] < moves]) and not deadline.passed():
                in_threads(advance, running)
        finally:
            for chain in self.chains:
                self.best.offer(self.items[chain.best[: chain.counts[BEST_SIZE]]])
        return max(int(chain.counts[WORK]) for chain in self.chains)


def _weighted_mean(weights: Floats) -> float:
    """Each weight counts by its root, so that neither many tiny ones nor one giant set the scale."""
    roots = np.sqrt(weights)
    return float((weights * roots).sum() / roots.sum()) if roots.any() else 0.0


def _scale_free(instance: Instance) -> Instance:
    """Modular weights over the largest, rounded, so that any scaling of them gives the very same moves."""
    if instance.code != MODULAR:
        return instance
    largest = max(instance.base.max(), instance.outgoing.weight.max(initial=0.0)) or 1.0

    def rounded(weights: Floats) -> Floats:
        return (weights / largest).astype(np.float32).astype(np.float64)

    return instance._replace(
        base=rounded(instance.base),
        outgoing=instance.outgoing._replace(weight=rounded(instance.outgoing.weight)),
        incoming=instance.incoming._replace(weight=rounded(instance.incoming.weight)),
    )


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
