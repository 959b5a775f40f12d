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
_WESTERN = "Windows-1252"
_REMEDY = "save it as UTF-8"


class Block(NamedTuple):
    line: int  # the number of its first
    data: bytes  # whole lines of UTF-8, each ending in \n


def count_lines(data: bytes) -> int:
    return int(
        np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    )  # several times as fast as bytes.count


class Text:
    """A source as text. Unless it is told or has a mark, its encoding is settled by the first bytes beyond ASCII."""

    def __init__(self, source: Source, encoding: str | None = None, remedy: str = _REMEDY) -> None:
        self.name, self._source, self._remedy = source.name, source, remedy
        self._head = source.head()
        marked = next((name for mark, name in _MARKS.items() if self._head.startswith(mark)), None)
        if encoding is not None:
            _check_encoding(encoding)
        if self._head.startswith(codecs.BOM_UTF8):
            encoding = None  # a mark is surer than the user, who may be naming the encoding of another file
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
            data = rest + piece
            if (
                limit_lines
                and len(data) > MOST_LINE_BYTES
                and not re.search(rb"[\r\n]", data[: MOST_LINE_BYTES + 1])
            ):
                limit = f"the limit of {MOST_LINE_BYTES >> 20} MiB"
                raise InputError(f"{self.name}, line {line}: a line is longer than {limit}")
            # The \n that belongs to a last \r or two may be in the next piece.
            end = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -2) + 1
            end = end or (0 if limit_lines else data.rfind(b",") + 1)
            data, rest = (data[:end], data[end:]) if piece else (data.removesuffix(b"\x1a"), b"")
            if b"\r" in data:
                data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if not data.isascii():
                data = data if self._stated else self._as_utf8(data, line, seen_utf8)
                seen_utf8 = self.encoding is None
                data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n").removeprefix(codecs.BOM_UTF8)
            if (zero := data.find(b"\0")) >= 0:
                line += count_lines(data[:zero])
                raise InputError(
                    f"{self.name}, line {line}: holds a zero byte, so it is not text; export it as CSV"
                )
            if data:
                yield Block(line, data if piece or data.endswith(b"\n") else data + b"\n")
            line += count_lines(data)

    def _raw(self) -> Iterator[bytes]:
        with reading(self.name), self._source.open() as stream:
            yield from iter(partial(stream.read, BLOCK_BYTES), b"")
        yield b""

    def _pieces(self) -> Iterator[bytes]:
        """In UTF-8 if the encoding is stated. Only the last is empty."""
        if not self._stated:
            yield from self._raw()
            return
        decoder, line = codecs.getincrementaldecoder(self._stated)(), 1
        for raw in self._raw():
            try:
                piece = decoder.decode(raw, final=not raw).encode()
            except UnicodeError as error:
                line += (
                    raw[: getattr(error, "start", 0)].decode(self._stated, "replace").count("\n")
                )
                raise self._fault(line, f"not valid {self._stated} text") from None
            line += count_lines(piece)
            yield from filter(None, [piece])
        yield b""

    def _as_utf8(self, data: bytes, line: int, seen_utf8: bool) -> bytes:
        try:
            return data.decode(self.encoding or "utf-8").encode()
        except UnicodeDecodeError as error:
            cause = (
                f"not valid {_WESTERN} text"
                if self.encoding
                else self._why_not_western(data, seen_utf8)
            )
            if cause:
                raise self._fault(line + count_lines(data[: error.start]), cause) from None
        self.encoding = _WESTERN
        return self._as_utf8(data, line, seen_utf8)

    def _why_not_western(self, data: bytes, seen_utf8: bool) -> str | None:
        """Text that is not UTF-8 is taken for Windows-1252, unless it shows signs of being something else."""
        found = (
            run
            for raw in self._raw()
            if not raw.isascii()
            for run in re.findall(rb"[\x80-\xff]+", raw)
        )
        runs = list(islice(found, 10_000))
        decoded = b" ".join(runs).decode(errors="replace")
        if (
            seen_utf8
            or decoded.count("\ufffd") <= sum(not letter.isascii() for letter in decoded) / 2
        ):
            return "a byte that is not UTF-8, in a file that otherwise is"
        if sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)) / 2:
            from charset_normalizer import from_bytes

            # On short ids, detection confuses whole scripts, so its guess is only offered as a hint.
            guess = from_bytes(data[:1_000_000]).best()
            return "neither UTF-8 nor a Western code page" + (
                f" (perhaps {guess.encoding})" if guess else ""
            )
        return None

    def _fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}; {self._remedy}")


def utf8_lines(source: Source) -> tuple[bytes, str | None]:
    """All of a short file, and its encoding unless that is UTF-8."""
    text = Text(source)
    return b"".join(block.data for block in text.blocks()), text.encoding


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
