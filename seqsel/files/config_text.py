"""The one config reader: YAML to dicts, lists and text, with the line of everything.

Every value stays the text that was typed, and the schema converts it. So `name: no` is a name, and
`1e-3` a number.
"""

from pathlib import Path
from typing import Any

import yaml

from seqsel.base.bundled import PathLike
from seqsel.base.errors import InputError, quoted
from seqsel.tables.decoding import utf8_lines
from seqsel.tables.source import reading, source_of_bytes

MAX_BYTES = 1 << 20
MAX_DEPTH = 20
MAX_VALUES = 100_000  # with aliases expanded

LineNumbers = dict[tuple[str | int, ...], int]


def read_config(path: PathLike, name: str) -> tuple[Any, LineNumbers]:
    with reading(name), Path(path).open("rb") as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"{name}: larger than the limit of {MAX_BYTES >> 20} MiB for a config")
    return parse_config(utf8_lines(source_of_bytes(name, data))[0].decode(), name)


def parse_config(text: str, name: str) -> tuple[Any, LineNumbers]:
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(text, yaml.BaseLoader)):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
                event, yaml.CollectionEndEvent
            )
            _check_limits(name, depth, count // 3)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        has_tab = "\t" in "".join(text.splitlines()[line : line + 1])
        cause = (
            "a tab; YAML takes only spaces here" if has_tab else f"not valid YAML: {error.problem}"
        )
        raise InputError(f"{name}, line {line + 1}: {cause}") from None
    except yaml.YAMLError:
        raise InputError(f"{name}: holds a control character, so it is not valid YAML") from None
    lines: LineNumbers = {}
    return (None if root is None else _plain(root, (), lines, name)), lines


def _check_limits(name: str, depth: int, values: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"{name}: nested deeper than the limit of {MAX_DEPTH} levels")
    if values > MAX_VALUES:
        raise InputError(
            f"{name}: more values than the limit of {MAX_VALUES:,}, with aliases expanded"
        )


def _plain(node: yaml.Node, path: tuple[str | int, ...], lines: LineNumbers, name: str) -> Any:
    _check_limits(name, len(path), len(lines))
    lines.setdefault(path, node.start_mark.line + 1)
    if isinstance(node, yaml.ScalarNode):
        is_null = node.style is None and node.value in ("", "~", "null") and path[-1:] != ("name",)
        return None if is_null else node.value
    if isinstance(node, yaml.SequenceNode):
        return [
            _plain(entry, (*path, place), lines, name) for place, entry in enumerate(node.value)
        ]
    mapping: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{name}, line {line}: a key must be plain text")
        if (*path, key.value) in lines:
            first = lines[*path, key.value]
            raise InputError(
                f"{name}, line {line}: the key {quoted(key.value)} is already on line {first}; keep one"
            )
        lines[*path, key.value] = line
        entry = _plain(value, (*path, key.value), lines, name)
        if key.value == "<<" and isinstance(entry, dict):
            merged = entry
        else:
            mapping[key.value] = entry
    return merged | mapping
