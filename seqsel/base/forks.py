"""Staying usable in a child that the host program forks.

A child has only the thread that forked it, so a lock that another thread held is never released.
Our own locks are made anew in the child. Those of numba, LLVM and the import system cannot be, so
a fork waits until no other thread is compiling or importing for seqsel.
"""

import os
import sys
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from seqsel.base.shutdown import import_thread_pools

_LONGEST_WAIT = 120  # seconds, in case the other thread waits for the one that forks
_POLL_SECONDS = 0.01


class ForkSafeLock:
    """A re-entrant lock that is free in a forked child."""

    def __init__(self) -> None:
        self.renew()
        _locks.add(self)

    def renew(self) -> None:
        self._lock = threading.RLock()

    def acquire(self) -> bool:
        return self._lock.acquire()

    def release(self) -> None:
        self._lock.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *exception: object) -> None:
        self.release()


class _Gate:
    """Lets a fork through once no other thread imports for us, or is in `postponing_forks`."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.threads_inside: list[int] = []

    def close(self) -> None:
        self.changed.acquire()
        give_up = time.monotonic() + _LONGEST_WAIT
        while self._is_busy() and time.monotonic() < give_up:
            self.changed.wait(_POLL_SECONDS)

    def _is_busy(self) -> bool:
        forking = threading.get_ident()
        if any(thread != forking for thread in self.threads_inside):
            return True
        stacks = sys._current_frames()
        return any(_imports_for_us(stacks[thread]) for thread in stacks if thread != forking)

    def open(self) -> None:
        self.changed.release()

    def renew(self) -> None:
        self.changed = threading.Condition()


def _imports_for_us(innermost: FrameType) -> bool:
    """Whether a stack shows an import that seqsel led to. NumPy and numba import late, too."""
    is_importing = False
    frame: FrameType | None = innermost
    while frame is not None:
        module = frame.f_globals.get("__name__") or ""
        if is_importing and module.partition(".")[0] == "seqsel":
            return True
        is_importing = is_importing or frame.f_code.co_filename.startswith("<frozen importlib")
        frame = frame.f_back
    return False


_locks: weakref.WeakSet[ForkSafeLock] = weakref.WeakSet()
_gate = _Gate()


@contextmanager
def postponing_forks() -> Iterator[None]:
    """A fork in another thread waits for the end of the block."""
    with _gate.changed:
        _gate.threads_inside.append(threading.get_ident())
    try:
        yield
    finally:
        with _gate.changed:
            _gate.threads_inside.remove(threading.get_ident())
            _gate.changed.notify_all()


def _renew_locks() -> None:
    _gate.renew()
    for lock in _locks:
        lock.renew()


# Besides its own job, this has `logging` and the thread pools register their fork hooks. Ours then
# runs before them, as it must: they take locks that the threads which we wait for may need.
import_thread_pools()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_gate.close, after_in_parent=_gate.open, after_in_child=_renew_locks)
