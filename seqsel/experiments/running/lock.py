"""One run at a time on a result, with no file left behind."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from seqsel.base.errors import InputError
from seqsel.files.atomic import writing

# Time for another try, if the file was removed between opening and locking it.
_RETRY_SECONDS = 0.2


@contextmanager
def locked(folder: Path, name: str) -> Iterator[None]:
    """The operating system holds the lock, so it ends with its process, however that ends."""
    path = folder / f".{name}.lock"
    lock = FileLock(path)
    with writing(folder):
        try:
            lock.acquire(timeout=_RETRY_SECONDS)
        except Timeout:
            raise InputError(
                f"another run is writing {folder / name}.csv; wait for it, or use another --out"
            ) from None
    try:
        yield
    finally:
        # The file is removed while it is held, or it might be the next run's by then; filelock
        # rejects a lock on a removed file. Windows removes no file that is open, so there the other
        # order is both needed and safe.
        if os.name == "nt":
            lock.release()
        with suppress(OSError):
            path.unlink()
        lock.release()
