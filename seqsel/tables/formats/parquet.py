"""A Parquet file, read in batches and only in the columns that are asked for."""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from seqsel.base.errors import InputError, NoRows
from seqsel.tables.account import Account
from seqsel.tables.formats.memory import (
    first_cells,
    place_of_rows,
    positions_for,
    sample_of,
    with_whole_rows,
)
from seqsel.tables.formats.reader import Batch, Reader
from seqsel.tables.formats.schemas import stored_columns
from seqsel.tables.plan import Kind
from seqsel.tables.sample import SAMPLE_ROWS
from seqsel.tables.sources.streams import check_unpacked_size

BATCH_ROWS = 1 << 19
_BATCH_BYTES = 64 << 20
# Of a column of images or embeddings, the sample holds fewer cells, and the rest count as empty.
_SAMPLE_BYTES = 4 << 20
_LEAST_ROWS = 20


class ParquetReader(Reader):
    def __init__(self, name: str, open_stream: Callable[[], IO[bytes]]) -> None:
        self._name = name
        self._open_stream = open_stream
        with self._opened() as stream:
            self._packed_size = stream.seek(0, io.SEEK_END)
            file = pq.ParquetFile(stream)
            self._metadata, self._rows = file.metadata, file.metadata.num_rows
            self._leaves = [leaf.path for leaf in self._metadata.schema]
            self._columns, names = stored_columns(file.schema_arrow, self._rows, name)
            if not (self._rows and self._columns):
                raise NoRows(f"{name}: has no rows of data")
            cells = [self._first_cells(stream, place) for place in range(len(self._columns))]
        self.sample = sample_of(name, names, cells, notes=("Parquet",))

    def batches(
        self, kinds: Mapping[int, Kind], account: Account, pads_short_rows: bool = False
    ) -> Iterator[Batch]:
        account.unit = "row"
        positions = positions_for(kinds, len(self._columns))
        stored_kinds = {position: kinds.get(position, Kind.TEXT) for position in positions}
        with self._opened() as stream:
            size = self._unpacked_size(positions)
            check_unpacked_size(self._name, self._packed_size, size)
            rows = min(BATCH_ROWS, self._rows_in(_BATCH_BYTES, size))
            for batch in self._read(stream, stored_kinds, rows):
                account.read += len(batch[positions[0]])
                yield with_whole_rows(batch, kinds)

    def place_of(self, rows: Sequence[int]) -> str:
        return place_of_rows(rows)

    def _first_cells(self, stream: IO[bytes], position: int) -> list[str]:
        size, length = self._unpacked_size([position]), min(SAMPLE_ROWS, self._rows)
        try:
            check_unpacked_size(self._name, self._packed_size, size)
        except InputError:
            if size > _SAMPLE_BYTES * self._rows / _LEAST_ROWS:
                return [""] * length  # it is refused only if it is used
        rows = min(length, self._rows_in(_SAMPLE_BYTES, size))
        cells: list[str] = []
        for batch in self._read(stream, {position: Kind.TEXT}, rows):
            cells += first_cells(batch[position])
            if len(cells) >= rows:
                break
        return (cells + [""] * length)[:length]

    def _read(self, stream: IO[bytes], kinds: Mapping[int, Kind], rows: int) -> Iterator[Batch]:
        fields = self._fields(list(kinds))
        file = pq.ParquetFile(
            stream,
            metadata=self._metadata,
            # As a dictionary, a long text that many rows repeat is unpacked only once.
            read_dictionary=[field for field in fields if field in self._leaves],
            pre_buffer=False,
            buffer_size=1 << 20,
        )
        first_row = 0
        for batch in file.iter_batches(rows, columns=fields, use_threads=len(fields) > 1):
            yield {
                position: self._columns[position].cells(batch, first_row, kind)
                for position, kind in kinds.items()
            }
            first_row += len(batch)

    def _fields(self, positions: Sequence[int]) -> list[str]:
        stored = (self._columns[position].stored for position in positions)
        return [field for field in stored if isinstance(field, str)]

    def _unpacked_size(self, positions: Sequence[int]) -> int:
        """A run of equal values takes next to no bytes even when unpacked, so each value counts."""
        prefixes = tuple(f"{field}." for field in self._fields(positions))
        leaves = [at for at, path in enumerate(self._leaves) if f"{path}.".startswith(prefixes)]
        groups = map(self._metadata.row_group, range(self._metadata.num_row_groups))
        parts = (group.column(leaf) for group in groups for leaf in leaves)
        return sum(part.total_uncompressed_size + 2 * part.num_values for part in parts)

    def _rows_in(self, budget: int, unpacked_size: int) -> int:
        """How many average rows take this many bytes."""
        return max(_LEAST_ROWS, budget * self._rows // max(unpacked_size, 1))

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        try:
            with self._open_stream() as stream:
                yield stream
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
            cause = f"cannot be read: it is damaged or of an unknown kind ({error})"
            raise InputError(f"{self._name}: {cause}") from None
