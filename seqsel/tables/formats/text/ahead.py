"""Parses the coming blocks in other threads, since Arrow releases the interpreter's lock."""

import sys
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, wait
from functools import partial

from seqsel.base.cores import in_background, threads
from seqsel.tables.formats.text.bulk import BulkParser, Parsed
from seqsel.tables.sources.decoding import Block

_MOST_THREADS = 2  # more would only wait for the loader, each with a block in memory


class ParsingAhead:
    """Each block is parsed as if it began a row.

    If it begins inside a quoted cell, the row parser cuts it anew, and that result is not used.
    """

    def __init__(self, parser: BulkParser) -> None:
        self._parser = parser
        self._started: dict[int, tuple[Block, Future[Parsed | None]]] = {}  # by first line

    def blocks(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The same blocks, taken a little ahead of their use."""
        if threads() == 1 or _is_address_space_limited():
            yield from blocks
            return
        waiting: deque[Block] = deque()
        for block in blocks:
            self._started[block.line] = block, in_background(partial(self._parser.parse, block))
            waiting.append(block)
            if len(waiting) > _MOST_THREADS:
                yield from self._handed_over(waiting.popleft())
        while waiting:
            yield from self._handed_over(waiting.popleft())

    def parse(self, block: Block) -> Parsed | None:
        started = self._started.get(block.line)
        if started and started[0] is block:
            return started[1].result()
        return self._parser.parse(block)

    def close(self) -> None:
        wait([parsing for _, parsing in self._started.values()])
        self._started.clear()

    def _handed_over(self, block: Block) -> Iterator[Block]:
        yield block
        wait([self._started.pop(block.line)[1]])


def _is_address_space_limited() -> bool:
    """As by `ulimit -v`. Each thread reserves some 70 MB of it, which the table may need."""
    if sys.platform == "win32":
        return False
    import resource

    return resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY
