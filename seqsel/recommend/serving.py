"""Picks that keep to the rules, over item numbers."""

from collections.abc import Iterator

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.csr import CSR
from seqsel.base.errors import InputError
from seqsel.base.notes import progress
from seqsel.problem.closures import prerequisite_closure
from seqsel.recommend.log import Histories
from seqsel.recommend.models.ordering import in_order
from seqsel.recommend.models.ranker import NO_ITEM, Ranker, Ranking
from seqsel.recommend.rules import ResolvedRules


def best_picks(
    ranker: Ranker, rules: ResolvedRules, histories: Histories, k: int
) -> tuple[Ranking, dict[int, str]]:
    """Each history's picks, best first; and for each one that gets none, why the rules cannot be met."""
    known, allowed = (
        histories.where(histories.events < rules.known_count),
        rules.allowed[: rules.known_count],
    )
    ranking = ranker.ranked(known, min(k, rules.known_count), None if allowed.all() else allowed)
    if k > rules.known_count:
        gap = ((0, 0), (0, k - rules.known_count))
        ranking = Ranking(
            np.pad(ranking.items, gap, constant_values=NO_ITEM), np.pad(ranking.scores, gap)
        )
    if rules.budget is not None or rules.needs is not None:
        return ranking, _enforce_constraints(ranker, rules, histories, ranking)
    if count := int(np.count_nonzero(rules.required)):
        return ranking, _insert_required(ranking, ranker.ranked(known, count, rules.required))
    return ranking, {}


def in_serving_order(
    ranking: Ranking, rules: ResolvedRules, histories: Histories, precedence: CSR | None
) -> Ranking:
    """In the order of `precedence` if there is one, and then with each need moved ahead of what needs it."""
    if precedence is None and rules.needs is None:
        return ranking
    items = ranking.items.copy()
    if precedence is not None:
        unmodelled = items >= rules.known_count  # they stand last
        items = np.where(
            unmodelled, items, in_order(precedence, np.where(unmodelled, np.int32(NO_ITEM), items))
        )
    if rules.needs is not None:
        for row, history in zip(items, _each_history(histories), strict=True):
            picks = row[row != NO_ITEM]
            row[: len(picks)] = prerequisite_closure(rules.needs.left_by(history), picks)
    scores = np.empty_like(ranking.scores)
    np.put_along_axis(
        scores, items.argsort(), np.take_along_axis(ranking.scores, ranking.items.argsort(), 1), 1
    )
    return Ranking(items, scores)


def _insert_required(ranking: Ranking, required: Ranking) -> dict[int, str]:
    """The last picks give way to required items, which rank below all picks if they are not among them."""
    k, unmet = ranking.items.shape[1], {}
    for user, (items, scores) in enumerate(zip(*ranking, strict=True)):
        wanted = dict(
            zip(required.items[user].tolist(), required.scores[user].tolist(), strict=True)
        )
        wanted.pop(NO_ITEM, None)
        if len(wanted) > k:
            items[:], unmet[user] = (
                NO_ITEM,
                f"{len(wanted)} items are required, but k is {k}; raise k or require fewer",
            )
        elif not wanted.keys() <= set(items.tolist()):
            picks = dict(zip(items.tolist(), scores.tolist(), strict=True)) | wanted
            for item in [item for item in picks if item not in wanted][k - len(wanted) :]:
                del picks[item]
            items[:], scores[:] = list(picks), list(picks.values())
    return unmet


def _enforce_constraints(
    ranker: Ranker, rules: ResolvedRules, histories: Histories, ranking: Ranking
) -> dict[int, str]:
    """Where the first k happen to keep to the rules, nothing beats them."""
    from seqsel.recommend.constrained_selection import (
        ConstrainedSelection,  # the solvers take long to import
    )

    unmet = {}
    with progress("choosing", len(histories), " users") as bar:
        for user, (items, scores, history) in enumerate(
            zip(*ranking, _each_history(histories), strict=True)
        ):
            selection = ConstrainedSelection(ranker, rules, history, len(items))
            if not selection.permits(items[items != NO_ITEM]):
                items[:] = NO_ITEM
                try:
                    picks, worth = selection.best()
                    items[: len(picks)], scores[: len(picks)] = picks, worth
                except InputError as error:
                    unmet[user] = str(error)
            bar.update()
    return unmet


def _each_history(histories: Histories) -> Iterator[Ints]:
    return (
        histories.events[first:last]
        for first, last in zip(histories.start, histories.start[1:], strict=False)
    )
