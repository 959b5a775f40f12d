"""A worker process, kept by loky, and the runner's handle on it."""

import multiprocessing.resource_tracker
import os
import pickle
import re
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

from seqsel.base.forks import ForkSafeLock
from seqsel.experiments.experiment import Experiment
from seqsel.experiments.running.batches import TaskResult, WorkerDied, run_batch

# Keeps a user's own numpy.py or random.py, in the current folder, from being imported.
_SAFE_PATH = {"PYTHONSAFEPATH": "1"}
_WORKER_SETTINGS = {
    **_SAFE_PATH,
    # A worker ends by being killed, and flushes nothing.
    "PYTHONUNBUFFERED": "1",
    # loky would take compiled code or a large model for a leak, and restart the worker.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}
_ENVIRONMENT_LOCK = ForkSafeLock()

# loky gives a dead worker's exit status only in words, as in {SIGKILL(-9)}.
_EXIT_STATUS = re.compile(r"\((-?\d+)\)}")
_STDOUT = 1
_STDERR = 2

_experiment: Experiment  # in a worker, the one that it was sent


class WorkerProcess:
    """Each has an executor of its own, because one dead worker breaks a whole executor."""

    def __init__(self, experiment: Experiment, threads: int) -> None:
        from loky import ProcessPoolExecutor

        _start_resource_trackers()
        self._experiment = experiment
        self._threads = threads
        workers_end, self._parent_pipe = Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(
            1, initializer=_initialise_worker, initargs=(workers_end,), env=_WORKER_SETTINGS
        )

    def prepare(self) -> None:
        self._call(_receive, pickle.dumps(self._experiment))

    def run(self, batch: list[int]) -> list[TaskResult]:
        results: list[TaskResult] = self._call(_run, batch, self._threads)
        return results

    def kill(self) -> None:
        self._executor.shutdown(kill_workers=True)
        self._parent_pipe.close()

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            with _sigint_blocked():
                future = self._executor.submit(function, *arguments)
            return future.result()
        except BrokenExecutor as error:
            message = "its worker process died"
            if status := _EXIT_STATUS.search(str(error)):
                message += f" with status {status[1]}"
            raise WorkerDied(message) from None
        except BaseException as error:
            # Even a task's sys.exit() comes back, and must not end the calling thread.
            raise WorkerDied(
                f"its worker process failed with {type(error).__name__}: {error}"
            ) from None


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Ctrl-C is for the runner. A worker that starts meanwhile inherits this thread's mask."""
    if os.name != "posix":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_resource_trackers() -> None:
    """They remove a killed runner's semaphores, and would warn of a leak.

    They are processes of their own, so only the environment can tell them not to.
    """
    from loky.backend import resource_tracker

    settings = _SAFE_PATH | {"PYTHONWARNINGS": "ignore"}
    with _ENVIRONMENT_LOCK:
        before = {name: os.environ[name] for name in settings if name in os.environ}
        os.environ.update(settings)
        try:
            resource_tracker.ensure_running()
            if os.name == "posix":
                multiprocessing.resource_tracker.ensure_running()
        finally:
            for name in settings:
                del os.environ[name]
            os.environ.update(before)


def _initialise_worker(parent_pipe: Connection) -> None:
    def exit_with_parent() -> None:
        wait([parent_pipe])  # nothing is ever sent: it closes when the runner dies, however it dies
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(_STDERR, _STDOUT)  # standard output is for the command's answer
    threading.Thread(target=exit_with_parent, daemon=True).start()


def _receive(packed: bytes) -> None:
    global _experiment
    _experiment = pickle.loads(packed)


def _run(batch: list[int], threads: int) -> list[TaskResult]:
    return run_batch(_experiment, batch, threads)
