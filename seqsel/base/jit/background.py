"""Compiling on a second core. numba compiles one kernel at a time, so another process has to do it."""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from seqsel.base.cores import threads
from seqsel.base.version import PACKAGE

_PROGRAM = """
import gc, pickle, sys
gc.disable()
sys.path.append(sys.argv[1])
from seqsel.base.cores import limited_to
with limited_to(1):
    pickle.load(sys.stdin.buffer)()
"""


class _Rehearsal:
    def __init__(self, work: Callable[[], None]) -> None:
        self.waiting, self.processes = [work], list[subprocess.Popen[bytes]]()

    def start(self) -> None:
        with suppress(IndexError, OSError), tempfile.TemporaryFile() as packed:
            pickle.dump(self.waiting.pop(), packed)
            packed.seek(0)
            # -P keeps a user's own numpy.py, in the current folder, from being imported.
            command = [sys.executable, "-P", "-c", _PROGRAM, str(PACKAGE.parent)]
            quiet = subprocess.DEVNULL
            self.processes.append(
                subprocess.Popen(command, stdin=packed, stdout=quiet, stderr=quiet)
            )


_planned: ContextVar[_Rehearsal | None] = ContextVar("rehearsal", default=None)


@contextmanager
def precompiling_in_background(work: Callable[[], None]) -> Iterator[None]:
    """If the block has to compile, another process does `work`, only to leave its kernels in the cache."""
    rehearsal = _Rehearsal(work)
    token = _planned.set(rehearsal if threads() > 1 and not hasattr(sys, "frozen") else None)
    try:
        yield
    finally:
        _planned.reset(token)
        rehearsal.waiting.clear()
        for process in rehearsal.processes:
            process.kill()
            process.wait()


def start_rehearsal() -> None:
    if rehearsal := _planned.get():
        rehearsal.start()
