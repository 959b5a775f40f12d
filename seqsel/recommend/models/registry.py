"""The models by name."""

from collections.abc import Callable
from dataclasses import dataclass

from seqsel.recommend.models import baselines, estimates
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.training_task import Learned, TrainingTask
from seqsel.recommend.models.tuned import tuned


@dataclass(frozen=True)
class Model:
    learn: Callable[[PairCounter, TrainingTask], Learned]
    takes_z: bool = False
    takes_repeats: bool = (
        False  # if not, it must be given neither a count nor a history with repeats
    )
    comparison_only: bool = False  # its weights are no graph of the paper's class


def _freq(counter: PairCounter, task: TrainingTask) -> Learned:
    return Learned(estimates.freq(counter, task.paper), {"threshold": task.paper.threshold})


def _bigram(counter: PairCounter, task: TrainingTask) -> Learned:
    paper = task.paper
    return Learned(
        estimates.bigram(counter, paper), {"window": paper.window, "threshold": paper.threshold}
    )


def _coverage(counter: PairCounter, task: TrainingTask) -> Learned:
    return Learned(estimates.coverage(counter, task.paper), task.paper.described())


MODELS = {
    "freq": Model(_freq),
    "bigram": Model(_bigram),
    "coverage": Model(_coverage, takes_z=True),
    "item-knn": Model(baselines.chosen_item_knn, comparison_only=True),
    "ease": Model(baselines.chosen_ease, comparison_only=True),
    "tuned": Model(tuned, takes_repeats=True),
}
