"""The option `--plugin`, the only way by which a command runs a user's code."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from seqsel.experiments.plugins import Plugins

plugin_option = click.option(
    "--plugin",
    "plugin_files",
    multiple=True,
    metavar="FILE",
    help="A Python file with your own solvers or generators; repeatable.",
)


@contextmanager
def plugged_in(paths: Sequence[str]) -> Iterator["Plugins"]:
    """Print the command's answer after this, not inside."""
    from seqsel.experiments.plugins import loaded

    with _printing_to_stderr() if paths else nullcontext(), loaded(paths) as plugins:
        yield plugins


@contextmanager
def _printing_to_stderr() -> Iterator[None]:
    """The descriptor too, for the sake of a plugin's compiled code and child processes."""
    _flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        os.dup2(kept, 1)
        os.close(kept)


def _flush() -> None:
    import ctypes

    sys.stdout.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)  # C's printf has a buffer of its own
