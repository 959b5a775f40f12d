"""From the cells of rows that each hold a ranking, to items and levels."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import gather, offsets
from seqsel.base.errors import RowError
from seqsel.tables.rankings.pair_counts import Rankings
from seqsel.tables.values.ids import DictionaryColumn
from seqsel.tables.values.rankings import CLOSE, MARKS, OPEN, TIED, tokens_of


def rankings_in_rows(
    cells: DictionaryColumn, rows: Ints, counts: Floats, list_separator: str | None
) -> Rankings:
    """`rows` has each cell's row. Only the distinct cells are parsed."""
    number = {mark: code for code, mark in enumerate(MARKS)}  # the items follow
    parsed = [
        [number.setdefault(token, len(number)) for token in tokens_of(cell, list_separator)]
        for cell in cells.labels
    ]
    first = offsets(np.array([len(tokens) for tokens in parsed], np.int64))
    start, places = gather(first[cells.codes], first[cells.codes + 1])
    tokens = np.array([token for tokens in parsed for token in tokens], np.int32)[places]
    rows = rows.repeat(np.diff(start))

    opens, closes = tokens == number[OPEN], tokens == number[CLOSE]
    depth = opens.cumsum() - closes.cumsum()
    ends_row = np.diff(rows, append=-1) != 0
    is_faulty = (depth < 0) | (depth > 1) | (ends_row & (depth != 0))
    if is_faulty.any():
        raise RowError([rows[is_faulty.argmax()]], "its braces do not pair up, as in a,{b,c},d")

    # An item shares the level of the one before if `=` or braces join them.
    is_item = tokens >= len(MARKS)
    follows_tie_mark = np.r_[False, tokens[:-1] == number[TIED]][: len(tokens)]
    starts_level = (opens | (is_item & (depth == 0))) & ~follows_tie_mark
    return Rankings(
        labels=list(number)[len(MARKS) :],
        ranking=rows[is_item],
        item=tokens[is_item] - len(MARKS),
        level=starts_level.cumsum()[is_item],
        counts=counts,
    )
