"""The one config reader: YAML to dicts, lists and text, with the line of everything.

Every value stays the text that was typed, and the schema converts it. So `name: no` is a name, and
`1e-3` a number.
"""

from pathlib import Path
from typing import Any

import yaml

from seqsel.base.bundled import PathLike
from seqsel.base.errors import InputError, quoted
from seqsel.tables.sources.decoding import utf8_lines
from seqsel.tables.sources.streams import reading, source_of_bytes

MAX_BYTES = 1 << 20
MAX_DEPTH = 20
MAX_VALUES = 100_000  # with aliases expanded

_MAX_EVENTS_PER_VALUE = 3  # its key, its start and its end
_NULLS = ("", "~", "null")

KeyPath = tuple[str | int, ...]  # the keys and list positions that lead to a value
LineNumbers = dict[KeyPath, int]


def read_config(path: PathLike, name: str) -> tuple[Any, LineNumbers]:
    with reading(name), Path(path).open("rb") as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"{name}: larger than the limit of {MAX_BYTES >> 20} MiB for a config")
    text, _ = utf8_lines(source_of_bytes(name, data))
    return parse_config(text.decode(), name)


def parse_config(text: str, name: str) -> tuple[Any, LineNumbers]:
    try:
        _check_size(text, name)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except yaml.YAMLError:
        raise InputError(f"{name}: holds a control character, so it is not valid YAML") from None
    lines: LineNumbers = {}
    if root is None:
        return None, lines
    return _to_python(root, (), lines, name), lines


def _check_size(text: str, name: str) -> None:
    """On the stream of events, since building the tree of a deeply nested text would overflow."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, yaml.BaseLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        _check_limits(name, depth, count // _MAX_EVENTS_PER_VALUE)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> InputError:
    mark = error.problem_mark or error.context_mark
    index = mark.line if mark else 0
    lines = text.splitlines()
    if index < len(lines) and "\t" in lines[index]:
        cause = "a tab; YAML takes only spaces here"
    else:
        cause = f"not valid YAML: {error.problem}"
    return InputError(f"{name}, line {index + 1}: {cause}")


def _check_limits(name: str, depth: int, values: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"{name}: nested deeper than the limit of {MAX_DEPTH} levels")
    if values > MAX_VALUES:
        raise InputError(
            f"{name}: more values than the limit of {MAX_VALUES:,}, with aliases expanded"
        )


def _to_python(node: yaml.Node, path: KeyPath, lines: LineNumbers, name: str) -> Any:
    """Also enters the line of the node, and of all below it, in `lines`."""
    _check_limits(name, len(path), len(lines))
    lines.setdefault(path, node.start_mark.line + 1)
    if isinstance(node, yaml.ScalarNode):
        is_unquoted = node.style is None
        is_name = path[-1:] == ("name",)
        return None if is_unquoted and node.value in _NULLS and not is_name else node.value
    if isinstance(node, yaml.SequenceNode):
        return [
            _to_python(entry, (*path, index), lines, name) for index, entry in enumerate(node.value)
        ]
    return _to_dict(node, path, lines, name)


def _to_dict(node: yaml.Node, path: KeyPath, lines: LineNumbers, name: str) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    merged: dict[str, Any] = {}  # from YAML's merge key, <<
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{name}, line {line}: a key must be plain text")
        key_path = (*path, key.value)
        if key_path in lines:
            cause = f"the key {quoted(key.value)} is already on line {lines[key_path]}"
            raise InputError(f"{name}, line {line}: {cause}; keep one")
        lines[key_path] = line
        entry = _to_python(value, key_path, lines, name)
        if key.value == "<<" and isinstance(entry, dict):
            merged = entry
        else:
            mapping[key.value] = entry
    return merged | mapping
