"""A Parquet file as a table, read in batches and only in the columns that are asked for."""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

from seqsel.base.errors import InputError, NoRows, numbered
from seqsel.tables.previous.gathering import TEXT, Chunk
from seqsel.tables.previous.table import SAMPLE_ROWS, Table
from seqsel.tables.previous.typed_cells import from_arrow, index_name
from seqsel.tables.sources.streams import check_unpacked_size

BATCH_ROWS = (
    1 << 22
)  # more is faster with millions of ids, but a whole batch is held before `--where` thins it


class Column(NamedTuple):
    name: str
    stored: (
        str | range
    )  # its field, or the numbers of a pandas RangeIndex, which only the metadata holds

    def of(self, batch: Any, first_row: int, kind: str) -> Any:
        """Its part of a chunk, from an Arrow batch or table."""
        import pyarrow

        if isinstance(self.stored, range):
            return from_arrow(
                pyarrow.array(self.stored[first_row : first_row + len(batch)], pyarrow.int64()),
                kind,
            )
        return from_arrow(batch.column(self.stored), kind, batch.schema.field(self.stored).metadata)


def columns_of(schema: Any, rows: int, name: str) -> tuple[list[Column], list[str] | None]:
    """An Arrow schema's columns, with those of a pandas index last, and their names unless they are mere numbers."""
    import pyarrow

    if len(set(schema.names)) < len(schema.names):
        raise InputError(f"{name}: two columns have the same name; rename one")
    levels = (schema.pandas_metadata or {}).get("index_columns", [])
    columns = [Column(field, field) for field in schema.names if field not in levels]
    is_numbered = all(column.name == str(at) for at, column in enumerate(columns))
    for at, level in enumerate(levels):
        if isinstance(level, dict):
            given, stored, is_time = (
                level["name"],
                range(level["start"], level["stop"], level["step"]),
                False,
            )
            if len(stored) != rows:  # the rows were cut since pandas wrote them
                continue
        elif level in schema.names:
            given, stored = None if level.startswith("__index_level_") else level, level
            is_time = pyarrow.types.is_timestamp(schema.field(level).type)
        else:
            continue
        if title := index_name(
            given, at, len(levels), is_time, [column.name for column in columns]
        ):
            columns.append(Column(title, stored))
    return columns, None if is_numbered else [column.name for column in columns]


class ParquetTable(Table):
    def __init__(self, name: str, open_stream: Callable[[], IO[bytes]]) -> None:
        super().__init__(name)
        self._open_stream = open_stream
        self._samples: dict[int, list[str]] = {}
        with self._opened() as (file, _):
            self._columns, self.names = columns_of(file.schema_arrow, file.metadata.num_rows, name)
            if not (file.metadata.num_rows and self._columns):
                raise NoRows(f"{name}: has no rows of data")
        self.width = len(self._columns)
        self.decisions.append("Parquet")

    def sample(self, position: int) -> list[str]:
        if position not in self._samples:
            cells: list[str] = []
            for chunk in self._batches({position: TEXT}, SAMPLE_ROWS):
                cells += chunk[position].texts()
                if len(cells) >= SAMPLE_ROWS:
                    break
            self._samples[position] = cells[:SAMPLE_ROWS]
        return self._samples[position]

    def chunks(self, kinds: Mapping[int, str]) -> Iterator[Chunk]:
        import pyarrow

        yield from self._batches(kinds, BATCH_ROWS)
        pyarrow.default_memory_pool().release_unused()

    def place_of(self, rows: Sequence[int]) -> str:
        return numbered("row", [row + 1 for row in rows])

    def _batches(self, kinds: Mapping[int, str], rows: int) -> Iterator[Chunk]:
        fields = [field for at in kinds if isinstance(field := self._columns[at].stored, str)]
        with self._opened(fields) as (file, size):
            check_unpacked_size(self.name, size, _unpacked_size(file.metadata, fields))
            first_row = 0
            for batch in _joined(file.iter_batches(rows, columns=fields), rows):
                yield {
                    at: self._columns[at].of(batch, first_row, kind) for at, kind in kinds.items()
                }
                first_row += len(batch)

    @contextmanager
    def _opened(self, fields: Sequence[str] = ()) -> Iterator[tuple[Any, int]]:
        """The file, ready to read these fields, and its size."""
        try:
            import pyarrow.parquet
        except ImportError:
            raise InputError(
                f'{self.name}: reading it needs the parquet extra: pip install ".[parquet]"'
            ) from None
        try:
            with self._open_stream() as stream:
                size = stream.seek(0, io.SEEK_END)
                metadata = pyarrow.parquet.read_metadata(stream)
                # As a dictionary, a long text that many rows repeat is unpacked only once.
                flat = [leaf.path for leaf in metadata.schema if leaf.path in fields]
                options = {
                    "metadata": metadata,
                    "read_dictionary": flat,
                    "pre_buffer": False,
                    "buffer_size": 1 << 20,
                }
                yield pyarrow.parquet.ParquetFile(stream, **options), size
        except InputError:
            raise
        except (pyarrow.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
            raise InputError(
                f"{self.name}: cannot be read: it is damaged or of an unknown kind ({error})"
            ) from None


def _joined(batches: Iterator[Any], rows: int) -> Iterator[Any]:
    """Tables of about this many rows. Each chunk repeats most ids, and Arrow merges them faster than Python."""
    import pyarrow

    held, count = [], 0
    for batch in batches:
        held.append(batch)
        if (count := count + len(batch)) >= rows:
            yield pyarrow.Table.from_batches(held)
            held, count = [], 0
    if held:
        yield pyarrow.Table.from_batches(held)


def _unpacked_size(metadata: Any, fields: Sequence[str]) -> int:
    """A run of equal values takes next to no bytes even when unpacked, so each value counts too."""
    inner = tuple(f"{field}." for field in fields)
    leaves = [
        at
        for at, leaf in enumerate(metadata.schema)
        if leaf.path in fields or leaf.path.startswith(inner)
    ]
    parts = (
        metadata.row_group(group).column(at)
        for group in range(metadata.num_row_groups)
        for at in leaves
    )
    return sum(part.total_uncompressed_size + 2 * part.num_values for part in parts)
