"""The one door: from a path to a table of whatever kind the file is."""

from seqsel.base.bundled import PathLike
from seqsel.base.errors import InputError
from seqsel.tables.delimited import TextTable
from seqsel.tables.table import Hints, Table


class GraphDocument(InputError):
    """A graph in a format that is not a table."""

    def __init__(self, name: str, kind: str, data: bytes) -> None:
        super().__init__(f"{name}: a {kind} graph, not a table")
        self.name, self.kind, self.data = name, kind, data


def open_table(path: PathLike, hints: Hints) -> Table:
    return TextTable(path, hints)
