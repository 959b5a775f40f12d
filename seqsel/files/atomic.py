"""Files that appear whole or not at all."""

import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from seqsel.base.bundled import PathLike
from seqsel.base.errors import InputError, RunError

_NOT_CSV = (".json", ".jsonl", ".parquet", ".xlsx", ".xls", ".tsv", ".gz", ".zip", ".npz")


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose contents take the place of `path` only if the block ends well."""
    with draft_of(path) as draft:
        with draft.open("wb") as stream:
            yield stream
            flush_to_disk(stream)
        draft.replace(path)


@contextmanager
def draft_of(path: PathLike) -> Iterator[Path]:
    """A hidden file beside `path`, which is gone after the block."""
    check_writable(path)
    # Random, since threads share a process id, and so may containers that share a folder.
    draft = Path(path).with_name(f".{Path(path).name}.{os.urandom(6).hex()}.draft")
    try:
        with writing(path):
            yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def remove_drafts(path: Path) -> None:
    """Clear away what a killed writer left. The caller must know that none is alive."""
    for draft in path.parent.glob(f".{glob.escape(path.name)}.*.draft"):
        draft.unlink()


def flush_to_disk(stream: BinaryIO) -> None:
    stream.flush()
    os.fsync(stream.fileno())


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"{os.fspath(path)}: cannot be written: {error.strerror or error}") from None


def make_folder(folder: PathLike) -> Path:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        cause = (
            "a file is in the way"
            if isinstance(error, FileExistsError)
            else getattr(error, "strerror", error)
        )
        raise InputError(f"{os.fspath(folder)}: cannot make this folder: {cause}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{os.fspath(folder)}: this folder cannot be written")
    return Path(folder)


def check_writable(path: PathLike, *inputs: PathLike | None) -> None:
    """Fail before the work, not after it; and never let an output replace an input."""
    make_folder(Path(path).parent)
    if Path(path).exists():
        if not Path(path).is_file():
            raise InputError(f"{os.fspath(path)}: is a folder or device; give a file name")
        if any(
            other is not None and Path(other).exists() and Path(path).samefile(other)
            for other in inputs
        ):
            raise InputError(f"{os.fspath(path)}: is also an input; write to another file")


def check_csv_path(path: PathLike, rows: str, *inputs: PathLike | None) -> None:
    """As `check_writable`, and the name must promise no other format. `rows` is a plural noun."""
    check_writable(path, *inputs)
    if os.fspath(path) == "-" or Path(path).suffix.lower() in _NOT_CSV:
        raise InputError(
            f"{os.fspath(path)}: {rows} are written to a CSV file; give a name such as {rows}.csv"
        )
