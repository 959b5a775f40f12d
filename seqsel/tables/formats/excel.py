"""An Excel workbook: its sheet is written out as CSV, and read as any separated values are."""

import csv
import io
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import IO, Any, NamedTuple

from seqsel.base.errors import InputError, NoRows
from seqsel.tables.account import Account
from seqsel.tables.advice import Doubt
from seqsel.tables.formats.reader import Batch, Reader
from seqsel.tables.formats.text.file import TextFile
from seqsel.tables.formats.text.layout import TextLayout
from seqsel.tables.formats.text.reader import TextReader
from seqsel.tables.plan import WHOLE_ROW, Kind
from seqsel.tables.sources.decoding import Text
from seqsel.tables.sources.streams import check_unpacked_size, source_of_bytes
from seqsel.tables.values.ids import label_of

_RECALCULATE = "open the workbook in a spreadsheet and save it"


class BadCell(NamedTuple):
    """One that holds an error, or a formula that was never calculated."""

    row: int  # from 1
    position: int  # from 0
    address: str  # such as "C7"
    error: str  # such as "#N/A"; empty for a formula


class Sheet(NamedTuple):
    title: str
    text: bytes  # CSV in UTF-8, in which a formula with no stored value is empty
    first_lines: list[int]  # of each row in that text, since a cell may hold line breaks
    bad_cells: list[BadCell]


def read_workbook(
    name: str, open_stream: Callable[[], IO[bytes]], layout_of: Callable[[TextFile], TextLayout]
) -> "SheetReader":
    """`layout_of` is to find the header of comma-separated UTF-8."""
    sheet = first_sheet(name, open_stream)
    file = TextFile(Text(source_of_bytes(name, sheet.text)))
    try:
        return SheetReader(sheet, TextReader(file, layout_of(file)))
    except NoRows:
        if sheet.bad_cells:
            raise _refusal(name, sheet, sheet.bad_cells[0]) from None
        raise


class SheetReader(Reader):
    """Refuses a bad cell only in a column that is asked for."""

    def __init__(self, sheet: Sheet, text_reader: TextReader) -> None:
        self._sheet = sheet
        self._text_reader = text_reader
        self._bad_cells = _within_table(sheet, text_reader.layout)
        self._has_time_or_number = False  # among the columns last asked for
        sample = text_reader.sample
        self.sample = replace(sample, notes=(f"sheet {sheet.title!r}", *sample.notes))

    def batches(
        self, kinds: Mapping[int, Kind], account: Account, pads_short_rows: bool = False
    ) -> Iterator[Batch]:
        for cell in self._bad_cells:
            if cell.position in kinds or WHOLE_ROW in kinds:
                raise _refusal(self.sample.name, self._sheet, cell)
        self._has_time_or_number = any(kind is not Kind.TEXT for kind in kinds.values())
        return self._text_reader.batches(kinds, account, pads_short_rows)

    def place_of(self, rows: Sequence[int]) -> str:
        return self._text_reader.place_of(rows)

    def late_notes(self) -> list[str]:
        return self._text_reader.late_notes()

    def late_doubts(self) -> list[Doubt]:
        """A column of formulas looks empty, so it may have been passed over as time or weight."""
        if self._has_time_or_number:
            return []
        first_formulas = {cell.position: cell for cell in self._bad_cells[::-1] if not cell.error}
        return [
            Doubt(
                f"{self.sample.called(position)} is not read, since its formulas have no stored "
                f"values (from cell {cell.address})",
                remedy=f"if it matters, {_RECALCULATE}",
            )
            for position, cell in sorted(first_formulas.items())
            if position < self.sample.width and not self.sample.filled(position)
        ]


def _within_table(sheet: Sheet, layout: TextLayout) -> list[BadCell]:
    """The bad cells, but for those of titles above the table."""
    first_line = layout.header_line or layout.first_data_line
    # With no header, a first row that is all formulas looks like a blank line above the table.
    formulas_in_row = Counter(cell.row for cell in sheet.bad_cells if not cell.error)
    return [
        cell
        for cell in sheet.bad_cells
        if sheet.first_lines[cell.row - 1] >= first_line
        or (layout.header_line is None and formulas_in_row[cell.row] > 1)
    ]


