"""A graph as a square table: the cell in row i and column j is the weight of i before j."""

import re

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.errors import InputError, RowError, counted, listed
from seqsel.tables.previous.edge_columns import GraphOptions
from seqsel.tables.previous.gathering import NUMBER, TEXT
from seqsel.tables.previous.table import SAMPLE_ROWS, Table
from seqsel.tables.values.ids import label_of


def is_matrix(table: Table, options: GraphOptions) -> bool:
    if options.layout or options.chosen():
        return options.layout == "matrix"
    # pandas labels three edges 0, 1, 2 on both sides too.
    is_numbered = table.names == ["", "0", "1", "2"]
    if _label_column(table) is not None and not is_numbered:
        return True
    if _is_nearly_labelled(table):
        remedy = f"label both sides alike, with no totals or remarks, or add {table.option('layout', 'edges')}"
        raise table.fail(f"this looks like a matrix, but its rows and columns differ; {remedy}")
    places = range(is_numbered, table.width)
    if (
        (table.names and not is_numbered)
        or len(places) < 3
        or len(table.sample(0)) != min(len(places), SAMPLE_ROWS)
    ):
        return False
    cells = [table.sample(at)[:9] for at in places[:9]]
    if not all(table.is_numeric(at) for at in places[:9]):
        return False
    # Three weighted edges between numbered items are square too, so there it takes a second sign.
    has_fractions = any(re.search(r"[.,]\d*[1-9]", cell) for column in cells[:2] for cell in column)
    diagonal, is_symmetric = (
        {cells[at][at] for at in range(3)},
        cells == [list(row) for row in zip(*cells, strict=True)],
    )
    if (
        len(places) > 4
        or has_fractions
        or is_symmetric
        or len(diagonal) == 1
        or (len(places) == 4 and "0" in cells[3])
    ):
        remedy = f"add {table.option('layout', 'matrix')} or {table.option('layout', 'edges')}"
        raise table.fail(f"this could be a matrix or a list of edges; {remedy}")
    return False


def read_matrix(table: Table) -> tuple[list[str], Ints, Ints, Floats, Ints]:
    """The labels, and each edge's tail, head, weight and row. An empty cell or a 0 is no edge."""
    label_at = _label_column(table)
    if label_at is None and table.width == len(table.sample(0)) + 1:
        label_at = 0
    places = [at for at in range(table.width) if at != label_at]
    table.columns = {f"weight in {table.called(at)}": at for at in places}
    roles = list(table.columns)
    table.columns |= {} if label_at is None else {"item": label_at}
    table.read(dict.fromkeys(roles, NUMBER) | {"item": TEXT})
    cells = np.column_stack([table.numbers(role, empty="0") for role in roles])
    if len(cells) != len(places):
        raise InputError(
            f"{table.name}: {counted(len(cells), 'row')} of {len(places):,} weights is no square matrix"
        )
    heads = [table.names[at] for at in places] if table.names else None
    tails = heads if label_at is None else table.texts("item")
    labels = heads or tails or [label_of(number) for number in range(len(cells))]
    number = {label: item for item, label in enumerate(labels)}
    if strangers := [label for label in tails or labels if label not in number]:
        raise InputError(
            f"{table.name}: the rows {listed(strangers)} have no column; label both sides alike"
        )
    with table.locating():
        if len(set(tails or labels)) < len(cells):
            raise RowError([0], "two rows or columns of the matrix have the same label")
    rows, columns = cells.nonzero()
    table.columns = {}
    table.decisions.append(
        "a matrix, each row before its columns" + ", with items from 0" * (not tails)
    )
    tail_of_row = np.array([number[label] for label in tails or labels], np.int32)
    return labels, tail_of_row[rows], columns, cells[rows, columns], rows


def _label_column(table: Table) -> int | None:
    """The column whose cells are the other columns' names. A frame's index stands last."""
    for at in (0, table.width - 1) if table.names and table.width > 2 else ():
        others, labels = (
            {name for place, name in enumerate(table.names or []) if place != at},
            table.sample(at),
        )
        if set(labels) <= others and len(set(labels)) == min(len(others), SAMPLE_ROWS):
            return at if table.is_numeric(1) or not table.filled(1) else None
    return None


def _is_nearly_labelled(table: Table) -> bool:
    """Whether most cells of a column of words name columns of numbers. Numbers would do so by chance."""
    names = {name.casefold() for at, name in enumerate(table.names or []) if table.is_numeric(at)}
    for at in {0, table.width - 1} if len(names) > 1 else ():
        labels = [label.casefold() for label in table.sample(at)]
        if not table.is_numeric(at) and len(names.intersection(labels)) > max(1, len(labels) / 2):
            return True
    return False
