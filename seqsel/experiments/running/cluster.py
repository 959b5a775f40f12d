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
from seqsel.experiments.experiment import BUILD, Experiment
from seqsel.experiments.running.batches import Backlog, TaskResult, lost, run_batch
from seqsel.experiments.running.cluster_access import check_versions, connected

_BATCH_SECONDS = 1.0  # longer than locally, since each batch costs the scheduler milliseconds
_BATCHES_PER_THREAD = 2  # in flight, so that no thread waits for its next
_CHECK_SECONDS = 2  # between looks at the cluster's workers
_POLL_SECONDS = 0.1


def run_on_cluster(
    experiment: Experiment, backlog: Backlog, address: str
) -> Generator[list[TaskResult], None, None]:
    with connected(address) as client:
        yield from _ClusterRun(client, address, experiment, backlog).results()


def run_packed(experiment: bytes, batch: bytes) -> bytes:
    """What a worker runs. All travels as bytes, because Dask inspects every member of a list."""
    tasks = pickle.loads(batch)
    results = run_batch(_unpacked(experiment), tasks, threads=1, seconds=_BATCH_SECONDS)
    return pickle.dumps(results)


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Experiment:
    return pickle.loads(packed)


class _ClusterRun:
    def __init__(self, client: Any, address: str, experiment: Experiment, backlog: Backlog) -> None:
        self.client = client
        self.address = address
        self.backlog = backlog
        # As a task, not scattered data, it survives the death of every worker that held it.
        self.packed = client.submit(
            bytes, pickle.dumps(experiment), key=f"seqsel-data-{uuid.uuid4().hex}"
        )
        self.running: dict[Any, list[int]] = {}  # each future's batch
        self.done: queue.Queue[Any] = queue.Queue()
        self.threads = 1
        self.checked_workers: set[str] = set()

    def results(self) -> Generator[list[TaskResult], None, None]:
        next_check = 0.0
        while self.backlog.unfinished:
            if time.monotonic() > next_check:
                self._check_cluster()
                next_check = time.monotonic() + _CHECK_SECONDS
            self._keep_workers_busy()
            try:
                future = self.done.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            yield self._collect(future)

    def _keep_workers_busy(self) -> None:
        threads = max(1, self.threads)
        while len(self.running) < _BATCHES_PER_THREAD * threads:
            batch = self.backlog.take(threads)
            if not batch:
                return
            self._submit(batch)

    def _collect(self, future: Any) -> list[TaskResult]:
        batch = self.running.pop(future)
        try:
            results: list[TaskResult] = pickle.loads(future.result())
        except Exception as error:
            self._check_cluster()
            results = lost(batch, f"{type(error).__name__}: {error}")
        self.backlog.settle(batch, results)
        return results

    def _submit(self, batch: list[int]) -> None:
        expected = BUILD

        # Nested, so that it is sent whole and the scheduler needs no seqsel.
        def run(packed: bytes, tasks: bytes) -> bytes:
            from seqsel.base.version import build
            from seqsel.experiments.running.cluster import run_packed

            if build() != expected:  # a worker may have joined since the first check
                raise RuntimeError(f"a worker has seqsel {build()}, not {expected}")
            return run_packed(packed, tasks)

        try:
            future = self.client.submit(run, self.packed, pickle.dumps(batch), pure=False)
        except Exception:
            raise self._scheduler_lost() from None
        self.running[future] = batch
        future.add_done_callback(self.done.put)

    def _check_cluster(self) -> None:
        if self.client.status != "running" or self.packed.cancelled():
            raise self._scheduler_lost()
        try:
            workers = self.client.nthreads()
        except Exception:
            raise self._scheduler_lost() from None
        if workers.keys() - self.checked_workers:
            check_versions(self.client, self.address)
            self.checked_workers = set(workers)
        threads = sum(workers.values())
        if self.threads and not threads:
            note(f"{self.address} has no workers left; waiting for one to join")
        self.threads = threads

    def _scheduler_lost(self) -> RunError:
        return RunError(f"lost the scheduler at {self.address}")
