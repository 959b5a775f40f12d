"""How kernels are written: two decorators, records, and the choice to run them uncompiled on small inputs."""

import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from seqsel.base.clock import stopped
from seqsel.base.jit.thresholds import MOST_SMALL_CALLS

Record = Any  # a NumPy record, whose fields have no static type
Function = TypeVar("Function", bound=Callable[..., Any])


_uncompiled: ContextVar[bool | None] = ContextVar("uncompiled", default=None)
_small_calls = itertools.count()
_new_helpers: list[Callable[..., Any]] = []
_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and should return within about 0.1 s."""
    dispatcher: Any = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal dispatcher
        if _uncompiled.get():
            with np.errstate(all="ignore"):  # as in compiled code
                return function(*arguments)
        if dispatcher is None:
            with stopped(), _lock:
                from seqsel.base.jit.compiler import dispatcher_for

                dispatcher = dispatcher or dispatcher_for(function, _new_helpers)
        return dispatcher(*arguments)

    return cast(Function, call)


def helper(function: Function) -> Function:
    """Let kernels call a function. Called from Python, it stays plain Python."""
    _new_helpers.append(function)
    return function


@contextmanager
def interpreted(wanted: bool = True) -> Iterator[None]:
    """Run kernels as plain Python, or compiled. Both give the very same results."""
    token = _uncompiled.set(wanted)
    try:
        yield
    finally:
        _uncompiled.reset(token)


def interpret_if(small: bool) -> Any:
    """A context for work that, if `small`, ends sooner as plain Python. An outer choice stands."""
    outer = _uncompiled.get()
    return interpreted(
        small and next(_small_calls) < MOST_SMALL_CALLS if outer is None else outer and small
    )


def is_interpreted() -> bool:
    return bool(_uncompiled.get())


def record(**fields: float) -> Record:
    """Named numbers that a kernel can change, each an int64, float64 or bool like its first value."""
    values = tuple(fields.values())
    return np.array([values], _layout(tuple(fields), tuple(map(type, values))))[0]


@cache
def _layout(names: tuple[str, ...], kinds: tuple[type, ...]) -> np.dtype[Any]:
    return np.dtype((np.record, np.dtype(list(zip(names, kinds, strict=True)), align=True)))


@helper
def plain_int(number: Any) -> int:
    """An int64 that numba does not take for a literal, for which it would compile a helper a second time."""
    return np.int64(number).item()
