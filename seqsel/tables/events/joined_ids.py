"""One id from several columns: season 1 and episode 2 are `1 / 2`."""

import json
import re

import numpy as np

from seqsel.tables.values.ids import DictionaryColumn, number_by_appearance

_JOINT = " / "
# A part that is empty, or could pass for two parts or for a quoted one, goes in quotes.
_NEEDS_QUOTES = re.compile(r'^$|^"|(?:^| )/(?: |$)')
_MOST_SLOTS = 1 << 24  # for direct addressing


def joined_ids(parts: list[DictionaryColumn]) -> DictionaryColumn:
    """Different parts never give the same id."""
    joined, *others = (
        DictionaryColumn(part.codes, [_spelt(label) for label in part.labels]) for part in parts
    )
    for part in others:
        joined = _pairs(joined, part)
    return joined


def _spelt(label: str) -> str:
    return json.dumps(label, ensure_ascii=False) if _NEEDS_QUOTES.search(label) else label


def _pairs(left: DictionaryColumn, right: DictionaryColumn) -> DictionaryColumn:
    base = len(right.labels)
    keys = left.codes.astype(np.int64) * base + right.codes
    span = len(left.labels) * base
    if span <= _MOST_SLOTS:
        (codes,), used = number_by_appearance([keys], span)
    else:
        distinct, ranks = np.unique(keys, return_inverse=True)
        (codes,), used_ranks = number_by_appearance([ranks], len(distinct))
        used = distinct[used_ranks]
    labels = [left.labels[key // base] + _JOINT + right.labels[key % base] for key in used.tolist()]
    return DictionaryColumn(codes, labels)
