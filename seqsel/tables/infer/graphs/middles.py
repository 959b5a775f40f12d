"""Columns of hyperedges' middle items, which are read only if the user names them."""

from collections.abc import Mapping

from seqsel.tables.advice import Doubt
from seqsel.tables.infer.graphs.names import is_named_like_middle
from seqsel.tables.options import NONE
from seqsel.tables.plan import Column
from seqsel.tables.sample import Sample


def unread_middles(sample: Sample, columns: Mapping[str, Column]) -> Doubt | None:
    """In `source,via,target`, the rows may be hyperedges."""
    taken = {column.position for column in columns.values()}
    named = [at for at, name in enumerate(sample.names or []) if is_named_like_middle(name)]
    unread = [position for position in named if position not in taken]
    if not unread:
        return None
    read = [column.position for role, column in columns.items() if role.startswith("via")]
    cause = f"{sample.called(unread[0])} is not read; if the rows are hyperedges, it must be"
    all_middles = [sample.key(position) for position in sorted([*read, *unread])]
    return Doubt(cause, ({"via": all_middles}, {"via": NONE}))
