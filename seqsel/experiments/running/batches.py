"""Tasks travel in batches, so that small ones cost little to hand out and save."""

import threading
from collections import deque
from itertools import islice
from typing import Any, NamedTuple

from seqsel.base.arrays import Ints
from seqsel.base.clock import now
from seqsel.base.cores import limited_to
from seqsel.base.notes import silenced
from seqsel.experiments.experiment import Experiment
from seqsel.tables.escapes import csv_cell

_LARGEST_BATCH = 2000


class TaskResult(NamedTuple):
    """A task's CSV lines, or why it has none."""

    task: int
    lines: str
    failure: str | None = None


def run_batch(
    experiment: Experiment, tasks: list[int], threads: int, seconds: float = 0.25
) -> list[TaskResult]:
    """Runs the first task, and more for up to `seconds`: nothing waits long to be saved."""
    finished, started = [], now()
    with limited_to(threads), silenced():
        for task in tasks:
            try:
                rows = [
                    ",".join([_cell(row.get(name)) for name in experiment.columns])
                    for row in experiment.run(task)
                ]
                finished.append(TaskResult(task, "".join(f"{row}\n" for row in rows)))
            except Exception as error:
                finished.append(TaskResult(task, "", f"{type(error).__name__}: {error}"))
            if now() - started > seconds:
                break
    return finished


def _cell(value: Any) -> str:
    return "" if value is None else csv_cell(value) if isinstance(value, str) else str(value)


class Backlog:
    """The tasks that nobody has yet, handed out in batches that grow while they finish in time."""

    def __init__(self, tasks: Ints) -> None:
        self.unfinished = len(tasks)
        self._fresh, self._returned, self._size = iter(tasks), deque[int](), 1
        self._lock = threading.Lock()

    def take(self, workers: int) -> list[int]:
        with self._lock:
            size = max(1, min(self._size, self.unfinished // (2 * workers)))
            batch = [self._returned.popleft() for _ in range(min(size, len(self._returned)))]
            return batch + [int(task) for task in islice(self._fresh, size - len(batch))]

    def settle(self, batch: list[int], finished: list[TaskResult]) -> None:
        """Take back the part of a batch that its worker did not get to."""
        with self._lock:
            self.unfinished -= len(finished)
            self._returned.extend(batch[len(finished) :])
            self._size = min(_LARGEST_BATCH, max(1, 2 * len(finished)))


def lost(batch: list[int], cause: str) -> list[TaskResult]:
    """Any task of a lost batch may be the cause. The first is blamed, and the others get another try."""
    return [TaskResult(batch[0], "", cause)]
