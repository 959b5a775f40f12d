"""Which files of a folder or zip are the table: a preferred one, the only one, or its parts."""

import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from seqsel.base.errors import InputError, listed

_NO_TABLE = re.compile(r"\.|readme|licen|_(success|(common_)?metadata|committed|started)|.*\.crc$")
_PARTITION = re.compile(r"([^=]+)=(.*)")
_SERIAL = re.compile(r"[0-9a-f]{8}[0-9a-f-]{24,}|\d+")
# `graph1.csv` and `graph2.csv` may well be two tables, so a number alone does not make a part.
_PART_NAME = re.compile(
    r"(?<![a-z])(part|chunk|shard|batch)[-_. ]?\d"
    r"|^data_\d|\d-of-\d|\d{4}-[01]\d|^(0[\d_]*|[0-9a-f-]{32,})(\.|$)"
)


def files_in(folder: Path, depth: int = 1) -> list[str]:
    """Down to `depth` folders below, and through any number of `key=value` folders."""
    files = []
    for entry in sorted(folder.iterdir()):
        is_partition = bool(_PARTITION.fullmatch(entry.name))
        if entry.is_file():
            files.append(entry.name)
        elif entry.is_dir() and (is_partition or (depth and os.access(entry, os.R_OK | os.X_OK))):
            files += [
                f"{entry.name}/{file}" for file in files_in(entry, depth - (not is_partition))
            ]
    return files


def files_of_table(name: str, files: list[str], preferred: Sequence[str]) -> list[str]:
    tables = [file for file in files if not _NO_TABLE.match(_path(file).name.casefold())]
    for member in preferred:
        if matches := [file for file in tables if _path(file).name.casefold() == member]:
            tables = matches
            break
    if len(tables) != 1 and not _are_parts(tables):
        raise InputError(f"{name}: holds {listed(tables) or 'no file'}; pass the one file to read")
    return sorted(tables, key=lambda file: re.sub(r"\d+", lambda number: number[0].zfill(20), file))


def partition_of(file: str) -> dict[str, str]:
    """The columns that `key=value` folders stand for."""
    found = filter(None, map(_PARTITION.fullmatch, _path(file).parent.parts))
    return {
        unquote(pair[1]): unquote(pair[2]).replace("__HIVE_DEFAULT_PARTITION__", "")
        for pair in found
    }


def _path(file: str) -> PurePosixPath:
    return PurePosixPath(file.replace("\\", "/"))


def _are_parts(files: list[str]) -> bool:
    """They are named alike, in folders that differ only in the values of partitions."""
    shapes = set()
    for path in map(_path, files):
        if not (_PART_NAME.search(path.name.casefold()) or partition_of(str(path))):
            return False
        stem = _SERIAL.sub("0", re.sub(r"\.(gz|bz2|xz|snappy|zstd)\b", "", path.name.casefold()))
        shapes.add((*(folder.partition("=")[0] for folder in path.parent.parts), stem))
    return len(shapes) == 1
