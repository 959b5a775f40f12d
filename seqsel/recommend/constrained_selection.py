"""The best set for one history under a budget or needs: `select`, on self-loops of the model's scores.

It is given only the contenders. An item is outclassed if k items that need nothing rank above it and cost no
more. One of those is missing from any set that holds it, and can take its place unless it is required or
needed. So some best set has only items that are required or not outclassed, and what those need.
"""

import heapq
import math

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import interpret_if, thresholds
from seqsel.base.notes import silenced, warn
from seqsel.problem.closures import closures_that_fit, prerequisite_closure, take_closures
from seqsel.problem.digraph import Digraph
from seqsel.problem.graph import Graph
from seqsel.recommend.log import Histories
from seqsel.recommend.models.ranker import NO_ITEM, Ranker
from seqsel.recommend.pruning import unpruned_items
from seqsel.recommend.rules import ResolvedRules
from seqsel.solvers.select import select

_FIRST_DEPTH = 12  # times k. With costs unrelated to scores, a round of ranking then leaves a twelfth of the items
_PRUNE_ABOVE = 100  # with more, an LP takes less time than it saves `select`


class ConstrainedSelection:
    def __init__(self, ranker: Ranker, rules: ResolvedRules, history: Ints, k: int) -> None:
        self.ranker, self.rules, self.k, size = ranker, rules, k, len(rules.allowed)
        known = history[history < rules.known_count]
        self.history = Histories(np.array([0, len(known)], np.int64), known)
        self.allowed = rules.allowed.copy()
        self.allowed[history[history >= rules.known_count] if ranker.repeats else history] = False
        self.required = np.flatnonzero(rules.required & self.allowed)
        self.needs = CSR.empty(size) if rules.needs is None else rules.needs.left_by(history)
        self.cost = np.where(self.allowed & ~np.isnan(rules.cost), rules.cost, math.inf)

    def permits(self, picks: Ints) -> bool:
        is_closed = not len(self.needs.item) or len(prerequisite_closure(self.needs, picks)) == len(
            picks
        )
        return is_closed and bool(
            self.cost[picks].sum() <= self.rules.spending_limit
            and np.isin(self.required, picks).all()
        )

    def best(self) -> tuple[Ints, Floats]:
        """The picks and their scores, best first. Raises InputError if the required items cannot be had."""
        items, scores = self._with_required_and_needed(*self._undominated())
        if not len(items):
            return items, scores
        needs, is_required = self.needs.among(items), np.isin(items, self.required)
        kept = np.arange(len(items))
        if len(items) > _PRUNE_ABOVE:
            kept = kept[
                unpruned_items(
                    scores, self.cost[items], needs, is_required, self.k, self.rules.spending_limit
                )
            ]
        chosen = kept[
            self._selected(items[kept], scores[kept], needs.among(kept), is_required[kept])
        ]
        # `select` has no preference among items worth 0, but the ranking has.
        worthwhile = chosen[(scores[chosen] > 0) | is_required[chosen]]
        preferred = np.r_[worthwhile, np.flatnonzero(items < self.rules.known_count)]
        picks = np.sort(
            take_closures(needs, self.cost[items], preferred, self.k, self.rules.spending_limit)
        )
        return items[picks], scores[picks]

    def _undominated(self) -> tuple[Ints, Floats]:
        """Down the ranking, asking each time only for items that are still cheap enough to matter."""
        rules, depth, stands_alone = self.rules, _FIRST_DEPTH * self.k, self.needs.lengths() == 0
        pool = self.cost <= rules.spending_limit
        if rules.needs is not None:
            pool &= closures_that_fit(
                self.needs, rules.needs.order, self.cost, self.k, rules.spending_limit
            )
        pool[rules.known_count :] = False
        found: dict[int, float] = {}
        cheapest = [
            -math.inf
        ] * self.k  # a heap of the k least costs so far of items that need nothing, negated
        while pool.any():
            items, scores = self._ranked(pool, depth)
            for item, score, cost in zip(
                items.tolist(), scores.tolist(), self.cost[items].tolist(), strict=True
            ):
                if cost < -cheapest[0]:
                    found[item] = score
                    if stands_alone[item]:
                        heapq.heapreplace(cheapest, -cost)
            pool[items] = False
            pool &= (self.cost < -cheapest[0]) & (len(items) == depth)
            depth *= 2
        return np.array(list(found), np.int64), np.array(list(found.values()))

    def _with_required_and_needed(self, items: Ints, scores: Floats) -> tuple[Ints, Floats]:
        """Also the required items and all that is needed, in the ranking's order. The unranked come last, at 0."""
        if not len(self.required) and not len(self.needs.item):
            return items, scores
        wanted = np.zeros(len(self.allowed), bool)
        wanted[prerequisite_closure(self.needs, np.r_[self.required, items])] = True
        if (count := int(np.count_nonzero(wanted))) > len(items):
            items, scores = self._ranked(wanted, count)
        wanted[items] = False
        return np.r_[items, np.flatnonzero(wanted)], np.r_[scores, np.zeros(count - len(items))]

    def _ranked(self, among: Flags, depth: int) -> tuple[Ints, Floats]:
        among = among[: self.rules.known_count]
        depth = max(1, min(depth, int(np.count_nonzero(among))))
        with interpret_if(depth + len(self.history.events) <= thresholds.RANKING_DEPTH):
            items, scores = self.ranker.ranked(self.history, depth, among)
        return items[items != NO_ITEM], scores[items != NO_ITEM]

    def _selected(self, items: Ints, scores: Floats, needs: CSR, is_required: Flags) -> Ints:
        """Places in `items`."""
        ids, places, budget = (
            self.rules.names.id_array[items],
            np.arange(len(items)),
            self.rules.budget,
        )
        needing = np.flatnonzero(needs.lengths()).tolist()
        with silenced():
            selection = select(
                Graph(Digraph(ids.tolist(), places, places, scores)),
                self.k,
                solver="exact",
                require=ids[is_required].tolist(),
                exclude=ids[~self.allowed[items]].tolist(),
                costs=None
                if budget is None
                else dict(zip(ids, self.cost[items].tolist(), strict=True)),
                budget=budget,
                needs={ids[place]: ids[needs.row(place)[0]].tolist() for place in needing},
            )
        if selection.interrupted:
            raise KeyboardInterrupt
        if not selection.optimal:
            warn(
                "picks keep to the rules, but the time limit passed before they were proven to be the best"
            )
        place_of = dict(zip(ids, places.tolist(), strict=True))
        return np.array([place_of[label] for label in selection.sequence], np.int64)
