"""A list of lists in a cell: `[["tent", "pegs"], ["stove"]]` is two baskets."""

import re

from seqsel.tables.values.lists import bracketed

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_INNER_LIST = re.compile(rf"[\s,]*+([\[{{](?:{_QUOTED}|[^\[\]{{}}])*+[\]}}])\s*+")


def baskets_of(cell: str) -> list[list[str]] | None:
    """In a flat list, each member is a basket of its own. None for what is neither kind."""
    if (members := bracketed(cell)) is not None:
        return [[member] for member in members]
    if cell[:1] + cell[-1:] not in ("[]", "{}"):
        return None
    baskets = []
    at, end = 1, len(cell) - 1
    while at < end:
        inner = _INNER_LIST.match(cell, at, end)
        if inner is None or (basket := bracketed(inner[1])) is None:
            return None
        baskets.append(basket)
        at = inner.end()
    return baskets
