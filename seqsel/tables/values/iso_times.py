"""Plain ISO times in a NumPy array of text."""

from typing import Any

from seqsel.tables.values.arrow import from_texts
from seqsel.tables.values.bulk_times import iso_times


def compact_times(texts: Any) -> Any:
    """UTC datetime64[us] from an array of str or bytes, or None unless it holds them exactly."""
    cells = [cell.decode("latin-1") if isinstance(cell, bytes) else cell for cell in texts.tolist()]
    if not cells or not all(isinstance(cell, str) for cell in cells):
        return None
    times = iso_times(from_texts(cells))
    return times if times is not None and times.dtype == "M8[us]" else None
