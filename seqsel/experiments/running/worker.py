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

from seqsel.experiments.experiment import Experiment
from seqsel.experiments.running.batches import TaskResult, run_batch

# Keeps a user's own numpy.py or random.py, in the current folder, from being imported.
_SAFE_PATH = {"PYTHONSAFEPATH": "1"}
_WORKER_SETTINGS = (
    _SAFE_PATH
    | {
        "PYTHONUNBUFFERED": "1",  # a worker ends by being killed, and flushes nothing
        "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # loky would take compiled code or a large model for a leak, and restart it
    }
)
_ENVIRONMENT_LOCK = threading.Lock()

_experiment: Experiment  # in a worker, the one that it was sent


class WorkerDied(Exception):
    pass


class WorkerProcess:
    """An executor to itself, because a death breaks a whole executor."""

    def __init__(self, experiment: Experiment, threads: int) -> None:
        from loky import ProcessPoolExecutor

        _start_trackers()
        self._experiment, self._threads = experiment, threads
        far_end, self._lifeline = Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(
            1, initializer=_settle_in, initargs=(far_end,), env=_WORKER_SETTINGS
        )

    def prepare(self) -> None:
        self._call(_receive, pickle.dumps(self._experiment))

    def run(self, batch: list[int]) -> list[TaskResult]:
        finished: list[TaskResult] = self._call(_run, batch, self._threads)
        return finished

    def kill(self) -> None:
        self._executor.shutdown(kill_workers=True)
        self._lifeline.close()

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            with _deaf_to_ctrl_c():
                future = self._executor.submit(function, *arguments)
            return future.result()
        except BrokenExecutor as error:
            status = re.search(
                r"\((-?\d+)\)}", str(error)
            )  # loky gives it only in words, as in {SIGKILL(-9)}
            raise WorkerDied(
                "its worker process died" + (f" with status {status[1]}" if status else "")
            ) from None
        except (
            BaseException
        ) as error:  # even a task's sys.exit() comes back, and must not end the calling thread
            raise WorkerDied(
                f"its worker process failed with {type(error).__name__}: {error}"
            ) from None


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """The terminal's Ctrl-C is for the runner. A worker that starts meanwhile inherits this thread's mask."""
    before = (
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}) if os.name == "posix" else None
    )
    try:
        yield
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_trackers() -> None:
    """They remove a killed runner's semaphores, and would call that a leak. Only the environment reaches them."""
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


def _settle_in(lifeline: Connection) -> None:
    def leave_with_the_runner() -> None:
        wait([lifeline])  # nothing is ever sent: it closes when the runner dies, however it dies
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # standard output is for the command's answer
    threading.Thread(target=leave_with_the_runner, daemon=True).start()


def _receive(packed: bytes) -> None:
    global _experiment
    _experiment = pickle.loads(packed)


def _run(batch: list[int], threads: int) -> list[TaskResult]:
    return run_batch(_experiment, batch, threads)
