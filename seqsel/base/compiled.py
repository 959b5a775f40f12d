"""The numba set-up: two decorators, the disk cache, and a clock that stops while code compiles."""

import os
import tempfile
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

from seqsel.base.notes import logger
from seqsel.base.version import PACKAGE, source_hash

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Record = Any  # a NumPy record, whose fields have no static type
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate: their callers pass the arrays in. Without numba's reference counts they
# compile faster, and a tuple of arrays costs nothing to hand to a helper.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


@cache
def _cache_folder() -> str | None:
    # numba notices an edit only to a kernel's own file, so the folder is named for all kernel sources.
    name = f"kernels-{source_hash(b'seqsel.base.compiled')}"
    roots = [
        os.environ.get("NUMBA_CACHE_DIR"),
        platformdirs.user_cache_dir("seqsel"),
        PACKAGE / "__pycache__",
    ]
    for root in filter(None, roots):
        try:
            Path(root, name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=Path(root, name)).close()
        except OSError:
            continue
        return str(Path(root, name))
    return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and should return within about 0.1 s."""
    folder, previous = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or previous
    try:
        return cast(Function, numba.njit(nogil=True, cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous


def helper(function: Function) -> Function:
    """Let kernels call a function. Called from Python, it stays plain Python."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def record(**fields: float) -> Record:
    """Named numbers that a kernel can change, each an int64, float64 or bool like its first value."""
    kinds = [(name, np.asarray(value).dtype) for name, value in fields.items()]
    return np.rec.array([tuple(fields.values())], np.dtype(kinds, align=True))[0]


@helper
def plain_int(number: Any) -> int:
    """An int64 that numba does not take for a literal, for which it would compile a helper a second time."""
    return np.int64(number).item()


class _CompileWatch(event.Listener):
    """Adds up the time under numba's compiler lock, which covers loading from the cache too."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.depth, self.since, self.total = 0, 0.0, 0.0

    def on_start(self, _: Any) -> None:
        with self.lock:
            self.depth += 1
            if self.depth == 1:
                self.since = time.perf_counter()

    def on_end(self, _: Any) -> None:
        with self.lock:
            self.depth -= 1
            if self.depth == 0:
                self.total += time.perf_counter() - self.since


class _FirstRunNote(event.Listener):
    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("seqsel."):
            self.told = True
            cached = "later runs skip this" if _cache_folder() else "set NUMBA_CACHE_DIR to keep the result"
            logger.info(f"compiling for this machine, which takes some seconds; {cached}")

    def on_end(self, _: Any) -> None:
        return


_watch = _CompileWatch()
event.register("numba:compiler_lock", _watch)
event.register("numba:compile", _FirstRunNote())


def now() -> float:
    """Seconds on a clock that leaves out compiling, so that timings and time limits need no warm-up."""
    with _watch.lock:
        return (_watch.since if _watch.depth else time.perf_counter()) - _watch.total
