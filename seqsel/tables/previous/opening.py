"""The one door: from a path to a table of whatever kind the file is."""

import json
import re
from contextlib import suppress

from seqsel.base.bundled import PathLike, example_or_path
from seqsel.base.errors import InputError
from seqsel.tables.previous.delimited import TextTable
from seqsel.tables.previous.gathering import check_kept
from seqsel.tables.previous.json_records import JsonTable
from seqsel.tables.previous.parquet import ParquetTable
from seqsel.tables.previous.parts import PartsTable
from seqsel.tables.previous.table import Hints, Table
from seqsel.tables.previous.workbook import workbook_text
from seqsel.tables.sources.decoding import Text
from seqsel.tables.sources.signatures import (
    GRAPH_FORMATS,
    JSON,
    PARQUET,
    WORKBOOK,
    ZIP,
    binary_format,
    refusal,
    text_format,
)
from seqsel.tables.sources.streams import (
    Source,
    find_sources,
    kind_of_zip,
    reading,
    source_of_bytes,
    streamed,
)

_NAME_ENCODING = "name its encoding with --encoding, or save it as UTF-8"


class GraphDocument(InputError):
    """A graph in a format that is not a table."""

    def __init__(self, name: str, kind: str, data: bytes) -> None:
        super().__init__(f"{name}: a {kind} graph, not a table")
        self.name, self.kind, self.data = name, kind, data

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.name, self.kind, self.data)


def open_table(path: PathLike, hints: Hints) -> Table:
    name, sources = find_sources(example_or_path(path), hints.members)
    return (
        _table_of(sources[0], hints)
        if len(sources) == 1
        else PartsTable(name, sources, hints, _table_of)
    )


def _table_of(source: Source, hints: Hints) -> Table:
    kind = binary_format(source.head())
    if kind in (ZIP, PARQUET):
        source = source.seekable()
        kind = kind_of_zip(source) if kind == ZIP else kind
    if kind == PARQUET:
        return ParquetTable(source.name, source.open)
    if kind == WORKBOOK:
        data, remark = workbook_text(source.name, source.open)
        table = TextTable(Text(source_of_bytes(source.name, data)), hints, ",")
        table.decisions.insert(0, remark)
        return table
    if kind:
        raise refusal(source.name, kind)
    text = Text(source, hints.encoding, _NAME_ENCODING)
    kind = text_format(text.head())
    if kind in GRAPH_FORMATS:
        raise GraphDocument(source.name, kind, _whole(source))
    if kind == JSON:
        utf8 = source._replace(
            open=streamed(lambda: (block.data for block in text.blocks(limit_lines=False)))
        )
        if _may_be_node_link(text.head()) and _is_node_link(data := _whole(utf8)):
            raise GraphDocument(source.name, "node-link JSON", data)
        return JsonTable(source.name, utf8.open)
    if kind:
        raise refusal(source.name, kind)
    return TextTable(text, hints)


def _whole(source: Source) -> bytes:
    data = bytearray()
    with reading(source.name), source.open() as stream:
        while piece := stream.read(1 << 20):
            data += piece
            check_kept(
                source.name, 4 * len(data)
            )  # once parsed, a document takes several times its size
    return bytes(data)


def _may_be_node_link(head: str) -> bool:
    """One object that holds such a list, rather than the first of many lines."""
    is_lines = re.match(r"\s*\{[^\n]*\}\s*\n\s*\{", head)
    return bool(
        not is_lines and re.match(r'\s*\{.*"(nodes|links|edges)"\s*:\s*\[', head, re.DOTALL)
    )


def _is_node_link(data: bytes) -> bool:
    with suppress(ValueError, RecursionError):
        keys = json.loads(data).keys()
        return "nodes" in keys and ("links" in keys or "edges" in keys)
    return False
