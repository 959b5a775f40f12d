"""Finished tasks, saved as they come: a line each, with a checksum, so that a torn one is recognised."""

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


class Journal:
    """Only each task's place in the file is kept in memory, never its rows."""

    def __init__(self, path: Path, task_count: int) -> None:
        self.path, self._offsets, self._end = path, np.full(task_count, -1), 0
        self._synced = time.monotonic()
        with writing(path):
            path.touch()
            self._file = path.open("r+b")
            position = 0
            for line in self._file:
                checksum, _, record = line.partition(b" ")
                if (
                    checksum == b"%08x" % zlib.crc32(record)
                    and 0 <= (task := json.loads(record)[0]) < task_count
                ):
                    self._offsets[task], self._end = position, position + len(line)
                position += len(line)
            self._file.truncate(self._end)

    def missing(self) -> Ints:
        return np.flatnonzero(self._offsets < 0)

    @property
    def saved(self) -> int:
        return int(np.count_nonzero(self._offsets >= 0))

    def add(self, finished: list[TaskResult]) -> None:
        records = [json.dumps([done.task, done.lines]).encode() + b"\n" for done in finished]
        records = [b"%08x " % zlib.crc32(record) + record for record in records]
        with writing(self.path):
            self._file.seek(self._end)
            self._file.write(b"".join(records))
            self._file.flush()
            for done, record in zip(finished, records, strict=True):
                self._offsets[done.task], self._end = self._end, self._end + len(record)
            if time.monotonic() > self._synced + _SECONDS_BETWEEN_SYNCS:
                flush_to_disk(self._file)
                self._synced = time.monotonic()

    def lines(self) -> Iterator[bytes]:
        """The saved tasks' CSV lines, in task order."""
        for offset in self._offsets:
            if offset >= 0:
                self._file.seek(offset)
                yield json.loads(self._file.readline().partition(b" ")[2])[1].encode()

    def close(self, keep: bool) -> None:
        with suppress(OSError):  # a full disk has been reported already
            self._file.close()
        if not keep:
            self.path.unlink(missing_ok=True)
