"""Staying usable in a child that the host program forks.

A child has only the thread that forked it, so a lock that another thread held is never released.
Our own locks are made anew in the child. Those of numba, LLVM and the import system cannot be, so
a fork waits until no other thread is compiling or importing for seqsel.
"""

import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

from seqsel.base.shutdown import import_thread_pools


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
    """Lets a fork through once no other thread is inside `postponing_forks`."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.threads_inside: list[int] = []

    def close(self) -> None:
        self.changed.acquire()
        self.changed.wait_for(lambda: set(self.threads_inside) <= {threading.get_ident()})

    def open(self) -> None:
        self.changed.release()

    def renew(self) -> None:
        self.changed = threading.Condition()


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
