"""The recommendation experiment: a task is one split of the log by a protocol, on which every model runs."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import numpy as np

from seqsel.base.errors import InputError
from seqsel.experiments.evaluation_config import DEFAULTS, PAPER_MODELS, PAPER_ZS, EvaluationConfig
from seqsel.experiments.experiment import Row, digest, seed_for
from seqsel.files import movielens
from seqsel.files.logs import LogOptions, read_log
from seqsel.recommend.evaluation.latest import LATEST
from seqsel.recommend.evaluation.protocol import RESULT_VERSION, ModelSpec, Plan
from seqsel.recommend.evaluation.registry import PAPER_PROTOCOL, PROTOCOLS
from seqsel.recommend.models.estimates import PaperSettings
from seqsel.recommend.models.registry import MODELS

PAPER_DATASET, _PAPER_USERS = "ml-1m", 6040
NEWEST_RESULT = RESULT_VERSION
COLUMNS = {
    name: ("dataset", "model", "z", *protocol.columns, "protocol", "data", "data_hash", "settings")
    for name, protocol in PROTOCOLS.items()
}


class EvaluationExperiment:
    def __init__(self, config: EvaluationConfig) -> None:
        options = LogOptions(
            **{field.name: getattr(config, field.name) for field in fields(LogOptions)}
        )
        path, protocol = (
            config.data or movielens.fetch(config.dataset or PAPER_DATASET),
            PROTOCOLS[config.protocol],
        )
        log = read_log(path, options, config.repeats, keep_times=protocol.needs_times)
        dataset = config.dataset or _dataset_name(config, len(log.users))
        try:
            self._protocol = protocol(
                log, Plan(config.k, config.test_users, config.moment, config.given)
            )
        except InputError as error:
            raise InputError(f"{config.data or dataset}: {error}") from None
        # Where everyone is tested, a count would tie the config to this log.
        count = config.test_users if protocol.has_one_split else self._protocol.test_users
        self.config = config.model_copy(update={"dataset": dataset, "test_users": count})
        self.name, self.task_count = _result_name(config, dataset), config.splits
        self.columns: tuple[str, ...] = COLUMNS[config.protocol]
        labels = json.dumps([log.users, log.items]).encode()
        times = [] if log.times is None else [np.ascontiguousarray(log.times)]
        self.data_hash: str | None = digest(
            labels, log.sequences.start, log.sequences.events, *times
        )

    def describe(self, task: int) -> str:
        return f"split={task}"

    def run(self, task: int) -> Iterator[Row]:
        config, protocol, seed = (
            self.config,
            self._protocol,
            seed_for(self.config.seed, "split", task),
        )
        shared = {
            "dataset": config.dataset,
            "split": task,
            "data": protocol.log.sizes() + ", no timestamps" * (not protocol.log.timed),
            "data_hash": f"sha256:{self.data_hash}",
            "protocol": f"{protocol.description}{', repeats kept' * config.repeats}, seed {config.seed}, "
            f"window {config.window}, threshold {config.threshold}, normalised by {config.normalisation}",
        }
        for row in protocol.compare(protocol.split(seed), _specs(config), seed + 1):
            yield shared | row


def _specs(config: EvaluationConfig) -> list[ModelSpec]:
    chosen = [
        (model, z)
        for model in config.models
        for z in (config.z if MODELS[model].takes_z else [None])
    ]
    return [
        ModelSpec(
            model, z, PaperSettings(z or 1, config.window, config.threshold, config.normalisation)
        )
        for model, z in chosen + [(LATEST, None)] * config.repeats
    ]


def _dataset_name(config: EvaluationConfig, users: int) -> str:
    # MovieLens 1M is known by its number of users, whatever its file is called.
    if config.data is None or (config.experiment == "movielens" and users == _PAPER_USERS):
        return PAPER_DATASET
    path = Path(config.data).resolve()
    stem = "stdin" if config.data == "-" else path.name.partition(".")[0]
    name = (
        path.parent.name
        if stem in ("ratings", "u", "sequences") and path.parent.name.startswith("ml-")
        else stem
    )
    return (
        "ml-10m" if name == "ml-10M100K" else re.sub(r"[^\w-]+", "-", name)[:30].strip("-") or "log"
    )


def _result_name(config: EvaluationConfig, dataset: str) -> str:
    """Runs of different protocols, models or z get different files, so that they all stay."""
    parts = [config.name, dataset] + [config.protocol] * (
        config.protocol not in (PAPER_PROTOCOL, config.name)
    )
    parts += ["repeats"] * config.repeats
    if config.models != DEFAULTS[config.experiment].get("models", PAPER_MODELS):
        parts += config.models
    if config.z != PAPER_ZS and any(MODELS[model].takes_z for model in config.models):
        parts += [f"z{'inf' if z == math.inf else z}" for z in config.z]
    name = "-".join(parts)
    return name if len(name.encode()) <= 150 else f"{name[:30]}-{digest(name.encode())}"
