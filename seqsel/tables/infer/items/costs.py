"""The plan for a table of item,cost."""

from collections.abc import Iterator, Set

from seqsel.tables.advice import Doubt, Offer
from seqsel.tables.infer.items.item_column import assign_item
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Strength
from seqsel.tables.infer.vocabulary import COST_ROLES
from seqsel.tables.plan import Column, Kind, ReadPlan
from seqsel.tables.sample import Sample

_NAMES = COST_ROLES["cost"]
_VAGUE_NAMES = ("length", "weight", "value")


def plan_costs(sample: Sample, known: Set[str], stated: str | None = None) -> ReadPlan:
    """`stated` is the cost's column, if the user gave it."""
    planner = Planner(sample)
    if stated is None:
        assign_item(planner, COST_ROLES["item"], known)
        _assign_cost(planner, _candidates(planner.free()))
    else:
        _assign_cost(planner, [Candidate(planner.position_of(stated), Strength.STATED, "as given")])
        assign_item(planner, COST_ROLES["item"], known)
    if len(planner.columns) < 2:
        offers: list[Offer] = [{"cost": sample.key(free.position)} for free in planner.free()]
        cause = "cannot tell the item and cost columns"
        raise planner.question(Doubt(cause, tuple(offers), "give the file the header item,cost"))
    return planner.freeze()


def _assign_cost(planner: Planner, candidates: list[Candidate[int]]) -> None:
    def differs(chosen: int, other: int) -> str | None:
        taken, rival = planner.profile(chosen), planner.profile(other)
        is_called_cost = taken.plain == "cost" != rival.plain
        if is_called_cost or rival.cells == taken.cells or not rival.is_number:
            return None
        return "could be too"

    position = planner.decide(planner.column_subject("cost", differs), candidates)
    if position is not None:
        planner.assign("cost", Column(position, Kind.NUMBER))


def _candidates(free: list[Profile]) -> list[Candidate[int]]:
    numbers = [column for column in free if column.is_number]
    amounts = [column for column in numbers if not column.is_named_id]
    named = list(by_usual_name(free))
    return [
        *named,
        *([] if named else the_only_one_left(free, amounts)),
        *by_vague_name(amounts),
        *by_word_of_name(amounts),
        *any_numbers(amounts or numbers),
    ]


def by_usual_name(free: list[Profile]) -> Iterator[Candidate[int]]:
    """`price` in `sku,price,stock`."""
    for column in free:
        if column.plain in _NAMES and column.plain not in _VAGUE_NAMES:
            yield Candidate(
                column.position, Strength.LIKELY, "its name", _NAMES.index(column.plain)
            )


def the_only_one_left(free: list[Profile], amounts: list[Profile]) -> Iterator[Candidate[int]]:
    """`effort` in `dish,effort`, and in `dish,note,effort`."""
    if len(free) == 1:
        yield Candidate(free[0].position, Strength.LIKELY, "the only column left")
    elif len(amounts) == 1:
        yield Candidate(amounts[0].position, Strength.LIKELY, "the only column of amounts")


def by_vague_name(amounts: list[Profile]) -> Iterator[Candidate[int]]:
    """`weight` in `item,weight,stock`."""
    for column in amounts:
        if column.plain in _VAGUE_NAMES:
            yield Candidate(
                column.position, Strength.POSSIBLE, "its name", _NAMES.index(column.plain)
            )


def by_word_of_name(amounts: list[Profile]) -> Iterator[Candidate[int]]:
    """`unitPrice` in `productID,unitPrice,unitsInStock`. It comes after any whole name."""
    for column in amounts:
        if column.says(set(_NAMES).difference(_VAGUE_NAMES)):
            yield Candidate(column.position, Strength.POSSIBLE, "a word of its name", len(_NAMES))


def any_numbers(numbers: list[Profile]) -> Iterator[Candidate[int]]:
    """Both `effort` and `stock` in `dish,effort,stock`."""
    for column in numbers:
        yield Candidate(column.position, Strength.HINT, "its numbers")
