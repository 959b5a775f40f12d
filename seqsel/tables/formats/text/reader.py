"""A file of separated values as batches, with an account of every line."""

from bisect import bisect_right
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from itertools import islice, takewhile
from typing import NamedTuple

from seqsel.base.errors import InputError, counted, numbered
from seqsel.base.notes import progress
from seqsel.tables.account import Account
from seqsel.tables.formats.reader import Batch, Reader
from seqsel.tables.formats.text.ahead import ParsingAhead
from seqsel.tables.formats.text.arrays import cell_array, cell_lists
from seqsel.tables.formats.text.bulk import BulkParser, Parsed
from seqsel.tables.formats.text.file import TextFile
from seqsel.tables.formats.text.layout import TextLayout
from seqsel.tables.formats.text.rows import BlockQueue, Row, RowParser, pieces_of
from seqsel.tables.formats.text.sampling import first_rows, sample_of
from seqsel.tables.formats.text.skipping import SkippedLines, SkipRules
from seqsel.tables.options import SPACES
from seqsel.tables.plan import WHOLE_ROW, Kind
from seqsel.tables.sources.decoding import Block

BULK_FROM_BYTES = 4096  # a smaller block is parsed sooner row by row


class _Part(NamedTuple):
    batch: Batch
    first_line: int
    row_count: int
    line_count: int


class _Landmark(NamedTuple):
    """A line from which rows can be counted on, without parsing all that is above."""

    row: int
    line: int


class TextReader(Reader):
    def __init__(self, file: TextFile, layout: TextLayout) -> None:
        self.file = file
        self.layout = layout
        rows = first_rows(file, layout)
        self.sample = sample_of(file, layout, rows)
        self._cell_count = len(rows[0].cells) if rows[0].has_width(layout.width) else layout.width
        # Those of the latest pass, for `place_of`.
        self._rules = SkipRules(file, layout)
        self._landmarks = [_Landmark(0, layout.first_data_line)]

    def batches(
        self, kinds: Mapping[int, Kind], account: Account, pads_short_rows: bool = False
    ) -> Iterator[Batch]:
        self._rules = SkipRules(self.file, self.layout, any_width=WHOLE_ROW in kinds)
        self._landmarks = [_Landmark(0, self.layout.first_data_line)]
        scan = _Scan(self.file, self.layout, self._rules, list(kinds), pads_short_rows)
        rows = 0
        with (
            closing(scan.parts(self._cell_count)) as parts,
            progress("reading", None, " rows") as bar,
        ):
            for part in parts:
                self._landmarks.append(_Landmark(rows, part.first_line))
                rows += part.row_count
                account.read += part.line_count
                bar.update(part.row_count)
                yield part.batch
        scan.skipped.enter(account)

    def place_of(self, rows: Sequence[int]) -> str:
        return numbered("line", [self._line_of(row) for row in sorted(set(rows))])

    def late_notes(self) -> list[str]:
        encoding = self.file.text.encoding
        return [encoding] if encoding and encoding not in self.sample.notes else []

    def _line_of(self, row: int) -> int:
        after = bisect_right(self._landmarks, row, key=lambda landmark: landmark.row)
        start = self._landmarks[after - 1]
        rows = self.file.rows(self.layout.separator, start.line)
        lines = (found.line for found in rows if self._rules.among_data(found) is None)
        return next(islice(lines, row - start.row, None), start.line)


class _Scan:
    """One pass over a file."""

    def __init__(
        self,
        file: TextFile,
        layout: TextLayout,
        rules: SkipRules,
        wanted: list[int],
        pads_short_rows: bool,
    ) -> None:
        self._file = file
        self._layout = layout
        self._rules = rules
        self._wanted = wanted
        self._pads_short_rows = pads_short_rows
        self._parser = RowParser(
            layout.separator, file.name, layout.names is not None, file.may_be_graph
        )
        self.skipped = SkippedLines()

    def parts(self, cell_count: int) -> Generator[_Part, None, None]:
        self._skip_rows_above()
        blocks = self._file.blocks(self._layout.first_data_line, self._skip_outside)
        bulk = self._bulk_parser(cell_count)
        if bulk and self._file.is_large:
            with closing(ParsingAhead(bulk)) as ahead:
                yield from self._parts_of(ahead.blocks(blocks), ahead.parse)
        else:
            yield from self._parts_of(blocks, bulk.parse if bulk else None)

    def _parts_of(
        self, blocks: Iterable[Block], parse_in_bulk: Callable[[Block], Parsed | None] | None
    ) -> Iterator[_Part]:
        queue = BlockQueue(blocks)
        for block in queue:
            if parse_in_bulk and len(block.data) >= BULK_FROM_BYTES:
                if parsed := parse_in_bulk(block):
                    if parsed.rest:
                        queue.put_back(Block(block.line + parsed.line_count, parsed.rest))
                    yield _Part(parsed.batch, block.line, parsed.row_count, parsed.line_count)
                    continue
                # Arrow tries again on pieces, so that one comment slows only its own.
                if len(pieces := list(pieces_of(block))) > 1:
                    queue.put_back(*pieces)
                    continue
            if rows := self._data_among(self._parser.rows_of(block, queue)):
                line_count = sum(row.line_count for row in rows)
                yield _Part(self._batch_of(rows), block.line, len(rows), line_count)

    def _bulk_parser(self, cell_count: int) -> BulkParser | None:
        if WHOLE_ROW in self._wanted or not self._wanted:
            return None
        separator, width = self._layout.separator, self._layout.width
        return BulkParser(separator, width, cell_count, self._wanted, self._rules.headers)

    def _skip_rows_above(self) -> None:
        end = self._layout.first_data_line
        rows = RowParser(self._layout.separator).rows(self._file.blocks())
        for row in takewhile(lambda row: row.line < end, rows):
            self.skipped.add(
                self._rules.above_data(row), row.line, min(row.line_count, end - row.line)
            )

    def _skip_outside(self, number: int, line: str) -> None:
        self.skipped.add(self._rules.outside_table(line), number)

    def _data_among(self, rows: Iterable[Row]) -> list[Row]:
        data = []
        width = self._layout.width
        for row in rows:
            if reason := self._rules.among_data(row):
                self.skipped.add(reason, row.line, row.line_count)
                continue
            if len(row.cells) != width and WHOLE_ROW not in self._wanted:
                self._check_width(row)
            data.append(row)
        return data

    def _check_width(self, row: Row) -> None:
        width = self._layout.width
        if len(row.cells) < width and not self._pads_short_rows:
            count, remedy = len(row.cells), "fill it in"
        elif row.filled() > width and not self._ends_in_remark(row):
            count, remedy = row.filled(), "quote a value that holds the separator"
        else:
            return
        cause = f"{counted(count, 'value')} where the table has {width}"
        raise InputError(f"{self._file.name}, line {row.line}: {cause}; {remedy}")

    def _ends_in_remark(self, row: Row) -> bool:
        """As in `a b 1 #checked`."""
        return self._layout.separator == SPACES and row.cells[self._layout.width].startswith("#")

    def _batch_of(self, rows: list[Row]) -> Batch:
        batch = {}
        for at in self._wanted:
            if at == WHOLE_ROW:
                batch[at] = cell_lists([row.cells[: row.filled()] for row in rows])
            else:
                batch[at] = cell_array(row.cells[at] if at < len(row.cells) else "" for row in rows)
        return batch
