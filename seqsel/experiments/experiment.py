"""What the runner needs of an experiment: numbered tasks that give rows, wherever they run."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

from seqsel.base.version import build
from seqsel.experiments.config import Config

Row = Mapping[str, Any]

# Taken on import, so that it names the code in memory even if seqsel is upgraded underneath.
BUILD = build()

DIGEST_LENGTH = 16  # hexadecimal digits
_SEED_LENGTH = 15  # 60 bits, so that a seed plus a small offset fits an int64


class Experiment(Protocol):
    """It is pickled to workers whole, with its data."""

    name: str
    columns: tuple[str, ...]
    task_count: int
    # Of all that decides the rows besides the config and seqsel: the data and the plugins.
    data_hash: str | None

    @property
    def config(self) -> Config: ...

    def run(self, task: int) -> Iterable[Row]: ...

    def describe(self, task: int) -> str: ...


def seed_for(*identity: Any) -> int:
    """A seed from what a task is, not from where it stands in a sweep or where it runs."""
    return int(digest(json.dumps(identity, sort_keys=True).encode())[:_SEED_LENGTH], 16)


def digest(*parts: Any) -> str:
    """A shortened SHA-256 of bytes or contiguous arrays."""
    total = hashlib.sha256()
    for part in parts:
        total.update(part)
    return total.hexdigest()[:DIGEST_LENGTH]
