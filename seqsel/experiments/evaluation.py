"""The recommendation experiment: a task is one random split of the users, on which every model runs."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import numpy as np

from seqsel.base.compiled import Ints
from seqsel.base.errors import InputError, counted
from seqsel.base.notes import note
from seqsel.experiments.evaluation_config import DEFAULTS, PAPER_MODELS, PAPER_ZS, EvaluationConfig
from seqsel.experiments.experiment import Row, digest, seed_for
from seqsel.files import movielens
from seqsel.files.logs import LogOptions, read_log
from seqsel.recommend.evaluation.protocol import Split
from seqsel.recommend.models.estimates import PaperSettings
from seqsel.recommend.models.registry import MODELS

PAPER_DATASET, _PAPER_USERS, _PAPER_TEST_USERS = "ml-1m", 6040, 500
_FEWEST_TESTABLE = 10


class EvaluationExperiment:
    columns: tuple[str, ...] = (
        "dataset",
        "model",
        "z",
        "split",
        "k",
        "precision",
        "recall",
        "ndcg",
        "order_agreement",
        "order_by_score",
        "protocol",
        "data",
        "data_hash",
        "settings",
    )

    def __init__(self, config: EvaluationConfig) -> None:
        options = LogOptions(**{field.name: getattr(config, field.name) for field in fields(LogOptions)})
        self._log = log = read_log(config.data or movielens.fetch(config.dataset or PAPER_DATASET), options)
        dataset = config.dataset or _dataset_name(config, len(log.users))
        self._shortest, self._testable = _testable(log.sequences.lengths(), max(config.k))
        count = config.test_users or max(1, min(_PAPER_TEST_USERS, len(self._testable) // 5))
        if count > len(self._testable) or count >= len(log.users):
            raise InputError(
                f"{config.data or dataset}: too few users to test {count} and train on the rest: {len(self._testable)} "
                f"of {len(log.users)} have the {self._shortest} events that a test needs; lower --test-users"
            )
        self._test_users = count
        self.config = config.model_copy(update={"dataset": dataset, "test_users": count})
        self.name, self.task_count = _result_name(config, dataset), config.splits
        labels = json.dumps([log.users, log.items]).encode()
        self.data_hash: str | None = digest(labels, log.sequences.start, log.sequences.events)

    def describe(self, task: int) -> str:
        return f"split={task}"

    def run(self, task: int) -> Iterator[Row]:
        config, log, seed = self.config, self._log, seed_for(self.config.seed, "split", task)
        split = Split(log, np.random.default_rng(seed).choice(self._testable, self._test_users, replace=False))
        shared = {
            "dataset": config.dataset,
            "split": task,
            "data": log.sizes() if log.timed else f"{log.sizes()}, no timestamps",
            "data_hash": f"sha256:{self.data_hash}",
            "protocol": f"{self._test_users} test users with {self._shortest}+ events, seed {config.seed}, "
            f"window {config.window}, threshold {config.threshold}, normalised by {config.normalisation}",
        }
        for model in config.models:
            for z in config.z if MODELS[model].takes_z else [None]:
                paper = PaperSettings(z or 1, config.window, config.threshold, config.normalisation)
                ranked, settings = split.predict(model, paper, seed + 1, max(config.k))
                chosen = " ".join(f"{key}={value}" for key, value in settings.items())
                for measured in split.measure(ranked, config.k):
                    yield {**shared, "model": model, "z": z, "settings": chosen, **measured}


def _dataset_name(config: EvaluationConfig, users: int) -> str:
    # MovieLens 1M is known by its number of users, whatever its file is called.
    if config.data is None or (config.experiment == "movielens" and users == _PAPER_USERS):
        return PAPER_DATASET
    path = Path(config.data).resolve()
    stem = "stdin" if config.data == "-" else path.name.partition(".")[0]
    name = path.parent.name if stem in ("ratings", "u", "sequences") and path.parent.name.startswith("ml-") else stem
    return "ml-10m" if name == "ml-10M100K" else re.sub(r"[^\w-]+", "-", name)[:30].strip("-") or "log"


def _result_name(config: EvaluationConfig, dataset: str) -> str:
    """Runs of different models or z get different files, so that they all stay."""
    parts = [config.name, dataset]
    if config.models != DEFAULTS[config.experiment].get("models", PAPER_MODELS):
        parts += config.models
    if config.z != PAPER_ZS and any(MODELS[model].takes_z for model in config.models):
        parts += [f"z{'inf' if z == math.inf else z}" for z in config.z]
    name = "-".join(parts)
    return name if len(name.encode()) <= 150 else f"{name[:30]}-{digest(name.encode())}"


def _testable(lengths: Ints, k: int) -> tuple[int, Ints]:
    """The paper assumes k events in each half. Where too few users have that many, one in each will do."""
    shortest = 2 * k if np.count_nonzero(lengths >= 2 * k) >= _FEWEST_TESTABLE else 2
    if too_short := int(np.count_nonzero(lengths < shortest)):
        note(f"{counted(too_short, 'user')} with under {shortest} events: kept for training, left out of testing")
    return shortest, np.flatnonzero(lengths >= shortest)
