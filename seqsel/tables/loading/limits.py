"""Limits on what is kept of a table. They refuse in words what the system would end by a kill."""

from seqsel.base.errors import InputError
from seqsel.base.limits import usable_memory

MOST_ROWS = 1_000_000_000
# Sorting a log and fitting a model take a few times what its columns do.
_SHARE_OF_MEMORY = 1 / 5
_ALWAYS_KEPT = 16 << 20


def most_bytes() -> int:
    return int(usable_memory() * _SHARE_OF_MEMORY)


def fits_in_memory(size: int) -> bool:
    return size <= _ALWAYS_KEPT or size <= most_bytes()


def check_kept(name: str, size: int, rows: int = 0, can_filter: bool = True) -> None:
    remedy = "keep fewer rows with --where, or split the file" if can_filter else "split the file"
    if rows > MOST_ROWS:
        raise InputError(f"{name}: more rows to keep than the limit of {MOST_ROWS:,}; {remedy}")
    if not fits_in_memory(size):
        limit = f"the limit of {most_bytes() >> 20:,} MiB, a fifth of the memory at hand"
        raise InputError(f"{name}: what is kept of it takes more than {limit}; {remedy}")
