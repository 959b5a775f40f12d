"""The middle items of hyperedges, a column for each."""

import re

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.errors import quoted
from seqsel.tables.infer.vocabulary import words_of
from seqsel.tables.previous.table import Table
from seqsel.tables.values.ids import DictionaryColumn

NO_VIA = "none"
NO_ITEM = -1

_VIA_WORDS = frozenset("via middle through thru intermediate waypoint third".split())
_BLANKS = frozenset(
    "na n/a nan null none nil - \\n #n/a".split()
)  # what programs and people write for an empty cell


def is_named_like_middle(name: str) -> bool:
    return not _VIA_WORDS.isdisjoint(words_of(name)) or bool(
        re.fullmatch(r"(?i)(item|node)[\W_]?3", name)
    )


def unread_middles(table: Table) -> str:
    """A doubt if a column that seems to hold middle items has no role, and otherwise ""."""
    names = table.names or []
    for at in (at for at in table.unassigned() if names and is_named_like_middle(names[at])):
        remedy = f"name each column of middle items with {table.option('via')}, or add {table.option('via', NO_VIA)}"
        return f"{table.called(at)} is not read; if the rows are hyperedges, {remedy}"
    return ""


def read_middles(table: Table, role: str, ends: set[str]) -> DictionaryColumn:
    """A column in which "" is no item. `ends` are the ids that occur as a source or target."""
    codes, labels = table.raw(role)
    column, strangers = (
        table.called(table.columns[role]),
        [label for label in labels if label not in ends],
    )
    blanks = {label for label in strangers if label.casefold() in _BLANKS}
    for blank in sorted(blanks):
        table.doubts.append(
            f"{quoted(blank)} in {column} is taken as no item; leave such cells empty"
        )
    for label in strangers:
        parts = re.split(r"\s*(?:->|[,;|>\s])\s*", re.sub(r"[\[\]\"']", "", label))
        if ends.issuperset(parts):
            table.doubts.append(
                f"{quoted(label)} in {column} is taken as one id; give each middle item a column"
            )
            break
    return DictionaryColumn(codes, ["" if label in blanks else label for label in labels])


def closed_up(middles: Ints) -> Ints:
    """Each row's items first, so that equal hyperedges have equal rows."""
    return np.take_along_axis(
        middles, np.argsort(middles == NO_ITEM, axis=1, kind="stable"), axis=1
    )
