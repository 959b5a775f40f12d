"""Arrow arrays from Python's strings, built by hand since `pyarrow.array` imports pandas."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from seqsel.tables.values.escapes import unescaped


def string_array(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    buffers = [None, _offsets(map(len, encoded)), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(encoded), buffers)


def cell_array(cells: Iterable[str]) -> pa.Array:
    """Without the apostrophes that keep a spreadsheet from running them."""
    return string_array([unescaped(cell) if "'" in cell else cell for cell in cells])


def cell_lists(rows: Sequence[Sequence[str]]) -> pa.Array:
    cells = cell_array(cell for row in rows for cell in row)
    buffers = [None, _offsets(map(len, rows))]
    return pa.Array.from_buffers(pa.list_(pa.string()), len(rows), buffers, children=[cells])


def _offsets(lengths: Iterable[int]) -> pa.Buffer:
    return pa.py_buffer(np.cumsum([0, *lengths], dtype=np.int32))
