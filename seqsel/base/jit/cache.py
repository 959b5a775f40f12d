"""Compiled kernels on disk. A cache that is damaged, full or missing only costs time.

numba's own cache keeps an index beside numbered files. Two processes that fill it at once can pair a signature
with the wrong code, and damage raises. Here each file is named for all that it depends on, and has a checksum.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from seqsel.base.version import PACKAGE, __version__

_PATIENCE = 30  # seconds; longer than any kernel takes to compile


@cache
def cache_folder() -> Path | None:
    name = f"kernels-{__version__}"
    roots = [
        os.environ.get("NUMBA_CACHE_DIR"),
        platformdirs.user_cache_dir("seqsel"),
        PACKAGE / "__pycache__",
    ]
    for root in filter(None, roots):
        with suppress(OSError):
            Path(root, name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=Path(root, name)).close()
            return Path(root, name)
    return None


class KernelCache(NullCache):
    """Stands in for a numba dispatcher's cache. `on_miss` is called when the kernel has to be compiled."""

    def __init__(self, name: str, code: str, on_miss: Callable[[], None]) -> None:
        self.name, self.code, self.on_miss = name, code, on_miss

    @contextmanager
    def claimed(self, signature: Any, context: Any) -> Iterator[None]:
        """Wait while another process compiles the same kernel, instead of doing it again."""
        path = self._path(signature, context)
        with ExitStack() as held:
            if path and not path.exists():
                from filelock import FileLock

                with suppress(OSError):  # running out of patience is one too
                    held.enter_context(FileLock(path.with_suffix(".lock"), timeout=_PATIENCE))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if path := self._path(signature, context):
            with suppress(OSError):
                checksum, _, saved = path.read_bytes().partition(b"\n")
                if checksum == _checksum(saved):
                    return CompileResult._rebuild(context, *pickle.loads(saved))
        self.on_miss()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature, compiled.target_context)
        if path is None or compiled.library.has_dynamic_globals:
            return
        draft, saved = path.with_suffix(f".{uuid.uuid4().hex}"), serialize.dumps(compiled._reduce())
        with suppress(OSError):
            try:
                draft.write_bytes(_checksum(saved) + b"\n" + saved)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, signature: Any, context: Any) -> Path | None:
        folder = cache_folder()
        depends_on = (
            self.code,
            signature,
            context.codegen().magic_tuple(),
            numba.__version__,
            sys.implementation.cache_tag,
        )
        return (
            folder
            and folder
            / f"{self.name}-{_checksum(repr(_spelt(depends_on)).encode())[:24].decode()}.nbc"
        )


def _spelt(kind: Any) -> Any:
    """numba's own name for a record or named tuple is not the same from run to run, or leaves out its fields."""
    if isinstance(kind, numba.types.Record):
        return kind.dtype.descr
    if isinstance(kind, tuple | numba.types.BaseTuple):
        return (
            repr(getattr(kind, "instance_class", None)),
            getattr(kind, "fields", None),
            [_spelt(part) for part in kind],
        )
    return str(kind)


def _checksum(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()
