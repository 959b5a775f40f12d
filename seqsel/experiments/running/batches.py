"""Tasks travel in batches, so that small ones cost little to hand out and save."""

import threading
from collections import deque
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from seqsel.base.arrays import Ints
from seqsel.base.clock import now
from seqsel.base.cores import limited_to
from seqsel.base.notes import silenced
from seqsel.experiments.experiment import Experiment, Row
from seqsel.tables.values.escapes import csv_cell

_MAX_BATCH_SIZE = 2000
_BATCH_SECONDS = 0.25
_MIN_BATCHES_PER_WORKER = 2  # of what is left, so that the workers end at about the same time

# Most text cells, such as a solver's name, recur in every task.
_text_cell = lru_cache(maxsize=64)(csv_cell)


class TaskResult(NamedTuple):
    """A task's CSV lines, or why it has none."""

    task: int
    lines: str
    failure: str | None = None


class WorkerDied(Exception):
    """A worker process ended or failed, and its batch is lost."""


def run_batch(
    experiment: Experiment, tasks: list[int], threads: int, seconds: float = _BATCH_SECONDS
) -> list[TaskResult]:
    """Runs the first task, and more for up to `seconds`: nothing waits long to be saved."""
    results = []
    started = now()
    with limited_to(threads), silenced():
        for task in tasks:
            results.append(_run_task(experiment, task))
            if now() - started > seconds:
                break
    return results


def _run_task(experiment: Experiment, task: int) -> TaskResult:
    try:
        lines = [_csv_line(row, experiment.columns) for row in experiment.run(task)]
    except Exception as error:
        return TaskResult(task, "", f"{type(error).__name__}: {error}")
    return TaskResult(task, "".join(lines))


def _csv_line(row: Row, columns: tuple[str, ...]) -> str:
    cells = []
    for value in map(row.get, columns):
        if value is None:
            cells.append("")
        elif isinstance(value, str):
            cells.append(_text_cell(value))
        else:
            cells.append(str(value))
    return ",".join(cells) + "\n"


class Backlog:
    """The tasks that no worker has, handed out in batches that double while they end in time."""

    def __init__(self, tasks: Ints) -> None:
        self.unfinished = len(tasks)
        self._unstarted = iter(tasks)
        self._returned: deque[int] = deque()
        self._batch_size = 1
        self._lock = threading.Lock()

    def take(self, workers: int) -> list[int]:
        """A batch, which is empty if all unfinished tasks are with workers."""
        with self._lock:
            fair_share = self.unfinished // (_MIN_BATCHES_PER_WORKER * workers)
            size = max(1, min(self._batch_size, fair_share))
            batch = [self._returned.popleft() for _ in range(min(size, len(self._returned)))]
            batch.extend(int(task) for task in islice(self._unstarted, size - len(batch)))
            return batch

    def settle(self, batch: list[int], results: list[TaskResult]) -> None:
        """Counts the results, and takes back the part of the batch that was not reached."""
        with self._lock:
            self.unfinished -= len(results)
            self._returned.extend(batch[len(results) :])
            self._batch_size = min(_MAX_BATCH_SIZE, max(1, 2 * len(results)))


def lost(batch: list[int], cause: str) -> list[TaskResult]:
    """Any task of a lost batch may be the cause. The first is blamed; the rest are tried again."""
    return [TaskResult(batch[0], "", cause)]
