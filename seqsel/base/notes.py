"""Notes and progress bars. Both stay silent until the `seqsel` logger is set to INFO, as the commands do."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

logger = logging.getLogger("seqsel")
_BAR_LOCK = threading.RLock()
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
    """A note that library users see too."""
    logger.warning(message)


def progress(label: str, total: int | None, unit: str, done: int = 0) -> Any:
    """A tqdm bar with the time left, drawn only on a terminal and only if the work takes a while."""
    from tqdm import tqdm

    tqdm.set_lock(_BAR_LOCK)  # its own is a semaphore, which an abrupt exit would leave behind
    hidden = _silent.get() or not (logger.isEnabledFor(logging.INFO) and sys.stderr.isatty())
    return tqdm(desc=label, total=total, initial=done, unit=unit, leave=False, delay=0.5, disable=hidden)
