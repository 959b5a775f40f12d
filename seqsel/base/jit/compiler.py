"""Compiling a kernel with numba, in a thread of its own: Ctrl-C cannot reach a thread that is inside LLVM."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from functools import cache
from typing import Any

import numba
from numba.extending import register_jitable

from seqsel.base.clock import stopped
from seqsel.base.cores import wait_for
from seqsel.base.jit.background import start_rehearsal
from seqsel.base.jit.cache import KernelCache, cache_folder
from seqsel.base.jit.fingerprint import fingerprint
from seqsel.base.notes import logger, progress

# Kernels never allocate: their callers pass the arrays in. Without numba's reference counts they
# compile faster, and a tuple of arrays costs nothing to hand to a helper.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def dispatcher_for(function: Callable[..., Any], helpers: list[Callable[..., Any]]) -> Any:
    """`function` as numba calls it. `helpers` are made known to numba, and taken off the list."""
    while helpers:
        register_jitable(**_OPTIONS)(helpers.pop())
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = saved = KernelCache(
        f"{function.__module__}.{function.__name__}", fingerprint(function), _on_miss
    )
    compile_here = dispatcher.compile

    def compile_aside(signature: Any) -> Any:
        compiled: Future[Any] = Future()

        def work() -> None:
            try:
                with saved.claimed(signature, dispatcher.targetctx):
                    entry_point = compile_here(signature)
                compiled.set_result(entry_point)
            except BaseException as error:
                compiled.set_exception(error)

        threading.Thread(target=copy_context().run, args=[work]).start()
        with (
            stopped(),
            progress(f"compiling {function.__module__.rpartition('.')[2]}", None, None) as bar,
        ):
            return wait_for(compiled, lambda: bar.update(0))

    dispatcher.compile = compile_aside
    return dispatcher


def _on_miss() -> None:
    _announce()
    if cache_folder():
        start_rehearsal()


@cache
def _announce() -> None:
    cached = "later runs skip this" if cache_folder() else "set NUMBA_CACHE_DIR to keep the result"
    logger.info(f"compiling for this machine, which takes some seconds; {cached}")
