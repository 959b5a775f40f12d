"""A worker process, which talks in pickles over its standard streams, and the runner's handle on it."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from typing import Any

from seqsel.base.version import PACKAGE
from seqsel.experiments.experiment import Experiment
from seqsel.experiments.running.batches import Finished, run_batch

_START = "import sys; sys.path.append(sys.argv[1]); from seqsel.experiments.running.worker import serve; serve()"


class WorkerDied(Exception):
    pass


class WorkerProcess:
    def __init__(self) -> None:
        # -P keeps a user's own numpy.py or random.py, in the current folder, from being imported.
        command = [sys.executable, "-P", "-c", _START, str(PACKAGE.parent)]
        # In its own session, the terminal's Ctrl-C reaches only the runner.
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)

    def prepare(self, experiment: Experiment, threads: int) -> None:
        self._ask((experiment, threads))

    def run(self, batch: list[int]) -> list[Finished]:
        return self._ask(batch)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def _ask(self, message: Any) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.kill()
            raise WorkerDied(f"its worker process died with status {self._process.returncode}") from None


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox: queue.Queue[Any] = queue.Queue()

    def listen() -> None:
        """The pipe closes when the runner dies, however it dies; the worker must not outlive it."""
        try:
            while True:
                inbox.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    experiment, threads = inbox.get()
    reply: list[Finished] = []
    try:
        while True:
            pickle.dump(reply, sys.stdout.buffer)
            sys.stdout.buffer.flush()
            reply = run_batch(experiment, inbox.get(), threads)
    except BrokenPipeError:
        os._exit(0)
