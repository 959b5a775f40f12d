"""Notes and progress bars. Both stay silent until the `seqsel` logger is set to INFO, as the commands do."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

logger = logging.getLogger("seqsel")
_silent: ContextVar[bool] = ContextVar("silent", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """For one task among many, whose notes would only crowd the runner's."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def note(message: str) -> None:
    if not _silent.get():
        logger.info(message)


def warn(message: str) -> None:
    """A doubt that may change the result. Library users see it too."""
    logger.warning(f"warning: {message}")


def draws_progress() -> bool:
    return not _silent.get() and logger.isEnabledFor(logging.INFO) and sys.stderr.isatty()


def status_line(text: str) -> Any:
    """A tqdm bar that is only its description, drawn at once."""
    return _bar_class()(desc=text, bar_format="{desc}", leave=False, disable=not draws_progress())


def progress(label: str, total: int | None, unit: str | None, done: int = 0) -> Any:
    """A tqdm bar, drawn only on a terminal and only if the work takes a while. With no `unit`, it shows just time."""
    hidden = not draws_progress()
    look = {"bar_format": "{desc} [{elapsed}]", "miniters": 0} if unit is None else {"unit": unit}
    return _bar_class()(
        desc=label, total=total, initial=done, leave=False, delay=0.5, disable=hidden, **look
    )


@cache
def _bar_class() -> Any:
    from tqdm import tqdm

    class Bar(tqdm):
        """A subclass, so that the caller's own bars keep their lock and monitor."""

        monitor_interval = 0

    Bar.set_lock(
        threading.RLock()
    )  # tqdm's own is a semaphore, which an abrupt exit would leave behind
    return Bar
