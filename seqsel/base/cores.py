"""How many threads a computation may use, and running work on them.

These are plain threads. A `ThreadPoolExecutor` refuses work once the main thread has returned,
though a server's other threads go on serving.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, Generic, TypeVar

from seqsel.base.forks import ForkSafeLock, postponing_forks
from seqsel.base.limits import usable_cores

Job = TypeVar("Job")
Result = TypeVar("Result")

_allowed_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


def threads() -> int:
    return _allowed_threads.get() or usable_cores()


@contextmanager
def limited_to(count: int) -> Iterator[None]:
    """Keeps a task to its share of the cores while other tasks run."""
    token = _allowed_threads.set(count)
    try:
        yield
    finally:
        _allowed_threads.reset(token)


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """Start `work` in a thread, with the caller's context. Where none can start, do it now."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    context = copy_context()
    try:
        threading.Thread(target=context.run, args=[run]).start()
    except RuntimeError:  # a limit on threads, or Python 3.12.0 to 3.12.2 after the main thread
        context.run(run)
    return future


def in_threads(work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
    """`work` on each job, results in order. Keep jobs short: Ctrl-C waits for the running ones."""
    jobs = list(jobs)
    count = min(threads(), len(jobs))
    if count <= 1:
        return [work(job) for job in jobs]
    queue = _JobQueue(work, jobs)
    helpers = []
    try:
        for _ in range(count - 1):
            helpers.append(in_background(queue.serve))
        queue.serve()
        wait(helpers)  # before the flag below, which would cancel a job that waits for a kernel
    finally:
        queue.abandoned.set()
        wait(helpers)  # after Ctrl-C, for the jobs that are running
    return queue.results()


class _JobQueue(Generic[Job, Result]):
    """Jobs that several threads take in turn."""

    def __init__(self, work: Callable[[Job], Result], jobs: list[Job]) -> None:
        self.abandoned = threading.Event()
        self._work = work
        self._waiting = iter(list(enumerate(jobs)))
        self._results: dict[int, Result] = {}
        self._errors: dict[int, BaseException] = {}

    def serve(self) -> None:
        for number, job in self._waiting:
            try:
                self._results[number] = copy_context().run(self._run, job)
            except BaseException as error:
                self._errors[number] = error
                if not isinstance(error, Exception):  # Ctrl-C
                    self.abandoned.set()
            if self._errors or self.abandoned.is_set():
                return

    def _run(self, job: Job) -> Result:
        _abandoned.set(self.abandoned)
        return self._work(job)

    def results(self) -> list[Result]:
        """Raises Ctrl-C if there was one, and otherwise the error that one thread would meet."""
        errors = [self._errors[number] for number in sorted(self._errors)]
        interrupts = [error for error in errors if not isinstance(error, Exception)]
        if errors:
            raise (interrupts or errors)[0]
        return [self._results[number] for number in sorted(self._results)]


def wait_for(future: Future[Result], meanwhile: Callable[[], object]) -> Result:
    """Wait for long work elsewhere. In a job of `in_threads`, give up when its caller has."""
    abandoned = _abandoned.get()
    while not wait([future], timeout=0.1).done:
        if abandoned and abandoned.is_set():
            raise CancelledError
        meanwhile()
    return future.result()


def blocks(total: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


class _BlasLimit:
    """The limit is the whole process's, so the last thread to leave is the one to lift it."""

    def __init__(self) -> None:
        self._lock = ForkSafeLock()
        self._holders = 0
        self._limiter: Any = None

    def acquire(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._limiter = _blas_libraries().limit(limits=1, user_api="blas")
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._limiter.restore_original_limits()


_blas_limit = _BlasLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """While this lasts, rounding in linear algebra does not depend on the number of cores."""
    _blas_limit.acquire()
    try:
        yield
    finally:
        _blas_limit.release()


@cache
def _blas_libraries() -> Any:
    with postponing_forks():
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController()
