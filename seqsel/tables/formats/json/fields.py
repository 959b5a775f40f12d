"""The fields of JSON records as columns of text: `{"a": {"b": 1}}` has the column `a.b`."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from seqsel.base.errors import InputError

Record = dict[str, Any]
Field = tuple[str, ...]  # the keys that lead from a record to a cell

_DEEPEST_FIELD = 9


def name_of(field: Field) -> str:
    return cell_text(".".join(field))


def fields_of(records: Sequence[Record]) -> list[Field]:
    """In order of first appearance. A null in place of an object is no field of its own."""
    found = dict.fromkeys(field for record in records for field in _fields_in(record))
    parents = {field[:end] for field in found for end in range(1, len(field))}
    return [
        field
        for field in found
        if field not in parents or any(map(_is_plain_value, values_at(records, field)))
    ]


def values_at(records: Iterable[Any], field: Field) -> list[Any]:
    """None where a record lacks the field."""
    values = list(records)
    for key in field:
        values = [value.get(key) if type(value) is dict else None for value in values]
    return values


def is_list_of(kind: type, value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], kind)


def cell_text(value: Any) -> str:
    """Empty for null, and JSON for a list or a record. Numbers are text already."""
    if type(value) is str:
        text = value
    elif value is None:
        return ""
    elif isinstance(value, bool):
        return json.dumps(value)
    else:
        try:
            text = json.dumps(_with_text_leaves(value), ensure_ascii=False)
        except RecursionError:
            raise InputError("a JSON value is nested too deeply") from None
    # Half of an escaped surrogate pair could be neither printed nor saved.
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def _fields_in(record: Record, above: Field = ()) -> Iterator[Field]:
    for key, value in record.items():
        field = (*above, key)
        if isinstance(value, dict) and value and len(field) < _DEEPEST_FIELD:
            yield from _fields_in(value, field)
        else:
            yield field


def _is_plain_value(value: Any) -> bool:
    return not isinstance(value, dict) and value not in (None, "")


def _with_text_leaves(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_text_leaves(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_with_text_leaves(inner) for inner in value]
    return "" if value is None else str(value)
