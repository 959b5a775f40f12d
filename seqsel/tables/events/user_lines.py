"""A line for each user, `user item item ...`, as an event for each item."""

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.csr import offsets
from seqsel.base.errors import RowError, quoted
from seqsel.tables.advice import Doubt
from seqsel.tables.infer.logs.layout import ARROWS
from seqsel.tables.infer.logs.planning import LINE
from seqsel.tables.load import Loaded
from seqsel.tables.options import NONE
from seqsel.tables.reading import Reading
from seqsel.tables.values.ids import DictionaryColumn


def split_user_lines(loaded: Loaded, has_users: bool) -> tuple[DictionaryColumn, DictionaryColumn]:
    """Each event's user and item. Without users, each line is a user of its own."""
    reading = loaded.reading
    cells, lengths = loaded.lists(LINE)
    start = offsets(lengths)
    _refuse_empty_cell(reading, cells, start)
    rows = np.flatnonzero(lengths)
    is_item = np.ones(len(cells.codes), np.bool_)
    if has_users:
        labels = _distinct_users(reading, cells.where(start[rows]), rows)
        is_item[start[rows]] = False
    else:
        labels = [str(number) for number in range(len(rows))]
    if arrows := [cells.labels.index(arrow) for arrow in ARROWS if arrow in cells.labels]:
        is_item &= ~np.isin(cells.codes, arrows)
        reading.notes.append(f"{quoted(cells.labels[arrows[0]])} only separates items")
    if not is_item.any():
        cause = "only one column; a log needs a user and an item on each line"
        raise reading.question(Doubt(f"{cause}, unless it is one person's", ({"user": NONE},)))
    owners = np.arange(len(rows), dtype=np.int32).repeat(lengths[rows])
    return DictionaryColumn(owners[is_item], labels), cells.where(is_item)


def _refuse_empty_cell(reading: Reading, cells: DictionaryColumn, start: Ints) -> None:
    if "" in cells.labels:
        place = (cells.codes == cells.labels.index("")).argmax()
        with reading.locating():
            raise RowError([int(start.searchsorted(place, "right")) - 1], "an id is empty")


def _distinct_users(reading: Reading, users: DictionaryColumn, rows: Ints) -> list[str]:
    if len(users.labels) == len(rows):
        return users.labels
    # Codes are in order of first appearance, so they count the lines until a user comes again.
    again = int((users.codes != np.arange(len(rows))).argmax())
    first = int(users.codes[again])
    cause = f"both start with the user {quoted(users.labels[first])}, so each row may be one event"
    doubt = Doubt(cause, ({"layout": "table"},), "join them")
    raise reading.question(doubt, reading.place_of([int(rows[first]), int(rows[again])]))
