"""The models by name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from seqsel.recommend.models import estimates, rivals, tuning
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.estimates import PaperSettings
from seqsel.recommend.models.scoring import Weights

# (the training users' counts, the paper's settings, a seed) -> the weights and the settings used
Learn = Callable[[PairCounter, PaperSettings, int], tuple[Weights, dict[str, Any]]]


@dataclass(frozen=True)
class Model:
    learn: Learn
    takes_z: bool = False
    comparison_only: bool = False  # its weights are no graph of the paper's class


MODELS = {
    "freq": Model(lambda counter, paper, _: (estimates.freq(counter, paper), {"threshold": paper.threshold})),
    "bigram": Model(
        lambda counter, paper, _: (
            estimates.bigram(counter, paper),
            {"window": paper.window, "threshold": paper.threshold},
        )
    ),
    "coverage": Model(lambda counter, paper, _: (estimates.coverage(counter, paper), paper.described()), takes_z=True),
    "item-knn": Model(lambda counter, _, seed: (rivals.chosen_item_knn(counter, seed), {}), comparison_only=True),
    "ease": Model(lambda counter, _, seed: (rivals.chosen_ease(counter, seed), {}), comparison_only=True),
    "tuned": Model(lambda counter, _, seed: tuning.tuned(counter, seed)),
}
