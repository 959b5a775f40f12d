"""JSON and JSON Lines as a table."""

import io
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import IO, Any

import numpy as np

from seqsel.base.errors import InputError, NoRows, counted, listed, numbered
from seqsel.tables.previous.gathering import TEXT, TIME, Chunk
from seqsel.tables.previous.json_shapes import are_names, rows_of_object
from seqsel.tables.previous.table import SAMPLE_ROWS, Table
from seqsel.tables.previous.typed_cells import cell_text, coded_cells
from seqsel.tables.values.iso_times import compact_times

CHUNK_ROWS = 100_000
BLOCK_LETTERS = 1 << 20
MOST_VALUE_LETTERS = 1 << 30

_GAP = re.compile(r"[\s\ufeff\x1e]*")
_SURROGATE = re.compile("[\ud800-\udfff]")
# Numbers stay as they were typed, since they may be ids.
_DECODER = json.JSONDecoder(
    parse_int=str,
    parse_float=str,
    parse_constant=lambda word: None if word == "NaN" else word,
    strict=False,
)
_Path = tuple[Any, ...]  # the keys that lead from a record to a cell


class JsonTable(Table):
    def __init__(self, name: str, open_stream: Callable[[], IO[bytes]]) -> None:
        super().__init__(name)
        self._open_stream = open_stream
        self._held: list[Any] | None = (
            None  # the rows of a file that is one object, which cannot be streamed
        )
        self._in_array, self._header_rows = False, 0
        self.decisions.append("JSON")
        head = [record for _, record in islice(self._records(), SAMPLE_ROWS + 1)]
        if len(head) == 1 and isinstance(head[0], dict) and not self._in_array:
            try:
                self._held, self.names, remark = rows_of_object(head[0])
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            self.decisions += [remark] if remark else []
            head = self._held[: SAMPLE_ROWS + 1]
        if head and isinstance(head[0], list) and self.names is None and are_names(head[0], 2):
            self.names, self._header_rows = [cell_text(cell) for cell in head.pop(0)], 1
        if not any(head):
            raise NoRows(f"{name}: has no rows of data")
        self._length = len(self.names or head[0]) if isinstance(head[0], list) else None
        self._head = list(islice(self._rows(), SAMPLE_ROWS))
        self._paths: list[_Path] = [(at,) for at in range(self._length or 0)]
        if self._length is None:
            found = dict.fromkeys(path for record in self._head for path in _paths_in(record))
            parents = {path[:end] for path in found for end in range(1, len(path))}
            # A null in place of an object is no column of its own.
            self._paths = [
                path for path in found if path not in parents or any(self._cells(path, flat=True))
            ]
            names = [".".join(path) for path in self._paths]
            self.names = None if names == [str(at) for at in range(len(names))] else names
        self.width = len(self._paths)

    def sample(self, position: int) -> list[str]:
        return list(self._cells(self._paths[position]))

    def chunks(self, kinds: Mapping[int, str]) -> Iterator[Chunk]:
        rows, known = self._rows(), {path[0] for path in self._paths}
        late: set[str] = set()
        while True:
            columns: list[tuple[_Path, list[str]]] = [(self._paths[at], []) for at in kinds]
            for record in islice(rows, CHUNK_ROWS):
                for path, texts in columns:
                    texts.append(_text(_at(record, path)))
                if self._length is None and not known.issuperset(record):
                    late.update(record.keys() - known)
            if not columns[0][1]:
                break
            yield {
                at: _typed(texts, kinds[at]) for at, (_, texts) in zip(kinds, columns, strict=True)
            }
        remark = f"ignored {listed(sorted(late))}, which the first {SAMPLE_ROWS:,} records lack"
        if late and remark not in self.decisions:
            self.decisions.append(remark)

    def place_of(self, rows: Sequence[int]) -> str:
        wanted = [row + self._header_rows for row in rows]
        if self._in_array or self._held is not None:
            return numbered("record", [row + 1 for row in wanted])
        records = enumerate(islice(self._records(), max(wanted) + 1))
        return numbered("line", [line for row, (line, _) in records if row in wanted])

    def _cells(self, path: _Path, flat: bool = False) -> Iterator[str]:
        cells = (_at(record, path) for record in self._head)
        return (_text(cell) for cell in cells if not (flat and isinstance(cell, dict)))

    def _rows(self) -> Iterator[Any]:
        records = (record for _, record in self._records()) if self._held is None else self._held
        for row, record in enumerate(islice(records, self._header_rows, None)):
            if not isinstance(record, dict if self._length is None else list):
                cause = (
                    'expected a record, such as {"user": "u", "item": "a"}'
                    if self._length is None
                    else "no array"
                )
            elif self._length not in (None, len(record)):
                cause = f"{counted(len(record), 'value')} where the table has {self._length}; if each array is a "
                cause += 'user\'s items, write {"user 1": ["a", "b"], ...}'
            else:
                yield record
                continue
            raise InputError(f"{self.name}, {self.place_of([row])}: {cause}")

    def _records(self) -> Iterator[tuple[int, Any]]:
        """Each value in the file, or in its array, with the line on which it starts."""
        with self._open_stream() as stream:
            scanner = _Scanner(self.name, io.TextIOWrapper(stream, "utf-8"))
            self._in_array = scanner.peek() == "[" and scanner.opens_array_of_rows()
            while scanner.peek():
                if not self._in_array:
                    yield scanner.line, scanner.value()
                    continue
                scanner.take("[")
                while scanner.peek() != "]":
                    yield scanner.line, scanner.value()
                    if scanner.peek() != "]":
                        scanner.take(",")
                scanner.take("]")


