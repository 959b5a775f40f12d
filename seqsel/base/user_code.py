"""Running a user's own code, so that its faults name the user's file and line."""

import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from seqsel.base.errors import InputError

_LONGEST_CAUSE = 300  # characters; an exception may quote a whole graph


class PluginError(InputError):
    """A fault in a user's own solver or generator, or in the file that holds it."""


class Origin(NamedTuple):
    """Some code of the user's: what to call it, and where it is defined."""

    what: str
    file: str
    line: int | None = None

    def fault(self, cause: str) -> PluginError:
        place = f"{self.file}, line {self.line}" if self.line else self.file
        return PluginError(f"{place}: {self.what} {cause}")

    @contextmanager
    def running(self) -> Iterator[None]:
        """Whatever is raised inside, `sys.exit` included, comes out as a PluginError."""
        try:
            yield
        except BaseException as error:
            # Ctrl-C reaches only the main thread. In any other, the user's code raised it.
            if (
                isinstance(error, KeyboardInterrupt)
                and threading.current_thread() is threading.main_thread()
            ):
                raise
            raise self._replace(line=self._line_of(error)).fault(
                f"raised {_in_words(error)}"
            ) from error

    def _line_of(self, error: BaseException) -> int | None:
        """The last line of the user's file on the way to the error, which may be a library's."""
        if isinstance(error, SyntaxError) and error.filename == self.file:
            return error.lineno
        last_line = self.line
        for frame, line in traceback.walk_tb(error.__traceback__):
            if frame.f_code.co_filename == self.file:
                last_line = line
        return last_line


def _in_words(error: BaseException) -> str:
    # Not str(error), which is more of the user's code and may fail in turn.
    lines = traceback.format_exception_only(error)
    text = " ".join(next(line for line in lines if not line.startswith(" ")).split())
    text = text.removeprefix(f"{type(error).__module__}.")
    return text if len(text) <= _LONGEST_CAUSE else f"{text[:_LONGEST_CAUSE]}..."
