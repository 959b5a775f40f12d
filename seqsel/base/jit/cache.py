"""Compiled kernels on disk. A cache that is damaged, full or missing only costs time.

numba's own cache keeps an index beside numbered files. Two processes that fill it at once can pair
a signature with the wrong code, and damage raises. Here each file is named for all that it depends
on, and has a checksum.
"""

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

from seqsel.base.version import PACKAGE, __version__

_LONGEST_WAIT = 30  # seconds; longer than any kernel takes to compile
_RETRY_SECONDS = 0.05


@cache
def cache_folder() -> Path | None:
    """The first of the usual places that can be written, or else one that has been filled."""
    import platformdirs

    roots = [
        os.environ.get("NUMBA_CACHE_DIR"),
        platformdirs.user_cache_dir("seqsel"),
        PACKAGE / "__pycache__",
    ]
    for root in filter(None, roots):
        folder = Path(root, f"kernels-{__version__}")
        if _can_write(folder) or _has_kernels(folder):
            return folder
    return None


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _has_kernels(folder: Path) -> bool:
    """An image may be built with `seqsel precompile`, and then run read-only."""
    try:
        return any(folder.glob("*.nbc"))
    except OSError:
        return False


class CacheEntry:
    """One kernel's machine code. `key` spells out all that the code depends on."""

    def __init__(self, name: str, key: str) -> None:
        folder = cache_folder()
        digest = _checksum(key.encode())[:24].decode()
        self._path = None if folder is None else folder / f"{name}-{digest}.nbc"

    def read(self) -> bytes | None:
        if self._path is None:
            return None
        try:
            checksum, _, code = self._path.read_bytes().partition(b"\n")
        except OSError:
            return None
        return code if checksum == _checksum(code) else None

    def write(self, code: bytes) -> None:
        if self._path is None:
            return
        draft = self._path.with_suffix(f".{os.urandom(8).hex()}")
        with suppress(OSError):
            try:
                draft.write_bytes(_checksum(code) + b"\n" + code)
                draft.replace(self._path)
            finally:
                draft.unlink(missing_ok=True)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Wait while another process compiles the same kernel, instead of doing it again."""
        with ExitStack() as held:
            if self._path is not None and not self._path.exists():
                with suppress(OSError):
                    _lock(held.enter_context(self._path.with_suffix(".lock").open("wb")))
            yield


def _lock(file: BinaryIO) -> None:
    """Until the file is closed. Going without the lock only costs time.

    filelock would serve Windows too, but its fork hooks can deadlock with `postponing_forks`.
    """
    if sys.platform == "win32":
        return
    import fcntl

    give_up = time.monotonic() + _LONGEST_WAIT
    while time.monotonic() < give_up:
        with suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        time.sleep(_RETRY_SECONDS)


def _checksum(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()
