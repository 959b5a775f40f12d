"""The one door: from a path to a table of whatever kind the file is."""

from seqsel.base.bundled import PathLike
from seqsel.tables.delimited import TextTable
from seqsel.tables.table import Hints, Table


def open_table(path: PathLike, hints: Hints) -> Table:
    return TextTable(path, hints)
