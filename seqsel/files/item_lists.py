"""A list of items, such as what is in stock: one on each line, or a column of a table."""

import re
from collections.abc import Collection
from contextlib import suppress
from itertools import takewhile

from seqsel.base.bundled import PathLike, example_or_path
from seqsel.base.errors import InputError, quoted
from seqsel.files.item_tables import find_item_column
from seqsel.tables.infer.vocabulary import COST_ROLES, plain_name, words_of
from seqsel.tables.previous.delimited import TextTable
from seqsel.tables.previous.gathering import TEXT
from seqsel.tables.previous.opening import open_table
from seqsel.tables.previous.records import COMMENT_MARKS
from seqsel.tables.previous.table import SAMPLE_ROWS, Hints, Table
from seqsel.tables.sources.decoding import Text
from seqsel.tables.sources.signatures import binary_format, text_format
from seqsel.tables.sources.streams import find_sources
from seqsel.tables.values.escapes import unescaped
from seqsel.tables.values.lists import bracketed

_STOCK_WORDS = (
    "stock",
    "instock",
    "available",
    "availability",
    "quantity",
    "qty",
    "inventory",
    "active",
)
_ROLES = {"item": [*COST_ROLES["item"], "title"], "stock": [*_STOCK_WORDS, *COST_ROLES["cost"]]}
_MOST_LINES_ABOVE = 5  # a header, and a title or `sep=` above it
_NONE_LEFT = ("0", "0.0", "false", "no", "n", "out", "out of stock", "sold out")


def read_items(path: PathLike, items: Collection[str], encoding: str | None = None) -> list[str]:
    """`items` are the ids and titles that the list should be about."""
    known, hints = set(items), Hints(_ROLES, encoding=encoding)
    _, (source, *other_parts) = find_sources(example_or_path(path))
    if other_parts or binary_format(source.head()):
        return _column(open_table(path, hints), known)
    text = Text(source, encoding, "name its encoding with --encoding, or save it as UTF-8")
    whole = b"".join(block.data for block in text.blocks()).decode().strip()
    if whole.startswith("[") and not known.isdisjoint(array := bracketed(whole) or []):
        return array
    # An id may hold spaces and commas, so lines are cut into columns only if that finds more items.
    lines = _lines(whole, known)
    on_lines = len(known.intersection(lines[:SAMPLE_ROWS]))
    with suppress(*[InputError] * bool(on_lines)):
        table = open_table(path, hints) if text_format(text.head()) else TextTable(text, hints)
        in_column = max(len(known.intersection(table.sample(at))) for at in range(table.width))
        if on_lines < in_column:
            return _column(table, known)
    return lines


def _lines(text: str, known: set[str]) -> list[str]:
    def bare(line: str) -> str:
        is_quoted = line not in known and re.fullmatch(r'"([^"]|"")*"', line)
        return unescaped(line[1:-1].replace('""', '"').strip() if is_quoted else line)

    lines = [bare(line.strip()) for line in text.split("\n")]
    lines = [
        line
        for line in lines
        if line in known or (line and not line.startswith((*COMMENT_MARKS, "```")))
    ]
    above = takewhile(lambda line: line not in known, lines[:_MOST_LINES_ABOVE])
    return lines[
        next((at for at, line in enumerate(above, 1) if plain_name(line) in _ROLES["item"]), 0) :
    ]


def _column(table: Table, known: set[str]) -> list[str]:
    columns = [table.sample(at) for at in range(table.width)]
    if table.names is None and len(columns[0]) == 1:
        return [cell for (cell,) in columns if cell]  # the whole list on one line
    find_item_column(table, _ROLES, known)
    table.columns = {"item": (item := table.columns["item"])}
    table.read({"item": TEXT})
    for at, name in enumerate(table.names or []):
        is_about_stock = at != item and not set(words_of(name)).isdisjoint(_STOCK_WORDS)
        if is_about_stock and (
            cell := next((cell for cell in columns[at] if cell.casefold() in _NONE_LEFT), None)
        ):
            table.doubts.append(
                f"every row counts, even where {quoted(name)} is {quoted(cell)}; take such rows out"
            )
    table.report()
    # A workbook of one column has no sign of a header, so a first item may have been taken for one.
    first = [name for name in (table.names or [])[item : item + 1] if name in known]
    return first + [label for label in table.raw("item").labels if label]
