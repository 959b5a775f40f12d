"""Compiling on a second core. numba compiles one kernel at a time, so that takes a process."""

import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING

from seqsel.base.cores import threads
from seqsel.base.forks import ForkSafeLock
from seqsel.base.version import PACKAGE

if TYPE_CHECKING:
    import subprocess

_PROGRAM = """
import gc, pickle, sys
gc.disable()
sys.path.append(sys.argv[1])
from seqsel.base.cores import limited_to
with limited_to(1):
    pickle.load(sys.stdin.buffer)()
"""

_lock = ForkSafeLock()


class _BackgroundCompiler:
    """A process that starts at most once, and not after `stop`."""

    def __init__(self, work: Callable[[], None]) -> None:
        self._work = work
        self._may_start = True
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        with _lock:
            # A frozen program's executable is the program itself, not Python.
            if self._may_start and threads() > 1 and not hasattr(sys, "frozen"):
                with suppress(OSError):
                    self._process = _run_in_a_process(self._work)
            self._may_start = False

    def stop(self) -> None:
        with _lock:
            self._may_start = False
        if self._process is not None:
            self._process.kill()
            self._process.wait()


def _run_in_a_process(work: Callable[[], None]) -> "subprocess.Popen[bytes]":
    import subprocess  # late, since serving one history never compiles

    with tempfile.TemporaryFile() as packed:
        pickle.dump(work, packed)
        packed.seek(0)
        # -P keeps a user's own numpy.py, in the current folder, from being imported.
        command = [sys.executable, "-P", "-c", _PROGRAM, str(PACKAGE.parent)]
        quiet = subprocess.DEVNULL
        return subprocess.Popen(command, stdin=packed, stdout=quiet, stderr=quiet)


_planned: ContextVar[_BackgroundCompiler | None] = ContextVar("background compiler", default=None)


@contextmanager
def precompiling_in_background(work: Callable[[], None]) -> Iterator[None]:
    """If the block has to compile, another process does `work`, to leave its kernels in the cache.

    One such process is enough, so an outer block's stands.
    """
    if _planned.get() is not None:
        yield
        return
    compiler = _BackgroundCompiler(work)
    token = _planned.set(compiler)
    try:
        yield
    finally:
        _planned.reset(token)
        compiler.stop()


def start_background_compiler() -> None:
    if compiler := _planned.get():
        compiler.start()
