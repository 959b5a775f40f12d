"""Running tasks on this machine.

One thread of this process starts at once, so a short sweep pays nothing for being parallel. Worker
processes join only when enough work remains. The main thread just waits, and so always hears Ctrl-C.
"""

import queue
import threading
from collections.abc import Callable, Generator

from seqsel.base.clock import now
from seqsel.base.notes import note
from seqsel.experiments.experiment import Experiment
from seqsel.experiments.running.batches import Backlog, TaskResult, lost, run_batch
from seqsel.experiments.running.worker import WorkerDied, WorkerProcess

_PATIENCE = 0.3  # seconds before the pace is judged
_WORTH_A_PROCESS = 2.0  # seconds of remaining work


def run_locally(
    experiment: Experiment, backlog: Backlog, jobs: int
) -> Generator[list[TaskResult], None, None]:
    total, workers = backlog.unfinished, min(jobs, backlog.unfinished)
    pool, started, received = (
        _WorkerPool(experiment, backlog, workers, max(1, jobs // workers)),
        now(),
        0,
    )
    pool.start(pool.work_here)
    absent = workers - 1
    try:
        while received < total:
            try:
                finished = pool.results.get(timeout=0.05)
            except queue.Empty:
                finished = []
            received += len(finished)
            yield finished
            elapsed = now() - started
            if (
                absent
                and elapsed > _PATIENCE
                and elapsed * (total - received - 1) > _WORTH_A_PROCESS * received
            ):
                for _ in range(absent):
                    pool.start(pool.work_in_a_process)
                absent = 0
    finally:
        pool.stop()


class _WorkerPool:
    def __init__(
        self, experiment: Experiment, backlog: Backlog, workers: int, threads: int
    ) -> None:
        self.experiment, self.backlog, self.workers, self.threads = (
            experiment,
            backlog,
            workers,
            threads,
        )
        self.results: queue.Queue[list[TaskResult]] = queue.Queue()
        self._stopped = threading.Event()
        self._processes: list[WorkerProcess] = []
        self._hiring = threading.Lock()  # so that no process starts unseen while the pool stops

    def start(self, work: Callable[[], None]) -> None:
        threading.Thread(target=work, daemon=True).start()

    def stop(self) -> None:
        with self._hiring:
            self._stopped.set()
        for process in self._processes:
            process.kill()

    def work_here(self) -> None:
        self._serve(lambda batch: run_batch(self.experiment, batch, self.threads))

    def work_in_a_process(self) -> None:
        while not self._stopped.is_set():
            try:
                with self._hiring:
                    if self._stopped.is_set():
                        return
                    self._processes.append(process := WorkerProcess(self.experiment, self.threads))
                process.prepare()
            except (
                OSError,
                NotImplementedError,
                WorkerDied,
            ) as error:  # some systems have no semaphores
                if not self._stopped.is_set():
                    note(f"a worker process could not start ({error}); going on with fewer")
                return
            self._serve(process.run)
            with self._hiring:
                if not self._stopped.is_set():
                    self._processes.remove(process)
                    process.kill()

    def _serve(self, run: Callable[[list[int]], list[TaskResult]]) -> None:
        """Until the pool stops or the worker dies. An empty backlog may refill with another's leftovers."""
        alive = True
        while alive and not self._stopped.is_set():
            if not (batch := self.backlog.take(self.workers)):
                self._stopped.wait(0.02)
                continue
            try:
                finished = run(batch)
            except WorkerDied as error:
                finished, alive = lost(batch, str(error)), False
            self.backlog.settle(batch, finished)
            self.results.put(finished)
