"""How many threads a computation may use, and running work on them."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

_allowed: ContextVar[int | None] = ContextVar("threads", default=None)
_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)
# The limit is the whole process's, so the last thread to leave is the one to lift it.
_blas_lock, _blas_holders, _blas_limits = threading.Lock(), list[None](), list[Any]()


def machine_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads() -> int:
    return _allowed.get() or machine_cores()


@contextmanager
def limited_to(count: int) -> Iterator[None]:
    """Keeps a task to its share of the cores while other tasks run."""
    token = _allowed.set(count)
    try:
        yield
    finally:
        _allowed.reset(token)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """While this lasts, rounding in linear algebra does not depend on the number of cores."""
    with _blas_lock:
        if not _blas_holders:
            _blas_limits.append(_blas().limit(limits=1, user_api="blas"))
        _blas_holders.append(None)
    try:
        yield
    finally:
        with _blas_lock:
            _blas_holders.pop()
            if not _blas_holders:
                _blas_limits.pop().restore_original_limits()


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def in_threads(work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
    """`work` on each job, results in order. Jobs should be short: Ctrl-C waits for the running ones."""
    jobs = list(jobs)
    count = min(threads(), len(jobs))
    if count <= 1:
        return [work(job) for job in jobs]
    pool, ended, context = ThreadPoolExecutor(count), threading.Event(), copy_context()
    context.run(_abandoned.set, ended)
    try:
        return list(pool.map(lambda job: context.copy().run(work, job), jobs))
    finally:
        ended.set()
        pool.shutdown(cancel_futures=True)


def wait_for(future: Future[Result], meanwhile: Callable[[], object]) -> Result:
    """Wait for long work that runs elsewhere. In a job of `in_threads`, give up when its caller has."""
    abandoned = _abandoned.get()
    while not wait([future], timeout=0.1).done:
        if abandoned and abandoned.is_set():
            raise CancelledError
        meanwhile()
    return future.result()


def blocks(total: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]
