"""From a stream in any encoding to blocks of UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from seqsel.base.errors import InputError, quoted
from seqsel.tables.sources.streams import Source, reading

BLOCK_BYTES = 4 << 20
MOST_LINE_BYTES = 8 << 20

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_RUNS_JUDGED, _JUDGED_BYTES = 10_000, 1 << 20
_WESTERN = "Windows-1252"
_REMEDY = "save it as UTF-8"


class Block(NamedTuple):
    line: int  # the number of its first
    data: bytes  # whole lines of UTF-8, each ending in \n


def count_lines(data: bytes) -> int:
    # Several times as fast as bytes.count.
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


class Text:
    """A source as text.

    Unless it is told or has a mark, its encoding is settled by the first line beyond ASCII.
    """

    def __init__(self, source: Source, encoding: str | None = None, remedy: str = _REMEDY) -> None:
        self.name, self._source, self._remedy = source.name, source, remedy
        self._head = source.head()
        marked = next((name for mark, name in _MARKS.items() if self._head.startswith(mark)), None)
        if encoding is not None:
            _check_encoding(encoding)
        if self._head.startswith(codecs.BOM_UTF8):
            # A mark is surer than the user, who may be naming the encoding of another file.
            encoding = None
        self._stated = marked or encoding or _unmarked_utf16(self._head[:2000])
        self.encoding = self._stated  # None for UTF-8

    def head(self) -> str:
        """The start, as well as it can be decoded, to tell the format by."""
        text = self._head.decode(self._stated or "utf-8", "replace")
        return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

    def blocks(self, limit_lines: bool = True) -> Iterator[Block]:
        """Without `limit_lines`, a line may have any length, and so a block may end inside one."""
        line, rest, seen_utf8 = 1, b"", False
        for piece in self._pieces():
            if limit_lines:
                self._check_length(rest, piece, line)
            data, rest = _whole_lines(rest, piece, limit_lines)
            data = _with_plain_line_ends(data)
            if not data.isascii():
                data = data if self._stated else self._as_utf8(data, line, seen_utf8)
                seen_utf8 = self.encoding is None
                data = _without_marks(data)
            if (zero := data.find(b"\0")) >= 0:
                place = f"{self.name}, line {line + count_lines(data[:zero])}"
                raise InputError(f"{place}: holds a zero byte, so it is not text; export it as CSV")
            if data:
                yield Block(line, data if piece or data.endswith(b"\n") else data + b"\n")
            line += count_lines(data)

    def _check_length(self, start: bytes, piece: bytes, line: int) -> None:
        """Of the line that begins with `start` and goes on in `piece`."""
        if len(start) + len(piece) <= MOST_LINE_BYTES:
            return
        if not re.search(rb"[\r\n]", (start + piece)[: MOST_LINE_BYTES + 1]):
            limit = f"the limit of {MOST_LINE_BYTES >> 20} MiB"
            raise InputError(f"{self.name}, line {line}: a line is longer than {limit}")

    def _raw(self, size: int) -> Iterator[bytes]:
        with reading(self.name), self._source.open() as stream:
            yield from iter(partial(stream.read, size), b"")
        yield b""

    def _pieces(self) -> Iterator[bytes]:
        """In UTF-8 if the encoding is stated. Only the last is empty."""
        if not self._stated:
            yield from self._raw(BLOCK_BYTES)
            return
        decoder, line = codecs.getincrementaldecoder(self._stated)(), 1
        for raw in self._raw(BLOCK_BYTES):
            try:
                piece = decoder.decode(raw, final=not raw).encode()
            except UnicodeError as error:
                valid = raw[: getattr(error, "start", 0)]
                line += valid.decode(self._stated, "replace").count("\n")
                raise self._fault(line, f"not valid {self._stated} text") from None
            line += count_lines(piece)
            yield from filter(None, [piece])
        yield b""

    def _as_utf8(self, data: bytes, line: int, seen_utf8: bool) -> bytes:
        try:
            text = data.decode(self.encoding or "utf-8")
        except UnicodeDecodeError as error:
            lines_above = data[: data.rfind(b"\n", 0, error.start) + 1]
            cause: str | None = f"not valid {_WESTERN} text"
            if self.encoding is None:
                cause = self._why_not_western(data, seen_utf8 or not lines_above.isascii())
            if cause:
                raise self._fault(line + count_lines(lines_above), cause) from None
            self.encoding = _WESTERN
            return self._as_utf8(data, line, seen_utf8)
        return text.encode() if self.encoding else data

    def _why_not_western(self, data: bytes, seen_utf8: bool) -> str | None:
        """Text that is not UTF-8 is taken for Windows-1252, unless it looks like something else."""
        runs = list(islice(self._runs_beyond_ascii(), _RUNS_JUDGED))
        decoded = b" ".join(runs).decode(errors="replace")
        beyond_ascii = sum(not letter.isascii() for letter in decoded)
        is_mostly_utf8 = decoded.count("\ufffd") <= beyond_ascii / 2
        if seen_utf8 or is_mostly_utf8:
            return "a byte that is not UTF-8, in a file that otherwise is"
        # Western words have an accent here and there; other scripts have whole words of such bytes.
        in_long_runs = sum(len(run) for run in runs if len(run) > 2)
        if in_long_runs <= sum(map(len, runs)) / 2:
            return None
        from charset_normalizer import from_bytes

        # On short ids, detection confuses whole scripts, so its guess is only offered as a hint.
        guess = from_bytes(data[:1_000_000]).best()
        hint = f" (perhaps {guess.encoding})" if guess else ""
        return f"neither UTF-8 nor a Western code page{hint}"

    def _runs_beyond_ascii(self) -> Iterator[bytes]:
        for raw in self._raw(_JUDGED_BYTES):
            if not raw.isascii():
                yield from re.findall(rb"[\x80-\xff]+", raw)

    def _fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}; {self._remedy}")


def utf8_lines(source: Source) -> tuple[bytes, str | None]:
    """All of a short file, and its encoding unless that is UTF-8."""
    text = Text(source)
    return b"".join(block.data for block in text.blocks()), text.encoding


def _whole_lines(start: bytes, piece: bytes, limit_lines: bool) -> tuple[bytes, bytes]:
    """`start` and `piece` up to their last line end, and the rest. An empty piece ends the file."""
    if not piece:
        return start.removesuffix(b"\x1a"), b""  # DOS's mark for the end
    if end := piece.rfind(b"\n") + 1:
        return start + memoryview(piece)[:end], piece[end:]  # the view spares a copy
    data = start + piece
    # The \n that belongs to a last \r or two may be in the next piece.
    end = data.rfind(b"\r", 0, -2) + 1
    if not end and not limit_lines:
        end = data.rfind(b",") + 1
    return data[:end], data[end:]


def _with_plain_line_ends(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    text = np.frombuffer(data, np.uint8)
    following = text.take(np.flatnonzero(text == ord("\r")) + 1, mode="clip")
    if (following == ord("\n")).all():
        return data.replace(b"\r", b"")  # much faster than looking for two bytes
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _without_marks(data: bytes) -> bytes:
    """Files that were joined have a byte-order mark at the start of each."""
    if codecs.BOM_UTF8[:1] not in data:
        return data
    return data.replace(b"\n" + codecs.BOM_UTF8, b"\n").removeprefix(codecs.BOM_UTF8)


def _check_encoding(encoding: str) -> None:
    try:
        b"a,b\n".decode(encoding, "replace")
    except (LookupError, ValueError, TypeError):
        raise InputError(
            f"unknown encoding {quoted(encoding)}; name one like cp1251, shift_jis or gbk"
        ) from None


def _unmarked_utf16(head: bytes) -> str | None:
    if head.count(0) <= len(head) / 4:
        return None
    return "UTF-16-LE" if head[1::2].count(0) > head[0::2].count(0) else "UTF-16-BE"
