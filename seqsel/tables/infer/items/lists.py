"""The plan for a table of which only the column of items is read, such as what is in stock."""

from collections.abc import Iterator, Set

from seqsel.base.errors import quoted
from seqsel.tables.advice import Doubt
from seqsel.tables.infer.items.item_column import assign_item
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.vocabulary import COST_ROLES, Roles
from seqsel.tables.plan import Column, ReadPlan
from seqsel.tables.sample import Sample

_STOCK_WORDS = (
    "stock",
    "instock",
    "available",
    "availability",
    "quantity",
    "qty",
    "inventory",
    "active",
)
_NONE_LEFT = ("0", "0.0", "false", "no", "n", "out", "out of stock", "sold out")

LIST_ROLES: Roles = {
    "item": [*COST_ROLES["item"], "title"],
    "stock": [*_STOCK_WORDS, *COST_ROLES["cost"]],
}


def plan_list(sample: Sample, known: Set[str]) -> ReadPlan:
    planner = Planner(sample)
    assign_item(planner, LIST_ROLES["item"], known)
    if not planner.columns:  # the table is nothing but an index
        planner.assign("item", Column(0))
    for doubt in rows_out_of_stock(planner.free()):
        planner.doubt(doubt)
    return planner.freeze()


def rows_out_of_stock(unread: list[Profile]) -> Iterator[Doubt]:
    """The row `tent,no` under `item,in_stock`."""
    for column in unread:
        none_left = [cell for cell in column.filled if cell.casefold() in _NONE_LEFT]
        if none_left and column.says(_STOCK_WORDS):
            cause = f"every row counts, even where {quoted(column.name)} is {quoted(none_left[0])}"
            yield Doubt(cause, remedy="take such rows out")
