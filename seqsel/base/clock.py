"""A clock that leaves out compiling, so that timings and time limits need no warm-up."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class _Stops:
    holders: int = 0
    since: float = 0.0
    total: float = 0.0


_stops, _lock = _Stops(), threading.Lock()


def now() -> float:
    with _lock:
        return (_stops.since if _stops.holders else time.perf_counter()) - _stops.total


@contextmanager
def stopped() -> Iterator[None]:
    with _lock:
        if not _stops.holders:
            _stops.since = time.perf_counter()
        _stops.holders += 1
    try:
        yield
    finally:
        with _lock:
            _stops.holders -= 1
            if not _stops.holders:
                _stops.total += time.perf_counter() - _stops.since
