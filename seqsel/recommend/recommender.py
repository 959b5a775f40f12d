"""The recommender as Python callers see it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from seqsel.base.compiled import sparing_the_compiler
from seqsel.base.errors import InputError, listed, unknown, whole_number
from seqsel.base.notes import warn
from seqsel.problem.graph import Graph
from seqsel.recommend.log import Log
from seqsel.recommend.models.brief import Brief
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.estimates import PaperSettings
from seqsel.recommend.models.ordering import learn_precedence
from seqsel.recommend.models.registry import MODELS
from seqsel.recommend.picker import Picker
from seqsel.tables.ids import label_of

_SMALL_LOG = 4000  # events that plain Python learns from in the time that compiling takes


class Recommender:
    """Picks k unseen items for a history, and the order in which to consume them.

    Make one with `fit` or `load_model`: the constructor is internal.
    """

    def __init__(self, picker: Picker) -> None:
        self._picker = picker

    @classmethod
    def fit(
        cls,
        log: Any,
        model: str = "tuned",
        *,
        z: float | None = None,
        user: str | None = None,
        item: str | None = None,
        time: str | Sequence[str] | None = None,
        layout: str | None = None,
        where: Mapping[str, Any] | str | Sequence[str] | None = None,
        titles: Mapping[Any, str] | None = None,
        ties: str = "file",
        date_order: str | None = None,
        seed: int = 0,
    ) -> "Recommender":
        """Learn from a DataFrame with a row per event, or from each user's list of items in time order."""
        check_model(model, z)
        seed = whole_number("the seed", seed, 0)
        training, _ = _log(
            log,
            user=user,
            item=item,
            time=time,
            layout=layout,
            where=where,
            ties=ties,
            seed=seed,
            date_order=date_order,
        ).by_popularity()
        if not training.items:
            raise InputError("the log has no events")
        with sparing_the_compiler(len(training.sequences.events) <= _SMALL_LOG):
            counter = PairCounter(training.sequences, len(training.items))
            brief = Brief(PaperSettings() if z is None else PaperSettings(z=z), seed)
            ranker, settings = MODELS[model].learn(counter, brief)
            precedence = learn_precedence(counter)
        if model != "freq" and not len(ranker.graph.edges.item):
            warn("no pair of items occurs often enough to give an edge, so picks go by popularity alone")
        named = {label_of(key): str(title) for key, title in ({} if titles is None else titles).items()}
        known = {label: named[label] for label in training.items if named.get(label)}
        return cls(
            Picker(
                items=training.items,
                ranker=ranker,
                precedence=precedence,
                settings={"model": model, **settings},
                titles=known,
            )
        )

    @property
    def items(self) -> list[str]:
        """The ids that the model knows, the most popular first."""
        return list(self._picker.items)

    @property
    def settings(self) -> dict[str, Any]:
        """The model's name, and what was chosen for it."""
        return self._picker.settings

    @settings.setter
    def settings(self, settings: dict[str, Any]) -> None:
        self._picker = replace(self._picker, settings=settings)

    @property
    def titles(self) -> dict[str, str]:
        """The title of each id that has one."""
        return self._picker.titles

    @titles.setter
    def titles(self, titles: dict[str, str]) -> None:
        self._picker = replace(self._picker, titles=titles)

    def recommend(self, history: Iterable[object], k: int = 5, *, order: str = "consume") -> list[str]:
        """`k` unseen items for a history of ids or titles, oldest first. `order="score"` ranks them instead."""
        return self._picker.recommend(history, k, order)

    def explain(self, history: Iterable[object], k: int = 5, *, order: str = "consume") -> dict[str, dict[str, float]]:
        """The picks of `recommend`, each with the history items behind it and their edges' weights."""
        return self._picker.explain(history, k, order)

    def recommend_many(
        self,
        histories: Any,
        k: int = 5,
        *,
        order: str = "consume",
        user: str | None = None,
        item: str | None = None,
        time: str | Sequence[str] | None = None,
        layout: str | None = None,
        where: Mapping[str, Any] | str | Sequence[str] | None = None,
        date_order: str | None = None,
    ) -> dict[str, list[str]]:
        """`recommend` for every user of a DataFrame, or of a mapping from users to their histories."""
        log = _log(histories, user=user, item=item, time=time, layout=layout, where=where, date_order=date_order)
        return self._picker.recommend_many(log, k, order)

    def graph(self) -> Graph:
        """The learned graph for `select`: each edge as it counts from the latest item of a history."""
        return Graph(self._picker.digraph())


def _log(data: Any, **options: Any) -> Log:
    """Serving one history needs no pandas, so the readers are imported late."""
    from seqsel.recommend.frames import as_log
    from seqsel.tables.event_columns import LogOptions

    return as_log(data, LogOptions(**options))


def picker_of(model: Recommender) -> Picker:
    """What is behind the public face."""
    return model._picker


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
