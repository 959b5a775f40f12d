"""From bytes in any encoding, or a spreadsheet or Parquet file, to UTF-8 lines."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from importlib import import_module
from itertools import islice
from typing import Any, NamedTuple

from seqsel.base.errors import InputError
from seqsel.tables import source as sources
from seqsel.tables.ids import label_of
from seqsel.tables.source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_DECLARED_SEPARATOR = re.compile(rb'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


class TableText(NamedTuple):
    data: bytes
    original: str | None  # what it was, if not UTF-8 text
    separator: str | None  # if the file itself settles it


def table_text(source: Source) -> TableText:
    with sources.reading(source.name):
        if source.data.startswith(sources.PARQUET_MARK) and source.data.endswith(sources.PARQUET_MARK):
            return TableText(_from_parquet(source), "Parquet", ",")
        if sources.is_workbook(source.data):
            return _from_workbook(source)
    if source.data.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{source.name}: an old Excel file (.xls); save it as .xlsx or CSV")
    data, encoding = utf8_lines(source)
    if declared := _DECLARED_SEPARATOR.match(data):
        # The line is left blank, so that the later ones keep their numbers.
        return TableText(b"\n" + data[declared.end() :], encoding, declared[1].decode("latin-1"))
    return TableText(data, encoding, None)


def utf8_lines(source: Source) -> tuple[bytes, str | None]:
    """UTF-8 with no mark and only \\n between lines, and the encoding if it was another."""
    data, encoding = source.data, _encoding(source)
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{source.name}, line {line}: not valid {encoding} text; save it as UTF-8") from None
    if not data.isascii():
        data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n").removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (zero := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, zero) + 1
        raise InputError(f"{source.name}, line {line}: holds a zero byte, so it is not text; export it as CSV")
    start = 0
    while len(data) - start > sources.MOST_LINE_BYTES:
        if (end := data.rfind(b"\n", start, start + sources.MOST_LINE_BYTES + 1)) < 0:
            line = data.count(b"\n", 0, start) + 1
            raise sources.line_too_long(f"{source.name}, line {line}")
        start = end + 1
    return data.removesuffix(b"\x1a"), encoding


def _encoding(source: Source) -> str | None:
    name, data = source
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return "UTF-16-LE" if head[1::2].count(0) > head[0::2].count(0) else "UTF-16-BE"
    try:
        data.isascii() or data.decode()
    except UnicodeDecodeError as error:
        if cause := _why_not_western(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{name}, line {line}: {cause}; save it as UTF-8") from None
        return "Windows-1252"
    return None


def _why_not_western(data: bytes) -> str | None:
    """Text that is not UTF-8 is taken for Windows-1252, unless it shows signs of being something else."""
    runs = [found[0] for found in islice(re.finditer(rb"[\x80-\xff]+", data), 10_000)]
    decoded = b" ".join(runs).decode(errors="replace")
    if decoded.count("\ufffd") <= sum(not letter.isascii() for letter in decoded) / 2:
        return "a byte that is not UTF-8, in a file that otherwise is"
    if sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)) / 2:
        from charset_normalizer import from_bytes

        # On short ids, detection confuses whole scripts, so its guess is only offered as a hint.
        guess = from_bytes(data[:1_000_000]).best()
        return "neither UTF-8 nor a Western code page" + (f" (perhaps {guess.encoding})" if guess else "")
    return None


def _optional(module: str, extra: str, name: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f'{name}: reading it needs the {extra} extra: pip install ".[{extra}]"') from None


def _from_parquet(source: Source) -> bytes:
    parquet, arrow_csv, arrow = (
        _optional(module, "parquet", source.name) for module in ("pyarrow.parquet", "pyarrow.csv", "pyarrow")
    )
    try:
        file = parquet.ParquetFile(io.BytesIO(source.data))
        groups = [file.metadata.row_group(group) for group in range(file.metadata.num_row_groups)]
        least = file.metadata.num_rows * file.metadata.num_columns * 2
        sources.check_unpacked_size(source.name, len(source.data), least + sum(g.total_byte_size for g in groups))
        flat = [field.name for field in file.schema_arrow if not arrow.types.is_nested(field.type)]
        text = io.BytesIO()
        arrow_csv.write_csv(file.read([name for name in flat if not name.startswith("__index_level_")]), text)
    except arrow.ArrowException as error:
        raise ValueError(error) from None
    return text.getvalue()


def _from_workbook(source: Source) -> TableText:
    openpyxl = _optional("openpyxl", "excel", source.name)
    parts = zipfile.ZipFile(io.BytesIO(source.data)).infolist()
    sources.check_unpacked_size(source.name, len(source.data), sum(part.file_size for part in parts))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for sheet in openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # writers often get them wrong
                rows = [["" if cell is None else label_of(cell) for cell in row] for row in sheet.values]
                if any(map(any, rows)) and (width := max(map(len, rows))) > 1:
                    text = io.StringIO()
                    # Quoted, a cell that starts with # is not taken for a comment.
                    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(
                        row + [""] * (width - len(row)) for row in rows
                    )
                    return TableText(text.getvalue().encode(), f"sheet {sheet.title!r}", ",")
    except Exception as error:  # openpyxl lets through whatever its XML parser raises
        raise ValueError(error) from None
    raise InputError(f"{source.name}: no sheet holds a table")
