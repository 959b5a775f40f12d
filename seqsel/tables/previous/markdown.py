"""A table that was pasted with Markdown around it: in a code fence, or drawn with pipes."""

import re
from collections.abc import Iterator

from seqsel.base.errors import InputError
from seqsel.tables.sources.decoding import Block

FENCE, PIPES = "a Markdown fence", "a Markdown table"

_FENCE = re.compile(r" *(```+|~~~) *[\w-]* *")
_RULE = re.compile(r"(?= *\||.*--)(?=.*\|) *\|? *:?-+:? *(\| *:?-+:? *)*\|? *")
_MOST_LINES_ABOVE = 40
_HEADER_ALONE = ([True], [False, True])  # which of the last two lines above the rule hold a pipe


def find_markdown(head: str) -> tuple[str, int] | None:
    """Its form, and the line on which the table starts."""
    lines, found = head.split("\n")[:_MOST_LINES_ABOVE], None
    for above, line in enumerate(lines):
        if "".join(lines[:above]).count('"') % 2:
            continue  # inside a quoted cell
        if (
            above
            and _RULE.fullmatch(line)
            and ["|" in earlier for earlier in lines[:above]][-2:] in _HEADER_ALONE
        ):
            return PIPES, above
        if _FENCE.fullmatch(line):
            if found:
                break
            found = FENCE, above + 2
    return found


def unwrapped(blocks: Iterator[Block], form: str, start: int, name: str) -> Iterator[Block]:
    """Lines around the table are left blank, so that its own keep their numbers."""
    has_ended = False
    for block in blocks:
        lines = []
        for number, line in enumerate(block.data.decode().split("\n")[:-1], block.line):
            is_mark = (_FENCE if form == FENCE else _RULE).fullmatch(line)
            if has_ended and is_mark:
                raise InputError(f"{name}, line {number}: a second table starts here; keep one")
            has_ended |= number >= start and (bool(is_mark) if form == FENCE else "|" not in line)
            if number < start or has_ended or (form == PIPES and number == start + 1):
                line = ""
            lines.append(_quoted_cells(line) if form == PIPES and line else line)
        yield Block(block.line, "\n".join([*lines, ""]).encode())


def _quoted_cells(line: str) -> str:
    cells = re.split(r"(?<!\\)\|", re.sub(r"^\||(?<!\\)\|$", "", line.strip()))
    return ",".join('"' + cell.replace("\\|", "|").replace('"', '""') + '"' for cell in cells)
