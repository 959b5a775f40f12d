"""What stands above the edges in a Matrix Market, KONECT or plain file: symmetry, and a line of sizes."""

import re
from typing import NamedTuple

from seqsel.tables.previous.delimited import TextTable
from seqsel.tables.previous.table import Table


class Banner(NamedTuple):
    symmetric: bool = False
    entries: int | None = None  # how many rows the file says that it has


def read_banner(table: Table) -> Banner:
    """Also takes a line of sizes off the table's rows."""
    if not isinstance(table, TextTable) or table.names:
        return Banner()
    first, rows = "".join(table.comments[:1]).casefold(), table.layout.sample
    sizes = rows[0].cells[: rows[0].filled()]
    are_sizes = len(rows) > 1 and all(size.isdecimal() and len(size) < 20 for size in sizes)
    if re.match(r"%+\s*matrixmarket", first):
        if "coordinate" not in first or re.search("skew|complex|hermitian", first) or not are_sizes:
            raise table.fail(
                "only Matrix Market files of real coordinates are read; write a row for each edge"
            )
        table.skip_first_row()
        return Banner("symmetric" in first, int(sizes[-1]))
    if are_sizes and len(sizes) == 2 < table.width and table.layout.separator == " ":
        table.skip_first_row()
        table.decisions.append("skipped a line of sizes")
        return Banner(entries=int(sizes[-1]))
    return Banner(symmetric=bool(re.match(r"%\s*sym\s", first)))


def could_be_sizes(table: Table, rows: int, items: int) -> bool:
    """Whether the first of `rows` edges could instead count the items and the other rows."""
    if not isinstance(table, TextTable) or table.names or table.comments or rows < 3:
        return False
    first = table.layout.sample[0].cells[: table.width]
    if not all(cell.isdecimal() and len(cell) < 20 for cell in first):
        return False
    *sides, entries = map(int, first)
    return entries == rows - 1 and len(set(sides)) == 1 and sides[0] >= items - 2
