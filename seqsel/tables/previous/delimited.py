"""A file of separated values as a table."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import wait
from dataclasses import replace
from itertools import chain, islice, takewhile

import numpy as np

from seqsel.base.cores import in_background
from seqsel.base.errors import InputError, NoRows, counted, numbered
from seqsel.base.notes import progress
from seqsel.tables.previous.bulk import parsed_chunks, rewritten
from seqsel.tables.previous.gathering import TEXT, Chunk
from seqsel.tables.previous.layout import Layout, detect
from seqsel.tables.previous.markdown import PIPES, find_markdown, unwrapped
from seqsel.tables.previous.records import COMMENT_MARKS, SPACES, Record, all_records, records
from seqsel.tables.previous.regular import Regular, regular_rows
from seqsel.tables.previous.table import SAMPLE_ROWS, Hints, Table
from seqsel.tables.sources.decoding import Block, Text, count_lines
from seqsel.tables.values.escapes import unescaped
from seqsel.tables.values.ids import DictionaryColumn

BULK_FROM_BYTES = 200_000
_MOST_SAMPLE_CELLS = 500_000
_SEPARATOR_NAMES = {"\t": "tabs", SPACES: "spaces"}
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
_Part = tuple[Block, Regular | list[Record]]


class TextTable(Table):
    def __init__(self, text: Text, hints: Hints, separator: str | None = None) -> None:
        super().__init__(text.name)
        self._text, self._roles = text, hints.roles
        self._markdown, self._first_line = find_markdown(text.head()), 1
        is_drawn = self._markdown is not None and self._markdown[0] == PIPES
        if declared := _DECLARED_SEPARATOR.match(text.head()):
            separator, self._first_line = declared[1], 2
        self._head = list(islice(self._read_blocks(), 2))
        self.is_large = sum(len(block.data) for block in self._head) >= BULK_FROM_BYTES
        layout = detect(self._blocks, self._roles, "," if is_drawn else separator)
        self._adopt(
            layout.with_header()
            if layout.names is None and (hints.has_header or is_drawn)
            else layout
        )
        if (separator := self.layout.separator) != ",":
            self.decisions.append(
                f"separated by {_SEPARATOR_NAMES.get(separator, repr(separator))}"
            )
        self.decisions += self._markdown[:1] if self._markdown else ()
        self._say_encoding()
        if self.layout.skipped:
            self.decisions.append(f"skipped {counted(self.layout.skipped, 'title line')}")

    def _adopt(self, layout: Layout) -> None:
        self.layout, self.names, self.width = layout, layout.names, layout.width
        self.comma_is_decimal = layout.separator == ";"
        if layout.sample:
            rows = self._data_among(
                all_records(self._blocks(layout.sample[0].line), layout.separator, None)
            )
            count = max(
                len(layout.sample), min(SAMPLE_ROWS, _MOST_SAMPLE_CELLS // max(1, layout.width))
            )
            self.layout = replace(layout, sample=list(islice(rows, count)))
        if not self.layout.sample:
            raise NoRows(f"{self.name}: has no rows of data")
        above = takewhile(
            lambda row: row.line < layout.sample[0].line, all_records(self._blocks(), "::", None)
        )
        self.comments = [row.text for row in above if row.text.startswith(COMMENT_MARKS)]

    def split_on_spaces(self) -> None:
        self._adopt(detect(self._blocks, self._roles, SPACES))

    def skip_first_row(self) -> None:
        rest = list(islice(self.rows(any_width=True), 1, 200))
        rest = [row for row in rest if not row.text.startswith(COMMENT_MARKS)] or rest
        self._adopt(replace(self.layout, sample=rest, width=rest[0].filled() if rest else 0))

    def take_header(self) -> None:
        """The first row becomes the header, unless it is the only one."""
        self._adopt(self.layout.with_header())

    def sample(self, position: int) -> list[str]:
        return [
            row.cells[position] if position < len(row.cells) else "" for row in self.layout.sample
        ]

    def place_of(self, rows: Sequence[int]) -> str:
        lines, passed = [], 0
        for block, part in self._parts([0]):
            count = part.rows if isinstance(part, Regular) else len(part)
            if here := sorted({row - passed for row in rows if 0 <= row - passed < count}):
                if isinstance(part, Regular):
                    part = list(records(block, iter(()), self.layout.separator, None))
                lines += [part[row].line for row in here]
            if (passed := passed + count) > max(rows):
                break
        return numbered("line", lines)

    def rows(self, any_width: bool = False) -> Iterator[Record]:
        """Every row of data. Unless rows may have `any_width`, a #row of another width is a comment."""
        blocks = self._blocks(self.layout.sample[0].line)
        yield from self._data_among(
            all_records(blocks, self.layout.separator, self.name), any_width
        )
        self._say_encoding()

    def chunks(self, kinds: Mapping[int, str]) -> Iterator[Chunk]:
        wanted = list(kinds)
        if self.is_large:
            chunks = parsed_chunks(self._regular_blocks(wanted), self.layout, kinds)
        else:
            rows = self._checked(self.rows())
            chunks = iter([{at: _coded(row[at] for row in rows) for at in wanted}])
        for chunk in chunks:
            for at in (at for at, kind in kinds.items() if kind == TEXT):
                labels = chunk[at].labels
                chunk[at] = DictionaryColumn(
                    chunk[at].codes, [unescaped(cell) if "'" in cell else cell for cell in labels]
                )
            yield chunk
        self._say_encoding()

    def _say_encoding(self) -> None:
        """The first byte that shows it may come late in the file."""
        if self._text.encoding and self._text.encoding not in self.decisions:
            self.decisions.append(self._text.encoding)

    def _read_blocks(self) -> Iterator[Block]:
        blocks = self._text.blocks()
        return unwrapped(blocks, *self._markdown, self.name) if self._markdown else blocks

    def _blocks(self, from_line: int = 0) -> Iterator[Block]:
        from_line = max(from_line, self._first_line)
        later = islice(self._read_blocks(), 2, None) if len(self._head) == 2 else ()
        for line, data in chain(self._head, later):
            if line >= from_line:
                yield Block(line, data)
            elif rest := b"".join(data.split(b"\n", from_line - line)[from_line - line :]):
                yield Block(from_line, rest)

    def _parts(self, wanted: list[int]) -> Iterator[_Part]:
        """Each block as it stands if it is regular, and otherwise its rows of data."""
        blocks = self._blocks(self.layout.sample[0].line)
        block = next(blocks, None)
        while block:
            regular = regular_rows(block.data, self.layout, wanted) if self.is_large else None
            yield (
                block,
                regular
                or list(self._data_among(records(block, blocks, self.layout.separator, self.name))),
            )
            following = next(blocks, None)
            if regular and regular.rest:
                line = block.line + count_lines(block.data) - count_lines(regular.rest)
                following = Block(line, regular.rest + (following.data if following else b""))
            block = following

    def _regular_blocks(self, wanted: list[int]) -> Iterator[Regular]:
        with progress("reading", None, " rows") as bar:
            for _, part in _read_ahead(self._parts(wanted)):
                if part:
                    regular = (
                        part
                        if isinstance(part, Regular)
                        else rewritten(self._checked(part), wanted)
                    )
                    bar.update(regular.rows)
                    yield regular

    def _data_among(self, rows: Iterable[Record], any_width: bool = False) -> Iterator[Record]:
        names, width = self.names, self.width
        for row in rows:
            # Joined files repeat their header.
            if not row.is_comment(None if any_width else width) and row.cells[:width] != names:
                yield row

    def _checked(self, rows: Iterable[Record]) -> list[list[str]]:
        width, cells = self.width, []
        for row in rows:
            extra = row.cells[width:]
            is_remark = extra and self.layout.separator == SPACES and extra[0].startswith("#")
            if len(row.cells) < width or (any(extra) and not is_remark):
                remedy = (
                    "fill it in"
                    if len(row.cells) < width
                    else "quote a value that holds the separator"
                )
                found = counted(len(row.cells) if len(row.cells) < width else row.filled(), "value")
                raise InputError(
                    f"{self.name}, line {row.line}: {found} where the table has {width}; {remedy}"
                )
            cells.append(row.cells)
        return cells


def _read_ahead(parts: Iterator[_Part]) -> Iterator[_Part]:
    """Unpacking, checking and parsing all release the interpreter's lock, so the next blocks come meanwhile."""
    coming = in_background(lambda: next(parts, None))
    try:
        while part := coming.result():
            coming = in_background(lambda: next(parts, None))
            yield part
    finally:
        wait([coming])


def _coded(cells: Iterable[str]) -> DictionaryColumn:
    number: dict[str, int] = {}
    return DictionaryColumn(
        np.array([number.setdefault(cell, len(number)) for cell in cells], np.int32), list(number)
    )
