"""The line on which a long solve shows how it stands."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context
from typing import Protocol

from seqsel.base.clock import now
from seqsel.base.notes import draws_progress, status_line
from seqsel.solvers.contract import Deadline

_QUIET_SECONDS = 1.0  # a shorter solve is over before anyone could read the line
_REFRESH_SECONDS = (
    0.2  # below the delay of the compiler's bar, so the line has gone before that appears
)


class Standing(Protocol):
    @property
    def value(self) -> float: ...

    @property
    def bound(self) -> float: ...


@contextmanager
def showing(best: Standing, deadline: Deadline) -> Iterator[None]:
    """On a terminal, show the best value, the bound and the time left while the block runs."""
    if not draws_progress():
        yield
        return
    ended = threading.Event()
    thread = threading.Thread(
        target=copy_context().run, args=[_refresh, best, deadline, now(), ended], daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _refresh(best: Standing, deadline: Deadline, started: float, ended: threading.Event) -> None:
    line, before = None, started
    while not ended.wait(_REFRESH_SECONDS):
        moment = now()
        if moment > before and moment - started >= _QUIET_SECONDS:
            text = _described(best, deadline, moment - started)
            line = status_line(text) if line is None else line
            line.set_description_str(text)
        elif (
            line is not None
        ):  # the clock stands still for the compiler, which has a bar of its own
            line.close()
            line = None
        before = moment
    if line is not None:
        line.close()


def _described(best: Standing, deadline: Deadline, elapsed: float) -> str:
    bound = f", bound {best.bound:,.8g}" if best.bound < math.inf else ""
    time = f"{math.ceil(deadline.left())} s left" if deadline.is_set else f"{elapsed:.0f} s so far"
    return f"best {best.value:,.8g}{bound}, {time}"
