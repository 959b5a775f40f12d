"""From a path to its bytes: standard input, folders, and gzip, bzip2, xz or zip archives."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from seqsel.base.bundled import PathLike
from seqsel.base.errors import InputError, listed

MOST_BYTES = 4 << 30
MOST_LINE_BYTES = 8 << 20
# Real tables shrink some tens of times. Past both of these, an archive is taken for a bomb.
_MOST_RATIO, _ALWAYS_ALLOWED = 200, 256 << 20

_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ\x00": lzma.open}
ZIP_MARK, PARQUET_MARK = b"PK\x03\x04", b"PAR1"
ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, RuntimeError)


class Source(NamedTuple):
    name: str  # for messages
    data: bytes


def read_source(path: PathLike, members: Sequence[str] = ()) -> Source:
    """In a folder or zip, the first of `members` that it holds, or else its only table."""
    name = "standard input" if path == "-" else os.fspath(path)
    with reading(name):
        if path == "-":
            return _unpacked(Source(name, _read_limited(sys.stdin.buffer, name)), members)
        if Path(path).is_dir():
            files = [str(file) for pattern in ("*", "*/*") for file in Path(path).glob(pattern) if file.is_file()]
            return read_source(_choose(name, sorted(files), members), members)
        size = Path(path).stat().st_size
        check_unpacked_size(name, size, size)
        with Path(path).open("rb") as stream:
            return _unpacked(Source(name, _read_limited(stream, name)), members)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Restate what goes wrong with a file or archive as bad input."""
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name}: no such file") from None
    except (OSError, ValueError, OverflowError, *ARCHIVE_ERRORS) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or of an unknown kind ({error})"
        raise InputError(f"{name}: cannot be read: {cause}") from None


def check_unpacked_size(name: str, packed: int, unpacked: int) -> None:
    if unpacked > MOST_BYTES:
        raise InputError(f"{name}: its contents are larger than the limit of {MOST_BYTES >> 20:,} MiB")
    if unpacked > max(_ALWAYS_ALLOWED, _MOST_RATIO * packed):
        limit = f"{_ALWAYS_ALLOWED >> 20} MiB and {_MOST_RATIO} times its packed size"
        raise InputError(f"{name}: unpacks to more than the limit of {limit}; unpack it first")


def is_workbook(data: bytes) -> bool:
    return data.startswith(ZIP_MARK) and "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


def line_too_long(place: str) -> InputError:
    return InputError(f"{place}: a line is longer than the limit of {MOST_LINE_BYTES >> 20} MiB")


def _unpacked(source: Source, members: Sequence[str]) -> Source:
    name, data = source
    for mark, opener in _DECOMPRESSORS.items():
        if data.startswith(mark):
            packed = io.BytesIO(data)
            return Source(name, _read_limited(opener(packed), name, packed))
    if not data.startswith(ZIP_MARK) or is_workbook(data):
        return source
    archive = zipfile.ZipFile(io.BytesIO(data))
    member = archive.getinfo(_choose(name, [file for file in archive.namelist() if file[-1:] != "/"], members))
    check_unpacked_size(name, len(data), member.file_size)
    return Source(f"{name}/{member.filename}", _read_limited(archive.open(member), name))


def _choose(name: str, files: list[str], members: Sequence[str]) -> str:
    def base(file: str) -> str:
        return PurePosixPath(file.replace("\\", "/")).name.casefold()

    tables = [file for file in files if not base(file).startswith((".", "readme", "licen"))]
    for member in members:
        if matches := [file for file in tables if base(file) == member]:
            tables = matches
            break
    if len(tables) != 1:
        raise InputError(f"{name}: holds {listed(tables) or 'no file'}; pass the one file to read")
    return tables[0]


def _read_limited(stream: IO[bytes], name: str, packed: IO[bytes] | None = None) -> bytes:
    """If `stream` unpacks `packed`, the limit follows how much of that has been used so far."""
    collected, is_text = io.BytesIO(), True
    while chunk := stream.read(MOST_LINE_BYTES + 1):
        if not collected.tell():
            is_text = not chunk.startswith((ZIP_MARK, PARQUET_MARK))
        if is_text and len(chunk) > MOST_LINE_BYTES and b"\n" not in chunk and b"\r" not in chunk:
            raise line_too_long(name)
        collected.write(chunk)
        check_unpacked_size(name, (packed or collected).tell(), collected.tell())
    return collected.getvalue()
