"""A fitted model as the package sees it: from histories of labels to picks."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from seqsel.base.compiled import Ints, sparing_the_compiler
from seqsel.base.errors import InputError, counted, listed, nearest, quoted, unknown, whole_number
from seqsel.base.notes import warn
from seqsel.base.rows import Rows
from seqsel.problem.digraph import Digraph
from seqsel.recommend.log import Log, Sequences
from seqsel.recommend.models.ordering import in_order
from seqsel.recommend.models.ranker import NO_ITEM, Ranker
from seqsel.tables.ids import labels_of

ORDERS = ("consume", "score")
_SMALL_REQUEST = 100  # picks and history items that plain Python serves sooner than numba is imported


@dataclass(frozen=True, eq=False, repr=False)
class Picker:
    items: list[str]  # the most popular first
    ranker: Ranker
    precedence: Rows
    settings: dict[str, Any]
    titles: dict[str, str]

    def recommend(self, history: Iterable[object], k: int, order: str) -> list[str]:
        return self._labelled(self._picks(self._history(history), k, order))[0]

    def explain(self, history: Iterable[object], k: int, order: str) -> dict[str, dict[str, float]]:
        known = self._history(history)
        picks = self._picks(known, k, order)[0]
        picks = picks[picks != NO_ITEM]
        return {
            self.items[pick]: {self.items[tail]: strength for tail, strength in behind.items()}
            for pick, behind in zip(picks.tolist(), self.ranker.reasons(known.events, picks), strict=True)
        }

    def recommend_many(self, log: Log, k: int, order: str) -> dict[str, list[str]]:
        number = np.array([self._find(label) for label in log.items], np.int32)
        known = log.sequences.renumbered(number)
        known = known if self.ranker.repeats else known.without_repeats(len(self.items))
        if strangers := [log.items[code] for code in np.flatnonzero(number < 0)]:
            warn(f"left out {counted(len(strangers), 'item')} that the model does not know: {listed(strangers)}")
        if empty := np.count_nonzero(known.lengths() == 0):
            warn(f"picks go by popularity for {counted(int(empty), 'user')} with no known item")
        return dict(zip(log.users, self._labelled(self._picks(known, k, order)), strict=True))

    def digraph(self) -> Digraph:
        weights, loops = self.ranker.graph, np.arange(len(self.items))
        tails, heads = np.r_[loops, weights.edges.owners()], np.r_[loops, weights.edges.item]
        return Digraph(self.items, tails, heads, weights.as_edge_weights(np.r_[weights.base, weights.edges.weight]))

    def _picks(self, histories: Sequences, k: int, order: str) -> Ints:
        if order not in ORDERS:
            raise unknown("order", order, ORDERS)
        k = min(whole_number("k", k, 1), len(self.items))
        with sparing_the_compiler(len(histories) * k + len(histories.events) <= _SMALL_REQUEST):
            picks = self.ranker.ranked(histories, k).items
            return picks if order == "score" else in_order(self.precedence, picks)

    def _labelled(self, picks: Ints) -> list[list[str]]:
        rows = self._item_array[picks].tolist()
        for row in np.flatnonzero(picks[:, -1] == NO_ITEM):
            del rows[row][np.count_nonzero(picks[row] != NO_ITEM) :]
        return rows

    def _history(self, history: Iterable[object]) -> Sequences:
        known: list[int] = []
        for label in labels_of(history):
            if (item := self._find(label)) >= 0:
                known.append(item)
            elif len(namesakes := self._titled.get(label.casefold(), [])) > 1:
                ids = listed([self.items[item] for item in namesakes])
                raise InputError(f"several items have the title {quoted(label)}; give one of the ids {ids}")
            else:
                close = nearest(label, self.titles.values()) or nearest(label, self.items)
                warn(f"left out the unknown item {quoted(label)}" + (f"; nearest: {listed(close)}" if close else ""))
        if not known:
            warn("no item of the history is known, so picks go by popularity")
        known = known if self.ranker.repeats else list(dict.fromkeys(known))
        return Sequences(np.array([0, len(known)], np.int64), np.array(list(known), np.int32))

    def _find(self, label: str) -> int:
        """An id, or else a title that only one item has."""
        if label in self._number:
            return self._number[label]
        namesakes = self._titled.get(label.casefold(), [])
        return namesakes[0] if len(namesakes) == 1 else NO_ITEM

    @cached_property
    def _number(self) -> dict[str, int]:
        return {label: item for item, label in enumerate(self.items)}

    @cached_property
    def _titled(self) -> dict[str, list[int]]:
        titled: dict[str, list[int]] = {}
        for label in self.titles.keys() & self._number.keys():
            titled.setdefault(self.titles[label].casefold(), []).append(self._number[label])
        return {title: sorted(items) for title, items in titled.items()}

    @cached_property
    def _item_array(self) -> Any:
        return np.array(self.items, object)
