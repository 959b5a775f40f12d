"""All that seqsel uses of numba's private parts: two compiler options, and a dispatcher's cache.

Any of them may change with a release. Whatever then fails here comes out as `InternalsChanged`.
"""

import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numba

from seqsel.base.forks import postponing_forks
from seqsel.base.jit.background import start_background_compiler
from seqsel.base.jit.cache import CacheEntry, cache_folder
from seqsel.base.jit.fingerprint import fingerprint
from seqsel.base.jit.waiting import compile_in_a_thread
from seqsel.base.notes import logger

# Kernels never allocate: their callers pass the arrays in. Without numba's reference counts they
# compile faster, and a tuple of arrays costs nothing to hand to a helper.
_PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}

# Up to this release, machine code is known to load without the compiler's registries, whose imports
# take a fifth of a short command. A missing symbol would end the process, so later ones load them.
_LAST_KNOWN_RELEASE = (0, 68)


class InternalsChanged(Exception):
    pass


def supported_options() -> dict[str, bool]:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: on for name, on in _PRIVATE_OPTIONS.items() if hasattr(CPUTargetOptions, name)}


def with_disk_cache(dispatcher: Any, function: Callable[..., Any]) -> Callable[..., Any]:
    """Have the dispatcher compile in a thread, and keep its machine code in seqsel's cache."""
    with _guarded():
        disk_cache = _DiskCache(function, dispatcher.targetctx, dispatcher.targetoptions)
        compile_here = dispatcher.compile

        def load_or_compile(signature: Any) -> Any:
            with _guarded(), postponing_forks(), disk_cache.entry_for(signature).claimed():
                return compile_here(signature)

        dispatcher._cache = disk_cache
        dispatcher.compile = lambda signature: compile_in_a_thread(
            function, partial(load_or_compile, signature)
        )
    return dispatcher


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise InternalsChanged from error


class _DiskCache:
    """The methods that a numba dispatcher calls on its cache."""

    def __init__(self, function: Callable[..., Any], context: Any, options: dict[str, Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._depends_on = (
            fingerprint(function),
            sorted(options.items()),
            context.codegen().magic_tuple(),  # the processor and its features
            numba.__version__,
            sys.implementation.cache_tag,
        )

    def entry_for(self, signature: Any) -> CacheEntry:
        return CacheEntry(self._name, repr((self._depends_on, _described(signature))))

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        saved = self.entry_for(signature).read()
        if saved is None or numba.version_info.short > _LAST_KNOWN_RELEASE:
            context.refresh()
        if saved is None:
            _announce_compiling()
            if cache_folder():
                start_background_compiler()
            return None
        _declare_runtime(context)
        return CompileResult._rebuild(context, *pickle.loads(saved))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core import serialize

        holds_addresses = compiled.library.has_dynamic_globals
        if not holds_addresses:
            self.entry_for(signature).write(serialize.dumps(compiled._reduce()))


def _declare_runtime(context: Any) -> None:
    """Machine code may refer to numba's runtime, even where it never allocates."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)


def _described(numba_type: Any) -> Any:
    """numba's own name for a record differs from run to run, and a named tuple's lacks fields."""
    if isinstance(numba_type, numba.types.Record):
        return numba_type.dtype.descr
    if isinstance(numba_type, tuple | numba.types.BaseTuple):
        named_tuple = getattr(numba_type, "instance_class", None)
        fields = getattr(numba_type, "fields", None)
        return named_tuple, fields, [_described(part) for part in numba_type]
    return str(numba_type)


@cache
def _announce_compiling() -> None:
    outlook = "later runs skip this" if cache_folder() else "set NUMBA_CACHE_DIR to keep the result"
    logger.info(f"compiling for this machine, which takes some seconds; {outlook}")
