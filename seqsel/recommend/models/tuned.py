"""The `tuned` model: a graph, a blend, or a blend on top of a graph, as the goal and validation say."""

from typing import Any

import numpy as np

from seqsel.base.notes import note
from seqsel.recommend.models import tuning
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.scoring import GraphRanker
from seqsel.recommend.models.training_task import Learned, TrainingTask
from seqsel.recommend.models.two_stage import training
from seqsel.recommend.models.two_stage.model import TwoStageRanker
from seqsel.recommend.models.validation import Validation

# With fewer validation users or events, a blend has too little to learn from, and to prove itself on.
_FEWEST_USERS, _FEWEST_EVENTS = 100, 2000
_JUDGES = (
    1 / 3
)  # of the validation users: they judge between graph and blend, and the others train the blend
_WORTH_A_BLEND = 0.02  # of the graph's precision; a blend is far larger, and far slower to serve
_MIX = "mix"  # the `weights` of a blend that has no tuned graph beneath it


def tuned(counter: PairCounter, task: TrainingTask) -> Learned:
    if task.earlier:
        return _again(counter, task.earlier, task.seed)
    if task.goal == "next":
        return _described(training.blend_for_next(counter, task.repeats, task.seed), task, None)
    validation = Validation(counter, task.seed)
    if not task.repeats:
        return _graph_or_blend(counter, validation, task)
    if not validation.users:
        return _described(training.untrained_blend(counter, True, task.seed), task, None)
    blend = training.blend_for_later(validation.counter, validation.held, None, True, task.seed)
    return _described(training.recounted(blend, counter, None, task.seed), task, None)


def _graph_or_blend(counter: PairCounter, validation: Validation, task: TrainingTask) -> Learned:
    trial, settings = tuning.best_graph(validation, task.seed)
    blend = _better_blend(validation, trial, task.seed) if trial else None
    note("learning the weights from all users")
    graph = tuning.graph_with(settings, counter, task.seed)
    if blend is None:
        return Learned(graph, settings)
    return _described(training.recounted(blend, counter, graph, task.seed), task, settings)


def _better_blend(validation: Validation, graph: GraphRanker, seed: int) -> TwoStageRanker | None:
    """A blend on the graph, if it wins by more than a standard error, and by enough."""
    if validation.users < _FEWEST_USERS or len(validation.held.events) < _FEWEST_EVENTS:
        return None
    note("trying a blend on top of the graph")
    judges = int(_JUDGES * validation.users)
    others = validation.held.take(np.arange(judges, validation.users))
    blend = training.blend_for_later(validation.counter, others, graph, False, seed)
    plain = validation.score_by_user(graph, judges)
    lead = validation.score_by_user(blend, judges) - plain
    return (
        blend
        if lead.mean() > max(lead.std() / np.sqrt(judges), _WORTH_A_BLEND * plain.mean())
        else None
    )


def _again(counter: PairCounter, earlier: Learned, seed: int) -> Learned:
    ranker, settings = (
        earlier.ranker,
        {key: value for key, value in earlier.settings.items() if key != "model"},
    )
    if not isinstance(ranker, TwoStageRanker):
        return Learned(tuning.graph_with(settings, counter, seed), settings)
    graph = None if settings.get("weights") == _MIX else tuning.graph_with(settings, counter, seed)
    return Learned(training.recounted(ranker, counter, graph, seed), settings)


def _described(
    blend: TwoStageRanker, task: TrainingTask, of_graph: dict[str, Any] | None
) -> Learned:
    of_graph = of_graph or {"weights": _MIX, "decay": blend.graph.decay}
    return Learned(
        blend,
        {
            "goal": task.goal,
            "repeats": task.repeats,
            **of_graph,
            "blend": True,
            **blend.described(),
        },
    )
