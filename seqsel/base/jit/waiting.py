"""Waiting for the compiler: off the clock, with a progress line, and open to Ctrl-C."""

from collections.abc import Callable
from typing import Any, TypeVar

from seqsel.base.clock import stopped
from seqsel.base.cores import in_background, wait_for
from seqsel.base.notes import progress

Result = TypeVar("Result")


def compile_in_a_thread(function: Callable[..., Any], compile_it: Callable[[], Result]) -> Result:
    """Ctrl-C cannot reach a thread that is inside LLVM, so the caller's only waits."""
    module = function.__module__.rpartition(".")[2]
    with stopped(), progress(f"compiling {module}", None, None) as bar:
        return wait_for(in_background(compile_it), lambda: bar.update(0))
