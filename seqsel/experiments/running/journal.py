"""An append-only log of finished tasks, from which a run resumes.

A line is a CRC-32 in hexadecimal, a space, and the JSON record `[task, CSV lines]`. A torn or
damaged line fails its checksum, and its task runs again.
"""

import json
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.experiments.running.batches import TaskResult
from seqsel.files.atomic import flush_to_disk, writing

SUFFIX = ".journal"
_SECONDS_BETWEEN_SYNCS = 2
_NOT_SAVED = -1


class Journal:
    """Only each task's place in the file is kept in memory, never its rows."""

    def __init__(self, path: Path, task_count: int) -> None:
        self.path = path
        self._offsets = np.full(task_count, _NOT_SAVED)
        self._end = 0  # of the last intact line
        self._synced = time.monotonic()
        with writing(path):
            path.touch()
            self._file = path.open("r+b")
            self._recover()

    def _recover(self) -> None:
        """Indexes the intact lines, and cuts off whatever follows the last."""
        position = 0
        for line in self._file:
            checksum, _, record = line.partition(b" ")
            if checksum == _checksum(record):
                task, _ = json.loads(record)
                if 0 <= task < len(self._offsets):
                    self._offsets[task] = position
                    self._end = position + len(line)
            position += len(line)
        self._file.truncate(self._end)

    def missing(self) -> Ints:
        return np.flatnonzero(self._offsets == _NOT_SAVED)

    @property
    def saved(self) -> int:
        return int(np.count_nonzero(self._offsets != _NOT_SAVED))

    def add(self, results: list[TaskResult]) -> None:
        lines = [_journal_line(result) for result in results]
        with writing(self.path):
            self._file.seek(self._end)
            self._file.write(b"".join(lines))
            self._file.flush()
            for result, line in zip(results, lines, strict=True):
                self._offsets[result.task] = self._end
                self._end += len(line)
            if time.monotonic() > self._synced + _SECONDS_BETWEEN_SYNCS:
                flush_to_disk(self._file)
                self._synced = time.monotonic()

    def lines(self) -> Iterator[bytes]:
        """The saved tasks' CSV lines, in task order."""
        for offset in self._offsets:
            if offset != _NOT_SAVED:
                self._file.seek(offset)
                _, _, record = self._file.readline().partition(b" ")
                _, csv_lines = json.loads(record)
                yield csv_lines.encode()

    def close(self, keep: bool) -> None:
        with suppress(OSError):  # a full disk has been reported already
            self._file.close()
        if not keep:
            self.path.unlink(missing_ok=True)


def _journal_line(result: TaskResult) -> bytes:
    record = json.dumps([result.task, result.lines]).encode() + b"\n"
    return _checksum(record) + b" " + record


def _checksum(record: bytes) -> bytes:
    return b"%08x" % zlib.crc32(record)
