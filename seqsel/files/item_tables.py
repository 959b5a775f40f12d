"""Tables with one value for each item: costs, titles, and a place in an order."""

from collections.abc import Collection
from typing import Any

from seqsel.base.bundled import PathLike
from seqsel.base.errors import RowError, quoted
from seqsel.tables.infer.vocabulary import COST_ROLES, TITLE_ROLES, Roles
from seqsel.tables.previous.gathering import NUMBER, TEXT
from seqsel.tables.previous.opening import open_table
from seqsel.tables.previous.table import Hints, Table
from seqsel.tables.sources.decoding import utf8_lines
from seqsel.tables.sources.streams import read_source

TITLE_FILES = ("movies.csv", "movies.dat", "u.item")


def read_costs(
    path: PathLike, items: Collection[str] = (), encoding: str | None = None
) -> dict[str, float]:
    """`items` are the ids that the table should be about."""
    table = _open(path, Hints(COST_ROLES, encoding=encoding), items)
    if "cost" not in table.columns:
        free = table.unassigned()
        candidates = free if len(free) == 1 else [at for at in free if table.is_numeric(at)]
        if len(candidates) == 1:
            table.columns["cost"] = candidates[0]
    _read(table, "cost", NUMBER)
    costs = table.numbers("cost").tolist()
    with table.locating():
        for row, cost in enumerate(costs):
            if not 0 <= cost < float("inf"):
                raise RowError([row], f"the cost is {cost}; it must be finite and not negative")
    return _by_item(table, "cost", costs)


def read_titles(
    path: PathLike, items: Collection[str] = (), encoding: str | None = None
) -> dict[str, str]:
    table = _open(path, Hints(TITLE_ROLES, members=TITLE_FILES, encoding=encoding), items)
    if "title" not in table.columns:
        free = sorted(table.unassigned(), key=lambda at: table.is_numeric(at))
        table.columns |= {"title": free[0]} if free else {}
    _read(table, "title", TEXT)
    return _by_item(table, "title", table.texts("title"))


def read_order(path: PathLike) -> list[str]:
    """An id on each line."""
    data, _ = utf8_lines(read_source(path))
    return [line.strip() for line in data.decode().split("\n") if line.strip()]


def _open(path: PathLike, hints: Hints, items: Collection[str]) -> Table:
    table = open_table(path, hints)
    find_item_column(table, hints.roles, set(items))
    return table


def find_item_column(table: Table, roles: Roles, known: set[str]) -> None:
    """It is the one whose values are the known items, whatever its name."""
    table.find(roles)
    if _is_named_rightly(table, known):
        return
    usual = table.columns.get("item", next(iter(table.unassigned()), 0))
    shared = [len(known.intersection(table.sample(at))) for at in range(table.width)]
    # A column of small numbers meets numbered items by chance, so it has to be far better.
    best = max(
        range(table.width),
        key=lambda at: shared[at] * (2 if at == usual else 1) + (at == usual) / 2,
    )
    table.columns = {role: at for role, at in table.columns.items() if at != best} | {"item": best}


def _is_named_rightly(table: Table, known: set[str]) -> bool:
    """Items may recur in a list, as in a log.

    Numbered users would then meet more known ids than the items do.
    """
    if table.names is None or "item" not in table.columns:
        return False
    values = set(table.filled(table.columns["item"]))
    return len(values & known) > max(1, len(values) / 2)


def _read(table: Table, role: str, kind: str) -> None:
    if len(table.columns) < 2:
        raise table.fail(
            f"cannot tell the item and {role} columns; give the file the header item,{role}"
        )
    table.read({"item": TEXT, role: kind})


def _by_item(table: Table, role: str, values: list[Any]) -> dict[str, Any]:
    items, first_row = table.ids("item"), dict[int, int]()
    with table.locating():
        for row, item in enumerate(items.codes.tolist()):
            if values[first_row.setdefault(item, row)] != values[row]:
                raise RowError(
                    [first_row[item], row],
                    f"{quoted(items.labels[item])} has two {role}s; keep one",
                )
    table.report()
    return {items.labels[item]: values[row] for item, row in first_row.items()}