def _refusal(name: str, sheet: Sheet, cell: BadCell) -> InputError:
    if cell.error:
        cause = f"holds the error {cell.error!r}; correct it, or delete its row"
    else:
        cause = f"holds a formula with no stored value; {_RECALCULATE}"
    return InputError(f"{name}, sheet {sheet.title!r}, cell {cell.address}: {cause}")


def first_sheet(name: str, open_stream: Callable[[], IO[bytes]]) -> Sheet:
    """The first visible one that holds a table."""
    try:
        import openpyxl
    except ImportError:
        remedy = 'pip install ".[excel]"'
        raise InputError(f"{name}: reading it needs the excel extra: {remedy}") from None
    try:
        with open_stream() as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl drops
            sheet = _Workbook(name, stream, openpyxl.load_workbook).first_sheet()
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML parser raises
        cause = f"it is damaged or of an unknown kind ({error})"
        raise InputError(f"{name}: cannot be read: {cause}") from None
    if sheet is None:
        raise InputError(f"{name}: no visible sheet holds a table")
    return sheet


class _Workbook:
    def __init__(self, name: str, stream: IO[bytes], load: Callable[..., Any]) -> None:
        self._name = name
        self._stream = stream
        self._load = load
        self._size = stream.seek(0, io.SEEK_END)
        parts = zipfile.ZipFile(stream).infolist()
        check_unpacked_size(name, self._size, sum(part.file_size for part in parts))

    def first_sheet(self) -> Sheet | None:
        for worksheet in self._load(self._stream, read_only=True, data_only=True).worksheets:
            if worksheet.sheet_state == "visible" and (sheet := self._sheet_of(worksheet)):
                return sheet
        return None

    def _sheet_of(self, worksheet: Any) -> Sheet | None:
        rows: list[list[str]] = []
        errors: list[BadCell] = []
        valueless: set[tuple[int, int]] = set()
        width = letters = 0
        for cells in _rows_of(worksheet):
            rows.append(["" if cell.value is None else label_of(cell.value) for cell in cells])
            errors += [_bad(cell, str(cell.value)) for cell in cells if cell.data_type == "e"]
            valueless.update((cell.row, cell.column) for cell in cells if _is_valueless(cell))
            width = max(width, len(cells))
            letters += sum(map(len, rows[-1]))
            # One far cell widens every row, and one stored text can fill every cell.
            check_unpacked_size(self._name, self._size, letters + 3 * width * len(rows))
        if width < 2:
            return None
        formulas = self._formulas_among(valueless, worksheet.title) if valueless else []
        if not letters and not formulas:
            return None
        line_counts = (1 + sum(cell.count("\n") for cell in row) for row in rows)
        first_lines = list(accumulate(line_counts, initial=1))
        return Sheet(worksheet.title, _as_csv(rows, width), first_lines, sorted(errors + formulas))

    def _formulas_among(self, places: set[tuple[int, int]], title: str) -> list[BadCell]:
        """openpyxl gives either values or formulas, so this takes a second pass."""
        worksheet = self._load(self._stream, read_only=True, data_only=False)[title]
        return [
            _bad(cell, "")
            for cells in _rows_of(worksheet)
            for cell in cells
            if cell.data_type == "f" and (cell.row, cell.column) in places
        ]


def _rows_of(worksheet: Any) -> Iterator[Sequence[Any]]:
    worksheet.reset_dimensions()  # writers often get them wrong
    return iter(worksheet.iter_rows())


def _is_valueless(cell: Any) -> bool:
    """Stored with no value: it has only a style, or is a formula that was never calculated."""
    is_stored = hasattr(cell, "row")
    is_empty_text = cell.data_type == "str"  # as a formula such as ="" gives
    return cell.value is None and is_stored and not is_empty_text


def _bad(cell: Any, error: str) -> BadCell:
    return BadCell(cell.row, cell.column - 1, cell.coordinate, error)


def _as_csv(rows: list[list[str]], width: int) -> bytes:
    text = io.StringIO()
    # Quoted, a cell that starts with # is not taken for a comment.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode()
