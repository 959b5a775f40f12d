"""What the runner needs of an experiment: numbered tasks that each give rows, wherever they run."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

from seqsel.experiments.config import Config

Row = Mapping[str, Any]


class Experiment(Protocol):
    """It is pickled to workers whole, with its data."""

    name: str
    columns: tuple[str, ...]
    task_count: int
    data_hash: (
        str | None
    )  # of all that decides the rows besides the config and seqsel: data and plugins

    @property
    def config(self) -> Config: ...

    def run(self, task: int) -> Iterable[Row]: ...

    def describe(self, task: int) -> str: ...


def seed_for(*identity: Any) -> int:
    """A seed from what a task is, not from where it stands in a sweep or where it runs."""
    return int(digest(json.dumps(identity, sort_keys=True).encode())[:15], 16)


def digest(*parts: Any) -> str:
    """Of bytes or contiguous arrays."""
    total = hashlib.sha256()
    for part in parts:
        total.update(part)
    return total.hexdigest()[:16]
