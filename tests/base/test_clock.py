"""Compiling stops the time of the computation that waits for it, and of no other."""

import itertools
import threading
from contextvars import copy_context
from types import SimpleNamespace

import pytest

from seqsel.base import clock
from seqsel.base.clock import now, own_clock, stopped


@pytest.fixture(autouse=True)
def ticking(monkeypatch):
    """Each look at the system's clock takes a second."""
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=itertools.count().__next__))


def is_running():
    return now() < now()


def in_another_thread(work, context):
    found = []
    thread = threading.Thread(target=lambda: found.append(context.run(work)))
    thread.start()
    thread.join()
    return found[0]


def test_a_stop_is_left_out_and_shared_by_the_threads_of_one_computation():
    with own_clock():
        with stopped():
            before = now()
            for _ in range(100):
                clock.time.perf_counter()
            assert not in_another_thread(is_running, copy_context())
        assert 0 < now() - before < 10


def test_requests_that_inherit_one_context_keep_their_own_time():
    def request():
        with own_clock():
            return is_running()

    with own_clock():
        inherited = copy_context()
        with own_clock(), stopped():
            assert in_another_thread(request, inherited)


def test_a_caller_waits_with_the_computation_that_it_started():
    with own_clock():
        callers = copy_context()
        with own_clock(), stopped():
            assert not callers.run(is_running)
        assert is_running()
