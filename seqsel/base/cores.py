"""How many threads a computation may use, and running work on them."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

_allowed: ContextVar[int | None] = ContextVar("threads", default=None)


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


def in_threads(work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
    """`work` on each job, results in order. Jobs should be short: Ctrl-C waits for the running ones."""
    jobs = list(jobs)
    count = min(threads(), len(jobs))
    if count <= 1:
        return [work(job) for job in jobs]
    pool = ThreadPoolExecutor(count)
    try:
        return list(pool.map(work, jobs))
    finally:
        pool.shutdown(cancel_futures=True)


def blocks(total: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]
