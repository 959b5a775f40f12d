"""An Excel workbook as CSV text."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable
from typing import IO, Any

from seqsel.base.errors import InputError
from seqsel.tables.sources.streams import check_unpacked_size
from seqsel.tables.values.ids import label_of


def workbook_text(name: str, open_stream: Callable[[], IO[bytes]]) -> tuple[bytes, str]:
    """The first visible sheet that holds a table, as UTF-8, and a remark that names the sheet."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f'{name}: reading it needs the excel extra: pip install ".[excel]"'
        ) from None
    try:
        with open_stream() as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            size = stream.seek(0, io.SEEK_END)
            check_unpacked_size(
                name, size, sum(part.file_size for part in zipfile.ZipFile(stream).infolist())
            )
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                if sheet.sheet_state == "visible" and (text := _sheet_text(sheet, name, size)):
                    return text, f"sheet {sheet.title!r}"
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML parser raises
        raise InputError(
            f"{name}: cannot be read: it is damaged or of an unknown kind ({error})"
        ) from None
    raise InputError(f"{name}: no visible sheet holds a table")


def _sheet_text(sheet: Any, name: str, size: int) -> bytes | None:
    sheet.reset_dimensions()  # writers often get them wrong
    rows, width, letters = [], 0, 0
    for cells in sheet.values:
        rows.append(row := ["" if cell is None else label_of(cell) for cell in cells])
        width, letters = max(width, len(row)), letters + sum(map(len, row))
        # One far cell widens every row, and one stored text can fill every cell.
        check_unpacked_size(name, size, letters + 3 * width * len(rows))
    if width < 2 or not letters:
        return None
    text = io.StringIO()
    # Quoted, a cell that starts with # is not taken for a comment.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode()
