"""The values of a JSON file one at a time, so that the file is never in memory whole."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import IO, Any

from seqsel.base.errors import InputError

BLOCK_LETTERS = 1 << 20
MOST_VALUE_LETTERS = 1 << 30

_GAP = re.compile(r"[\s\ufeff\x1e]*")  # \x1e parts the values of a JSON text sequence
_ARRAY_OF_ROWS = re.compile(r"\[\s*[\[\]{]")
_LONGEST_TOKEN = 20  # a fault this near the end of a block may be a token that was cut in two


def _decoder(**hooks: Any) -> json.JSONDecoder:
    """Numbers stay as they were typed, since they may be ids."""
    return json.JSONDecoder(
        parse_int=str,
        parse_float=str,
        parse_constant=lambda word: None if word == "NaN" else word,
        strict=False,
        **hooks,
    )


class Scanner:
    """Reads either values that follow one another, or the members of an array of rows."""

    def __init__(self, name: str, stream: IO[str]) -> None:
        self._name = name
        self._stream = stream
        self._text = ""
        self._at = 0
        self._line = 1
        # Keys that the first value gives twice. The decoder keeps only the last of each.
        self.repeated_keys: list[str] = []
        self.is_array = self._peek() == "[" and self._opens_array_of_rows()

    def values(self) -> Iterator[tuple[int, Any]]:
        """Each with the line on which it starts."""
        decoder = _decoder()
        if not self.is_array and self._peek():
            yield self._line, self._value(_decoder(object_pairs_hook=self._watched_object))
        while self._peek():
            if self.is_array:
                yield from self._members(decoder)
            else:
                yield self._line, self._value(decoder)

    def _members(self, decoder: json.JSONDecoder) -> Iterator[tuple[int, Any]]:
        self._take("[")
        while self._peek() != "]":
            yield self._line, self._value(decoder)
            if self._peek() != "]":
                self._take(",")
        self._take("]")

    def _watched_object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            counts = Counter(key for key, value in pairs if isinstance(value, list | dict))
            self.repeated_keys += [key for key, count in counts.items() if count > 1]
        return record

    def _opens_array_of_rows(self) -> bool:
        self._read_more()
        return _ARRAY_OF_ROWS.match(self._text, self._at) is not None

    def _peek(self) -> str:
        """The next letter that is no space, or "" at the end."""
        while True:
            if gap := _GAP.match(self._text, self._at):
                self._advance(gap.end())
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def _take(self, mark: str) -> None:
        found = self._peek()
        if found != mark:
            raise self._invalid(self._line, f"expected {mark!r}" if found else "it is cut short")
        self._at += 1

    def _value(self, decoder: json.JSONDecoder) -> Any:
        while True:
            try:
                value, end = decoder.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                is_near_end = len(self._text) - error.pos < _LONGEST_TOKEN
                may_go_on = is_near_end or error.msg.startswith("Unterminated")
                if not (may_go_on and self._read_more()):
                    raise self._restated(error) from None
            except RecursionError:
                raise self._invalid(self._line, "it is nested too deeply") from None
            else:
                self._advance(end)
                return value

    def _advance(self, end: int) -> None:
        self._line += self._text.count("\n", self._at, end)
        self._at = end

    def _read_more(self) -> bool:
        held = len(self._text) - self._at
        if held >= MOST_VALUE_LETTERS:
            cause = f"one value is larger than the limit of {MOST_VALUE_LETTERS >> 20:,} MiB"
            raise InputError(f"{self._name}, line {self._line}: {cause}; write JSON Lines")
        # A value is decoded afresh after each read, so the reads grow with it.
        wanted = max(BLOCK_LETTERS, min(3 * held, MOST_VALUE_LETTERS - held))
        try:
            more = self._stream.read(wanted)
        except UnicodeDecodeError:
            raise InputError(f"{self._name}: not valid UTF-8 text; save it as UTF-8") from None
        if more:
            self._text = self._text[self._at :] + more
            self._at = 0
        return bool(more)

    def _restated(self, error: json.JSONDecodeError) -> InputError:
        line = self._line + self._text.count("\n", self._at, error.pos)
        cause = error.msg.removesuffix(" at").removesuffix(" starting").lower()
        if line != self._line:
            cause += f", in the value that starts on line {self._line}"
        return self._invalid(line, cause)

    def _invalid(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._name}, line {line}: not valid JSON: {cause}")
