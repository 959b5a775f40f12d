"""A fitted model as the package sees it: from histories of labels to picks."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.errors import InputError, counted, listed, quoted, unknown, whole_number
from seqsel.base.jit import interpret_if, thresholds
from seqsel.base.notes import note, warn
from seqsel.problem.digraph import Digraph
from seqsel.recommend.log import Histories, Log
from seqsel.recommend.models.ranker import NO_ITEM, Ranker, Ranking
from seqsel.recommend.names import ItemNames
from seqsel.recommend.rules import ResolvedRules, StatedRules, resolve_rules
from seqsel.recommend.serving import best_picks, in_serving_order
from seqsel.tables.ids import labels_of

ORDERS = ("consume", "score")


class Pick(NamedTuple):
    item: str
    score: float
    because: dict[str, float]  # the history's items that speak for it, the strongest first
    cost: float | None
    is_required: bool
    is_repeat: bool
    needed_by: list[str]  # other picks


class Batch(NamedTuple):
    users: list[str]
    picks: list[list[str]]
    scores: Floats  # a row for each user, which may be longer than the user's picks


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    items: list[str]  # the most popular first
    ranker: Ranker
    precedence: CSR
    settings: dict[str, Any]
    titles: dict[str, str]

    def recommend(
        self, history: Iterable[object], k: int, order: str, stated: StatedRules
    ) -> list[str]:
        rules = self._rules(stated)
        return _labelled(
            self._for_one(self._history(history, rules), k, order, rules).items, rules.names
        )[0]

    def explain(
        self, history: Iterable[object], k: int, order: str, stated: StatedRules
    ) -> list[Pick]:
        rules = self._rules(stated)
        seen, ids = self._history(history, rules), rules.names.ids
        items, scores = self._for_one(seen, k, order, rules)
        picks, scores = items[items != NO_ITEM], scores[items != NO_ITEM]
        ranked, known = (
            picks[picks < rules.known_count],
            seen.events[seen.events < rules.known_count],
        )
        reasons = dict(zip(ranked.tolist(), self.ranker.reasons(known, ranked), strict=True))
        needs = None if rules.needs is None else rules.needs.left_by(seen.events)
        return [
            Pick(
                item=ids[pick],
                score=score,
                because={ids[tail]: strength for tail, strength in reasons.get(pick, {}).items()},
                cost=None if rules.budget is None else float(rules.cost[pick]),
                is_required=bool(rules.required[pick]),
                is_repeat=pick in known,
                needed_by=[]
                if needs is None
                else [ids[other] for other in picks if pick in needs.row(other)[0]],
            )
            for pick, score in zip(picks.tolist(), scores.tolist(), strict=True)
        ]

    def recommend_many(self, log: Log, k: int, order: str, stated: StatedRules) -> Batch:
        rules = self._rules(stated)
        number = np.array([rules.names.exact(label) for label in log.items], np.int32)
        known = log.sequences.renumbered(number)
        known = known if self.ranker.repeats else known.without_repeats(len(rules.allowed))
        if unknown_ids := [log.items[code] for code in np.flatnonzero(number < 0)]:
            warn(
                f"left out {counted(len(unknown_ids), 'item')} that the model does not know: {listed(unknown_ids)}"
            )
        if empty := np.count_nonzero(known.where(known.events < rules.known_count).lengths() == 0):
            warn(f"picks go by popularity for {counted(int(empty), 'user')} with no known item")
        ranking, unmet = self._picks(known, k, order, rules)
        if unmet:
            users, reason = [log.users[user] for user in unmet], next(iter(unmet.values()))
            warn(
                f"no picks for {counted(len(users), 'user')} ({listed(users)}); for the first, {reason}"
            )
        picks, least = _labelled(ranking.items, rules.names), _least_expected(k, rules)
        if short := [
            log.users[user]
            for user, row in enumerate(picks)
            if len(row) < least and user not in unmet
        ]:
            fewer = "no pick" if least == 1 else f"fewer than {least} picks"
            _report_short_list(rules, f"{fewer} for {counted(len(short), 'user')}: {listed(short)}")
        return Batch(log.users, picks, ranking.scores)

    def digraph(self) -> Digraph:
        weights, loops = self.ranker.graph, np.arange(len(self.items))
        tails, heads = np.r_[loops, weights.edges.row_indices()], np.r_[loops, weights.edges.item]
        return Digraph(
            self.items,
            tails,
            heads,
            weights.as_edge_weights(np.r_[weights.base, weights.edges.weight]),
        )

    def _rules(self, stated: StatedRules) -> ResolvedRules:
        if stated.needs is None:
            return resolve_rules(stated, self._names)
        with interpret_if(len(self.items) <= thresholds.CATALOGUE_ITEMS):
            return resolve_rules(stated, self._names)

    def _for_one(self, history: Histories, k: int, order: str, rules: ResolvedRules) -> Ranking:
        ranking, _ = self._picks(history, k, order, rules)
        picks = ranking.items[ranking.items != NO_ITEM]
        if met := rules.names.id_array[
            np.setdiff1d(np.flatnonzero(rules.required), picks)
        ].tolist():
            warn(
                f"the history already has the required {listed(met)}, and nothing in it is picked again"
            )
        if len(picks) < _least_expected(k, rules):
            _report_short_list(rules, f"{counted(len(picks), 'pick')}, not {k}")
        return ranking

    def _picks(
        self, histories: Histories, k: int, order: str, rules: ResolvedRules
    ) -> tuple[Ranking, dict[int, str]]:
        if order not in ORDERS:
            raise unknown("order", order, ORDERS)
        k = min(whole_number("k", k, 1), len(rules.allowed))
        rules.check_costs(histories, self.ranker.repeats)
        with interpret_if(len(histories) * k + len(histories.events) <= thresholds.REQUEST_ITEMS):
            ranking, unmet = best_picks(self.ranker, rules, histories, k)
            if unmet and len(unmet) == len(histories):
                raise InputError(unmet[0])
            return in_serving_order(
                ranking, rules, histories, self.precedence if order == "consume" else None
            ), unmet

    def _history(self, history: Iterable[object], rules: ResolvedRules) -> Histories:
        known: list[int] = []
        for label in labels_of(history):
            if (item := rules.names.typed(label)) != NO_ITEM:
                known.append(item)
            else:
                warn(f"left out the unknown item {quoted(label)}{rules.names.hint(label)}")
        if not any(item < rules.known_count for item in known):
            warn("no item of the history is known, so picks go by popularity")
        known = known if self.ranker.repeats else list(dict.fromkeys(known))
        return Histories(np.array([0, len(known)], np.int64), np.array(known, np.int32))

    @cached_property
    def _names(self) -> ItemNames:
        return ItemNames(self.items, self.titles)


def _least_expected(k: int, rules: ResolvedRules) -> int:
    """With fewer picks, the user is told. A budget is meant to cut the list short."""
    return 1 if rules.budget is not None else k


def _report_short_list(rules: ResolvedRules, outcome: str) -> None:
    if rules.narrows or rules.budget is not None:
        warn(f"the rules allow {outcome}")
    else:
        note(f"the catalogue and the history allow {outcome}")


def _labelled(picks: Ints, names: ItemNames) -> list[list[str]]:
    rows = names.id_array[picks].tolist()
    for row in np.flatnonzero(picks[:, -1] == NO_ITEM):
        del rows[row][np.count_nonzero(picks[row] != NO_ITEM) :]
    return rows
