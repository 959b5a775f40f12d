"""The `tuned` model, which is one of the three of `TunedKind`. A note says which, and why.

| task                    | model                                                                 |
|-------------------------|-----------------------------------------------------------------------|
| the next item; repeats  | RERANKED_COUNTS                                                       |
| later items, no repeats | RERANKED_GRAPH if it clearly wins on validation users, and else GRAPH |
| earlier settings        | the earlier model's kind                                              |
"""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from seqsel.base.notes import note
from seqsel.recommend.models import tuning
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.graph_ranker import GraphRanker
from seqsel.recommend.models.training_task import Learned, TrainingTask
from seqsel.recommend.models.two_stage import training
from seqsel.recommend.models.two_stage.model import TwoStageRanker
from seqsel.recommend.models.validation import Validation

# With less validation data, a reranker has too little to learn from, and to be tested on.
_MIN_USERS = 100
_MIN_EVENTS = 2000
_TEST_SHARE = 1 / 3  # of the validation users compare the two models; the others train the reranker
_MIN_RELATIVE_GAIN = 0.02  # in precision; a two-stage ranker is far larger, and slower to serve
_MIX = "mix"  # the setting `weights` of RERANKED_COUNTS


class TunedKind(Enum):
    GRAPH = "a graph"
    RERANKED_GRAPH = "a reranker over a tuned graph"
    RERANKED_COUNTS = "a reranker over a fixed mix of counts"


def kind_of(model: Learned) -> TunedKind:
    if not isinstance(model.ranker, TwoStageRanker):
        return TunedKind.GRAPH
    if model.settings.get("weights") == _MIX:
        return TunedKind.RERANKED_COUNTS
    return TunedKind.RERANKED_GRAPH


def tuned(counter: PairCounter, task: TrainingTask) -> Learned:
    if task.earlier:
        model = _refitted(counter, task.earlier, task.seed)
        reason = "the earlier model is one"
    elif task.goal == "next":
        model = _reranked_counts(training.train_for_next(counter, task.repeats, task.seed), task)
        reason = "the goal is the next item"
    elif task.repeats:
        model = _reranked_counts(_train_for_later_repeats(counter, task.seed), task)
        reason = "a graph alone never picks a repeat"
    else:
        model, reason = _graph_or_reranked_graph(counter, task)
    note(f"the model is {kind_of(model).value}, since {reason}")
    return model


def _train_for_later_repeats(counter: PairCounter, seed: int) -> TwoStageRanker:
    validation = Validation(counter, seed)
    if not validation.user_count:
        return training.untrained(counter, repeats=True, seed=seed)
    ranker = training.train_for_later(
        validation.counter, validation.held_out, graph=None, repeats=True, seed=seed
    )
    return training.recounted(ranker, counter, graph=None, seed=seed)


class _RerankerTrial(NamedTuple):
    winner: TwoStageRanker | None  # None if the graph alone is to be kept
    reason: str


def _graph_or_reranked_graph(counter: PairCounter, task: TrainingTask) -> tuple[Learned, str]:
    """The model, and the reason for its kind."""
    validation = Validation(counter, task.seed)
    validation_graph, graph_settings = tuning.best_graph(validation, task.seed)
    trial = _try_reranker(validation, validation_graph, task.seed)
    note("learning the weights from all users")
    graph = tuning.build_graph(graph_settings, counter, task.seed)
    if trial.winner is None:
        return Learned(graph, graph_settings), trial.reason
    ranker = training.recounted(trial.winner, counter, graph, task.seed)
    return _with_settings(ranker, task, graph_settings), trial.reason


def _try_reranker(validation: Validation, graph: GraphRanker | None, seed: int) -> _RerankerTrial:
    """A reranker must beat the graph by a standard error, and by `_MIN_RELATIVE_GAIN`."""
    has_enough_data = (
        validation.user_count >= _MIN_USERS and len(validation.held_out.events) >= _MIN_EVENTS
    )
    if graph is None or not has_enough_data:
        return _RerankerTrial(None, "the log is too small to train and test a reranker")
    note("trying a reranker over the graph")
    test_users = int(_TEST_SHARE * validation.user_count)
    training_sequences = validation.held_out.take(np.arange(test_users, validation.user_count))
    ranker = training.train_for_later(
        validation.counter, training_sequences, graph, repeats=False, seed=seed
    )
    graph_scores = validation.score_by_user(graph, test_users)
    ranker_scores = validation.score_by_user(ranker, test_users)
    gains = ranker_scores - graph_scores
    standard_error = gains.std() / np.sqrt(test_users)
    figures = (
        f"precision {ranker_scores.mean():.3f} against {graph_scores.mean():.3f} "
        f"on {test_users:,} validation users"
    )
    if gains.mean() > max(standard_error, _MIN_RELATIVE_GAIN * graph_scores.mean()):
        return _RerankerTrial(ranker, f"it clearly beat the graph alone: {figures}")
    return _RerankerTrial(None, f"a reranker did not clearly beat it: {figures}")


def _refitted(counter: PairCounter, earlier: Learned, seed: int) -> Learned:
    """The earlier model's settings, and its reranker if it has one, on the counts of a new log."""
    settings = {key: value for key, value in earlier.settings.items() if key != "model"}
    graph = None
    if kind_of(earlier) is not TunedKind.RERANKED_COUNTS:
        graph = tuning.build_graph(settings, counter, seed)
    if isinstance(earlier.ranker, TwoStageRanker):
        return Learned(training.recounted(earlier.ranker, counter, graph, seed), settings)
    assert graph is not None
    return Learned(graph, settings)


def _reranked_counts(ranker: TwoStageRanker, task: TrainingTask) -> Learned:
    return _with_settings(ranker, task, {"weights": _MIX, "decay": ranker.graph.decay})


def _with_settings(
    ranker: TwoStageRanker, task: TrainingTask, graph_settings: dict[str, Any]
) -> Learned:
    settings = {
        "goal": task.goal,
        "repeats": task.repeats,
        **graph_settings,
        "blend": True,  # the released key that marks a two-stage ranker
        "low-rank scores": ranker.statistics.has_embeddings,
        "triples": ranker.statistics.has_triples,
        "hidden units": len(ranker.reranker.bias),
    }
    return Learned(ranker, settings)
