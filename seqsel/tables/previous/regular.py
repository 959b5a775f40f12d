"""Whether a block's rows are so regular that pandas' parser reads them as `records` would."""

import re
from typing import Any, NamedTuple

import numpy as np

from seqsel.tables.previous.layout import Layout
from seqsel.tables.previous.records import SPACES

_NEWLINE, _QUOTE = b'\n"'
_COMMENT = re.compile(rb"\n\s*(#|%|//)")


class Regular(NamedTuple):
    """Rows of equal width, with no comment or header among them."""

    data: bytes
    separator: str
    has_quotes: bool
    rows: int
    widths: dict[int, int]  # of each wanted column's longest cell, or more
    places: list[int]  # where `data` holds those columns
    rest: bytes = b""  # a last row, whose quoted cell goes on in the next block


def regular_rows(data: bytes, layout: Layout, wanted: list[int]) -> Regular | None:
    separator, has_quotes = layout.separator, layout.separator != "::" and b'"' in data
    if _needs_records(data, layout) or not separator.isascii():
        return None
    if separator == "::":
        data, separator = data.replace(b"::", b"\x1f"), "\x1f"
    text = np.frombuffer(data, np.uint8)
    ends = _cell_ends(text, ord(separator), has_quotes)
    if ends is None and not re.search(rb'[\n%s] *"' % re.escape(separator.encode()), b"\n" + data):
        has_quotes, ends = (
            False,
            _cell_ends(text, ord(separator), False),
        )  # such as inches: no cell starts with one
    if ends is None:
        return None
    starts, ends_line = np.r_[0, ends[:-1] + 1], text[ends] == _NEWLINE
    if (is_blank := ends_line & (starts == ends) & np.r_[True, ends_line[:-1]]).any():
        starts, ends, ends_line = starts[~is_blank], ends[~is_blank], ends_line[~is_blank]
    cells, rows = max(layout.width, len(layout.sample[0].cells)), int(np.count_nonzero(ends_line))
    if not rows or ends_line[cells - 1 : rows * cells : cells].sum() != rows:
        return None
    starts, ends = (places[: rows * cells].reshape(rows, cells) for places in (starts, ends))
    lengths, end = ends - starts, int(ends[-1, -1]) + 1
    if lengths[:, layout.width :].any() or (
        separator == SPACES and not lengths[:, : layout.width].all()
    ):
        return None
    if _has_empty_row_or_comment(data, starts[:, 0], ends[:, -1], separator):
        return None
    rest = data[end:] if data[end:].strip(b"\n") else b""
    widths = {at: int(lengths[:, at].max()) for at in wanted}
    if rows * sum(width + 1 for width in widths.values()) > end / 2:
        return Regular(data[:end], separator, has_quotes, rows, widths, wanted, rest)
    data = _narrowed(text, starts[:, wanted], lengths[:, wanted], ord(separator))
    return Regular(data, separator, has_quotes, rows, widths, list(range(len(wanted))), rest)


def _narrowed(text: Any, starts: Any, lengths: Any, separator: int) -> bytes:
    """Only these cells, each followed by the separator. The parser spends as long on a column that it drops."""
    text, columns = np.r_[text, np.zeros(lengths.max() + 1, np.uint8)], []
    for start, length in zip(starts.T, lengths.T, strict=True):
        width = int(length.max()) + 1
        # A window that is one value is copied faster than a row of bytes.
        windows: Any = np.ndarray(len(text) - width + 1, f"V{width}", text, strides=(1,))
        cells = windows[start].view(np.uint8).reshape(-1, width)
        if length.min() < length.max():
            cells *= np.arange(width) < length[:, None]
        cells[:, -1] = separator
        columns.append(cells)
    return (
        np.hstack([*columns, np.full((len(starts), 1), _NEWLINE, np.uint8)])
        .tobytes()
        .replace(b"\0", b"")
    )


def _needs_records(data: bytes, layout: Layout) -> bool:
    separator, header = layout.separator.encode(), layout.header.encode()
    if separator == b"::" and b"\x1f" in data:
        return True
    if separator == b" " and (b"\t" in data or (b"#" in data and b" #" in data)):
        return True
    if b"{" in data and (separator + b"{'" in data or separator + b"{}" in data):
        return True
    return bool(
        header and header in data and re.search(rb"\n\s*%s\W*\n" % re.escape(header), b"\n" + data)
    )


def _cell_ends(text: Any, separator: int, has_quotes: bool) -> Any:
    """The separators and line ends outside quotes, or None if a quote mark stands inside a cell."""
    is_mark = (text == separator) | (text == _NEWLINE)
    if not has_quotes:
        return np.flatnonzero(is_mark)
    is_mark |= text == _QUOTE
    marks = np.flatnonzero(is_mark)
    is_quote = text[marks] == _QUOTE
    quotes = marks[is_quote]
    if not (is_mark[quotes[0::2] - 1].all() and is_mark[quotes[1::2] + 1].all()):
        return None
    ends = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]
    return ends if len(ends) else None


def _has_empty_row_or_comment(data: bytes, starts: Any, ends: Any, separator: str) -> bool:
    text = np.frombuffer(
        data, np.int8
    )  # signed, so that bytes beyond ASCII, which may be spaces, count as small
    firsts = text[starts]
    if ((firsts > ord("/")) & (firsts != ord(separator))).all():
        return False
    is_filled = np.logical_or.reduceat((text > _QUOTE) & (text != ord(separator)), starts)
    is_filled[-1] = False  # its stretch runs on to the end of the data
    doubtful = (
        data[start:end].decode()
        for start, end in zip(starts[~is_filled], ends[~is_filled], strict=True)
    )
    is_empty = (not row.replace(separator, "").replace('"', "").strip() for row in doubtful)
    return any(is_empty) or bool(_COMMENT.search(b"\n" + data))