class _Scanner:
    """Hands the standard decoder one value at a time, so that the file is never in memory whole."""

    def __init__(self, name: str, stream: IO[str]) -> None:
        self.name, self.stream = name, stream
        self.text, self.at, self.line = "", 0, 1

    def peek(self) -> str:
        """The next letter that is no space, or "" at the end."""
        while True:
            self._advance(gap.end() if (gap := _GAP.match(self.text, self.at)) else self.at)
            if self.at < len(self.text) or not self._read_more():
                return self.text[self.at : self.at + 1]

    def opens_array_of_rows(self) -> bool:
        self._read_more()
        return bool(re.compile(r"\[\s*[\[\]{]").match(self.text, self.at))

    def take(self, mark: str) -> None:
        if (found := self.peek()) != mark:
            raise self._invalid(self.line, f"expected {mark!r}" if found else "it is cut short")
        self.at += 1

    def value(self) -> Any:
        while True:
            try:
                value, end = _DECODER.raw_decode(self.text, self.at)
            except json.JSONDecodeError as error:
                may_go_on = error.msg.startswith("Unterminated") or len(self.text) - error.pos < 20
                if may_go_on and self._read_more():
                    continue
                line = self.line + self.text.count("\n", self.at, error.pos)
                cause = error.msg.removesuffix(" at").removesuffix(" starting").lower()
                cause += f", in the value that starts on line {self.line}" * (line != self.line)
                raise self._invalid(line, cause) from None
            except RecursionError:
                raise self._invalid(self.line, "it is nested too deeply") from None
            self._advance(end)
            return value

    def _advance(self, end: int) -> None:
        self.line, self.at = self.line + self.text.count("\n", self.at, end), end

    def _read_more(self) -> bool:
        if (held := len(self.text) - self.at) >= MOST_VALUE_LETTERS:
            limit = f"the limit of {MOST_VALUE_LETTERS >> 20:,} MiB"
            raise InputError(
                f"{self.name}, line {self.line}: one value is larger than {limit}; write JSON Lines"
            )
        try:
            more = self.stream.read(max(BLOCK_LETTERS, min(3 * held, MOST_VALUE_LETTERS - held)))
        except UnicodeDecodeError:
            raise InputError(f"{self.name}: not valid UTF-8 text; save it as UTF-8") from None
        if more:
            self.text, self.at = self.text[self.at :] + more, 0
        return bool(more)

    def _invalid(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: not valid JSON: {cause}")


def _paths_in(record: dict[str, Any], above: _Path = ()) -> Iterator[_Path]:
    for key, value in record.items():
        if isinstance(value, dict) and value and len(above) < 8:
            yield from _paths_in(value, (*above, key))
        else:
            yield (*above, key)


def _at(record: Any, path: _Path) -> Any:
    if isinstance(record, list):
        return record[path[0]]
    for key in path:
        record = record.get(key) if isinstance(record, dict) else None
    return record


def _text(cell: Any) -> str:
    try:
        text = json.dumps(cell) if isinstance(cell, bool) else cell_text(cell)
    except RecursionError:
        raise InputError("a JSON value is nested too deeply") from None
    # Half of an escaped pair could be neither printed nor saved.
    return (
        text
        if text.isascii() or not _SURROGATE.search(text)
        else text.encode(errors="backslashreplace").decode()
    )


def _typed(texts: list[str], kind: str) -> Any:
    if (
        kind != TEXT
        and all(0 < len(text) < 19 for text in texts)
        and re.fullmatch("[0-9]+", "".join(texts))
    ):
        return np.array(texts, np.int64)
    times = compact_times(np.array(texts, object)) if kind == TIME else None
    return coded_cells(texts) if times is None else times
