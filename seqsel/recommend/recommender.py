"""The recommender as Python callers see it."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from seqsel.base.compiled import Ints
from seqsel.base.errors import InputError, counted, listed, nearest, quoted, unknown, whole_number
from seqsel.base.notes import warn
from seqsel.base.rows import Rows
from seqsel.problem.digraph import Digraph
from seqsel.problem.graph import Graph
from seqsel.recommend.frames import as_log
from seqsel.recommend.log import Sequences
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.estimates import PaperSettings
from seqsel.recommend.models.ordering import edge_weight, in_order, learn_precedence
from seqsel.recommend.models.registry import MODELS
from seqsel.recommend.models.scoring import NO_ITEM, Weights, top_items
from seqsel.tables.ids import label_of, labels_of

ORDERS = ("consume", "score")


class Recommender:
    """Picks k unseen items for a history, and the order in which to consume them.

    Make one with `fit` or `load_model`: the constructor is internal.
    """

    def __init__(
        self,
        items: list[str],
        weights: Weights,
        precedence: Rows,
        settings: dict[str, Any],
        titles: dict[str, str],
    ) -> None:
        self._items, self._weights, self._precedence = items, weights, precedence
        self.settings = settings
        self.titles = titles

    @classmethod
    def fit(
        cls,
        log: Any,
        model: str = "tuned",
        *,
        z: float | None = None,
        user: str | None = None,
        item: str | None = None,
        time: str | None = None,
        titles: Mapping[Any, str] | None = None,
        ties: str = "file",
        date_order: str | None = None,
        seed: int = 0,
    ) -> "Recommender":
        """Learn from a DataFrame with a row per event, or from each user's list of items in time order."""
        check_model(model, z)
        seed = whole_number("the seed", seed, 0)
        training, _ = as_log(log, {"user": user, "item": item, "time": time}, ties, seed, date_order).by_popularity()
        if not training.items:
            raise InputError("the log has no events")
        counter = PairCounter(training.sequences, len(training.items))
        weights, settings = MODELS[model].learn(counter, PaperSettings() if z is None else PaperSettings(z=z), seed)
        if model != "freq" and not len(weights.edges.item):
            warn("no pair of items occurs often enough to give an edge, so picks go by popularity alone")
        named = {label_of(key): str(title) for key, title in ({} if titles is None else titles).items()}
        known = {label: named[label] for label in training.items if named.get(label)}
        return cls(training.items, weights, learn_precedence(counter), {"model": model, **settings}, known)

    @property
    def items(self) -> list[str]:
        """The ids that the model knows, the most popular first."""
        return list(self._items)

    def recommend(self, history: Iterable[object], k: int = 5, *, order: str = "consume") -> list[str]:
        """`k` unseen items for a history of ids or titles, oldest first. `order="score"` ranks them instead."""
        return self._labelled(self._picks(self._history(history), k, order))[0]

    def explain(self, history: Iterable[object], k: int = 5, *, order: str = "consume") -> dict[str, dict[str, float]]:
        """The picks of `recommend`, each with the history items behind it and their edges' weights."""
        known, weights = self._history(history), self._weights
        recent = known.events[::-1][: weights.history].tolist()
        reasons = {}
        for pick in self._picks(known, k, order)[0].tolist():
            if pick != NO_ITEM:
                evidence = np.array([edge_weight(weights.edges, tail, pick) for tail in recent])
                strength = weights.as_edge_weights(evidence * weights.recency(len(recent)))
                behind = [back for back in np.argsort(-strength, kind="stable") if strength[back] > 0]
                reasons[self._items[pick]] = {self._items[recent[back]]: float(strength[back]) for back in behind}
        return reasons

    def recommend_many(
        self,
        histories: Any,
        k: int = 5,
        *,
        order: str = "consume",
        user: str | None = None,
        item: str | None = None,
        time: str | None = None,
        date_order: str | None = None,
    ) -> dict[str, list[str]]:
        """`recommend` for every user of a DataFrame, or of a mapping from users to their histories."""
        log = as_log(histories, {"user": user, "item": item, "time": time}, date_order=date_order)
        number = np.array([self._find(label) for label in log.items], np.int32)
        known = log.sequences.renumbered(number).without_repeats(len(self._items))
        if strangers := [log.items[code] for code in np.flatnonzero(number < 0)]:
            warn(f"left out {counted(len(strangers), 'item')} that the model does not know: {listed(strangers)}")
        if empty := np.count_nonzero(known.lengths() == 0):
            warn(f"picks go by popularity for {counted(int(empty), 'user')} with no known item")
        return dict(zip(log.users, self._labelled(self._picks(known, k, order)), strict=True))

    def graph(self) -> Graph:
        """The learned graph for `select`: each edge as it counts from the latest item of a history."""
        weights, loops = self._weights, np.arange(len(self._items))
        tails, heads = np.r_[loops, weights.edges.owners()], np.r_[loops, weights.edges.item]
        return Graph(
            Digraph(self._items, tails, heads, weights.as_edge_weights(np.r_[weights.base, weights.edges.weight]))
        )

    def _picks(self, histories: Sequences, k: int, order: str) -> Ints:
        if order not in ORDERS:
            raise unknown("order", order, ORDERS)
        picks = top_items(self._weights, histories, min(whole_number("k", k, 1), len(self._items)))
        return picks if order == "score" else in_order(self._precedence, picks)

    def _labelled(self, picks: Ints) -> list[list[str]]:
        rows = self._item_array[picks].tolist()
        for row in np.flatnonzero(picks[:, -1] == NO_ITEM):
            del rows[row][np.count_nonzero(picks[row] != NO_ITEM) :]
        return rows

    def _history(self, history: Iterable[object]) -> Sequences:
        known: dict[int, None] = {}
        for label in labels_of(history):
            if (item := self._find(label)) >= 0:
                known[item] = None
            elif len(namesakes := self._titled.get(label.casefold(), [])) > 1:
                ids = listed([self._items[item] for item in namesakes])
                raise InputError(f"several items have the title {quoted(label)}; give one of the ids {ids}")
            else:
                close = nearest(label, self.titles.values()) or nearest(label, self._items)
                warn(f"left out the unknown item {quoted(label)}" + (f"; nearest: {listed(close)}" if close else ""))
        if not known:
            warn("no item of the history is known, so picks go by popularity")
        return Sequences(np.array([0, len(known)], np.int64), np.array(list(known), np.int32))

    def _find(self, label: str) -> int:
        """An id, or else a title that only one item has."""
        if label in self._number:
            return self._number[label]
        namesakes = self._titled.get(label.casefold(), [])
        return namesakes[0] if len(namesakes) == 1 else NO_ITEM

    @cached_property
    def _number(self) -> dict[str, int]:
        return {label: item for item, label in enumerate(self._items)}

    @cached_property
    def _titled(self) -> dict[str, list[int]]:
        titled: dict[str, list[int]] = {}
        for label in self.titles.keys() & self._number.keys():
            titled.setdefault(self.titles[label].casefold(), []).append(self._number[label])
        return {title: sorted(items) for title, items in titled.items()}

    @cached_property
    def _item_array(self) -> Any:
        return np.array(self._items, object)


def check_model(model: str, z: float | None) -> None:
    fittable = [name for name, entry in MODELS.items() if not entry.comparison_only]
    if model in MODELS and model not in fittable:
        raise InputError(f"{model} is only for comparison in evaluate; fit one of {listed(fittable)}")
    if model not in MODELS:
        raise unknown("model", model, fittable)
    if z is not None and not MODELS[model].takes_z:
        raise InputError(f"z belongs to the coverage model, not to {model}")
    if z is not None and z != math.inf:
        whole_number("z", z, 1)
