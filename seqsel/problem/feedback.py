"""Notes and progress bars. Both stay silent until the `seqsel` logger is set to INFO, as the commands do."""

import logging
import sys
from typing import Any

logger = logging.getLogger("seqsel")


def note(message: str) -> None:
    logger.info(message)


def warn(message: str) -> None:
    """A note that library users see too."""
    logger.warning(message)


def progress(label: str, total: int, unit: str, done: int = 0) -> Any:
    """A tqdm bar with the time left, drawn only on a terminal and only if the work takes a while."""
    from tqdm import tqdm

    hidden = not (logger.isEnabledFor(logging.INFO) and sys.stderr.isatty())
    return tqdm(desc=label, total=total, initial=done, unit=unit, leave=False, delay=0.5, disable=hidden)
