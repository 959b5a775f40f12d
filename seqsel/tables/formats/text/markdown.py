"""A table that was pasted with Markdown around it: in a code fence, or drawn with pipes."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from seqsel.base.errors import InputError
from seqsel.tables.formats.text.rows import block_of, lines_of
from seqsel.tables.sources.decoding import Block

FENCE, PIPES = "a Markdown fence", "a Markdown table"

_FENCE = re.compile(r" *(```+|~~~) *[\w-]* *")
_RULE = re.compile(r"(?= *\||.*--)(?=.*\|) *\|? *:?-+:? *(\| *:?-+:? *)*\|? *")
_MOST_LINES_ABOVE = 40

# Is told the number and text of each line that is no part of the table.
Outside = Callable[[int, str], None]


class Markdown(NamedTuple):
    form: str
    start: int  # the table's first line

    def is_mark(self, line: str) -> bool:
        return (_FENCE if self.form == FENCE else _RULE).fullmatch(line) is not None

    def is_end(self, line: str) -> bool:
        return self.is_mark(line) if self.form == FENCE else "|" not in line


def find_markdown(head: str) -> Markdown | None:
    lines = head.split("\n")[:_MOST_LINES_ABOVE]
    fenced = None
    for at, line in enumerate(lines):
        is_inside_quotes = "".join(lines[:at]).count('"') % 2 == 1
        if is_inside_quotes:
            continue
        if _RULE.fullmatch(line) and _ends_with_lone_header(lines[:at]):
            return Markdown(PIPES, start=at)
        if _FENCE.fullmatch(line):
            if fenced:
                break
            fenced = Markdown(FENCE, start=at + 2)
    return fenced


def unwrapped(
    blocks: Iterable[Block], markdown: Markdown, name: str, outside: Outside
) -> Iterator[Block]:
    """The table's own lines, with their numbers. Cells between pipes become quoted CSV."""
    has_ended = False
    for block in blocks:
        kept = []
        for number, line in enumerate(lines_of(block), block.line):
            if has_ended and markdown.is_mark(line):
                raise InputError(f"{name}, line {number}: a second table starts here; keep one")
            has_ended = has_ended or (number >= markdown.start and markdown.is_end(line))
            is_rule = markdown.form == PIPES and number == markdown.start + 1
            if number < markdown.start or has_ended or is_rule:
                outside(number, line)
            else:
                kept.append((number, _as_csv(line) if markdown.form == PIPES else line))
        yield from _consecutive_blocks(kept)


def _ends_with_lone_header(lines: list[str]) -> bool:
    has_pipe = ["|" in line for line in lines[-2:]]
    return has_pipe in ([True], [False, True])


def _consecutive_blocks(numbered_lines: list[tuple[int, str]]) -> Iterator[Block]:
    for _, run in groupby(enumerate(numbered_lines), lambda pair: pair[1][0] - pair[0]):
        lines = [numbered_line for _, numbered_line in run]
        yield block_of(lines[0][0], [line for _, line in lines])


def _as_csv(line: str) -> str:
    cells = re.split(r"(?<!\\)\|", re.sub(r"^\||(?<!\\)\|$", "", line.strip()))
    return ",".join('"' + cell.replace("\\|", "|").replace('"', '""') + '"' for cell in cells)
