"""Running tasks on an existing Dask cluster, whose workers need seqsel but no shared disk."""

import pickle
import queue
import time
import uuid
from collections.abc import Generator
from functools import lru_cache
from typing import Any

from seqsel.base.errors import RunError
from seqsel.base.notes import note
from seqsel.base.version import build
from seqsel.experiments.experiment import Experiment
from seqsel.experiments.running.batches import Backlog, TaskResult, lost, run_batch
from seqsel.experiments.running.cluster_access import check_versions, connected

_BATCH_SECONDS = 1.0  # longer than at home, since each batch costs the scheduler milliseconds


def run_on_cluster(
    experiment: Experiment, backlog: Backlog, address: str
) -> Generator[list[TaskResult], None, None]:
    with connected(address) as client:
        yield from _ClusterRun(client, address, experiment, backlog).results()


def run_packed(experiment: bytes, batch: bytes) -> bytes:
    """What a worker runs, on one thread. All travels as bytes, because Dask inspects every member of a list."""
    return pickle.dumps(run_batch(_unpacked(experiment), pickle.loads(batch), 1, _BATCH_SECONDS))


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Experiment:
    return pickle.loads(packed)


class _ClusterRun:
    def __init__(self, client: Any, address: str, experiment: Experiment, backlog: Backlog) -> None:
        self.client, self.address, self.backlog = client, address, backlog
        # As a task, not scattered data, it survives the death of every worker that held it.
        self.packed = client.submit(
            bytes, pickle.dumps(experiment), key=f"seqsel-data-{uuid.uuid4().hex}"
        )
        self.running: dict[Any, list[int]] = {}
        self.done: queue.Queue[Any] = queue.Queue()
        self.threads = 1
        self.checked: set[str] = set()

    def results(self) -> Generator[list[TaskResult], None, None]:
        next_look = 0.0
        while self.backlog.unfinished:
            if time.monotonic() > next_look:
                self._look_at_cluster()
                next_look = time.monotonic() + 2
            while len(self.running) < 2 * max(1, self.threads) and (
                batch := self.backlog.take(max(1, self.threads))
            ):
                self._submit(batch)
            try:
                future = self.done.get(timeout=0.1)
            except queue.Empty:
                continue
            batch = self.running.pop(future)
            try:
                finished = pickle.loads(future.result())
            except Exception as error:
                self._look_at_cluster()
                finished = lost(batch, f"{type(error).__name__}: {error}")
            self.backlog.settle(batch, finished)
            yield finished

    def _submit(self, batch: list[int]) -> None:
        expected = build()

        def run(
            packed: bytes, tasks: bytes
        ) -> bytes:  # nested, so that the scheduler needs no seqsel
            from seqsel.experiments.running.cluster import build, run_packed

            if build() != expected:  # a worker may have joined since the first check
                raise RuntimeError(f"a worker has seqsel {build()}, not {expected}")
            return run_packed(packed, tasks)

        try:
            future = self.client.submit(run, self.packed, pickle.dumps(batch), pure=False)
        except Exception:
            raise self._gone() from None
        self.running[future] = batch
        future.add_done_callback(self.done.put)

    def _look_at_cluster(self) -> None:
        if self.client.status != "running" or self.packed.cancelled():
            raise self._gone()
        try:
            workers = self.client.nthreads()
        except Exception:
            raise self._gone() from None
        if workers.keys() - self.checked:
            check_versions(self.client, self.address)
            self.checked = set(workers)
        threads = sum(workers.values())
        if self.threads and not threads:
            note(f"{self.address} has no workers left; waiting for one to join")
        self.threads = threads

    def _gone(self) -> RunError:
        return RunError(f"lost the scheduler at {self.address}")
