"""The table in a JSON file that is one object: pandas' orients, a wrapped array, or each user's items."""

import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from seqsel.base.errors import InputError, listed, quoted
from seqsel.tables.previous.typed_cells import cell_text, index_name
from seqsel.tables.values.times import looks_like_date

_USUAL_NAME = re.compile(
    r"(user|customer|visitor|session|item|product|movie|track|source|src|from|target|dst|dest|destination|to"
    r"|weight|cost|title|rating|time|timestamp|date)s?[ _.-]?(id|name)?s?",
    re.IGNORECASE,
)
_REMEDY = "write an array of records, or a record a line"


class Shape(NamedTuple):
    rows: list[Any]  # records, or arrays of cells
    names: list[str] | None = None  # of the cells, if the rows are arrays
    remark: str = ""


def are_names(keys: Collection[Any], least: int = 1) -> bool:
    return sum(isinstance(key, str) and bool(_USUAL_NAME.fullmatch(key)) for key in keys) >= least


def rows_of_object(whole: dict[str, Any]) -> Shape:
    values = list(whole.values())
    if isinstance(whole.get("columns"), list) and isinstance(whole.get("data"), list):
        return _labelled(
            whole["data"], [cell_text(name) for name in whole["columns"]], whole.get("index")
        )
    if isinstance(whole.get("schema"), dict) and isinstance(whole.get("data"), list):
        return Shape(whole["data"])
    if len(arrays := dict(_arrays_of_rows(whole))) > 1:
        raise InputError(
            f"holds several arrays of records ({listed(list(arrays))}); keep only the one to read"
        )
    for key, rows in arrays.items():
        return Shape(rows, None, f"the records under {quoted(key)}")
    if values and all(isinstance(value, list) for value in values):
        if not are_names(whole):
            return Shape(
                [list(pair) for pair in whole.items()], ["user", "items"], "a list for each key"
            )
        if len(set(map(len, values))) > 1:
            raise InputError(f"the columns {listed(list(whole))} differ in length")
        return Shape([list(row) for row in zip(*values, strict=True)], list(whole))
    if values and all(isinstance(value, dict) for value in values):
        return _from_objects(whole)
    return Shape([whole])


def _arrays_of_rows(whole: dict[str, Any], above: str = "") -> Iterator[tuple[str, list[Any]]]:
    for key, value in whole.items():
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            yield above + key, value
        elif isinstance(value, dict) and above.count(".") < 3:
            yield from _arrays_of_rows(value, f"{above}{key}.")


def _from_objects(whole: dict[str, dict[str, Any]]) -> Shape:
    """pandas writes column -> row -> cell, or row -> column -> cell, and does not say which."""
    outer, inner = (
        list(whole),
        list(dict.fromkeys(key for value in whole.values() for key in value)),
    )
    outer_rank, inner_rank = (
        (are_names(keys), not all(map(_is_row_label, keys))) for keys in (outer, inner)
    )
    if outer_rank == inner_rank:
        raise InputError(
            f"cannot tell the rows from the columns in an object of objects; {_REMEDY}"
        )
    if outer_rank > inner_rank:
        return _labelled([[whole[name].get(row) for name in outer] for row in inner], outer, inner)
    return _labelled([[whole[row].get(name) for name in inner] for row in outer], inner, outer)


def _is_row_label(key: str) -> bool:
    return key.isdecimal() or looks_like_date(key)


def _labelled(rows: list[Any], names: list[str], index: Any) -> Shape:
    """The rows' labels are a last column, unless they are mere row numbers."""
    if (
        isinstance(index, list)
        and len(index) == len(rows)
        and all(isinstance(row, list) for row in rows)
    ):
        labels = [cell_text(label) for label in index[:100]]
        is_time = all(
            re.fullmatch(r"\d{10,19}", label) or looks_like_date(label) for label in labels
        )
        if is_time or not all(label.isdecimal() for label in labels):
            rows = [[*row, label] for row, label in zip(rows, index, strict=True)]
            return Shape(rows, [*names, index_name(None, 0, 1, is_time, names) or "index"])
    return Shape(rows, None if names == [str(at) for at in range(len(names))] else names)
