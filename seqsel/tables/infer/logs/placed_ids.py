"""The user and the item of a table with no header.

The usual order is user, item, an optional rating, and time. But a date is no id, wherever it is.
"""

from collections.abc import Iterator

from seqsel.tables.infer.logs.dependence import determines
from seqsel.tables.infer.logs.named_ids import Positions
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Strength, Subject
from seqsel.tables.options import NONE
from seqsel.tables.sample import Sample


def early_time_subject(sample: Sample) -> Subject[Positions]:
    """One column, or none."""
    return Subject(
        name="the time",
        shown=lambda at: sample.called(at[0]) if at else "the order of the rows",
        offer=lambda at: {"time": sample.key(at[0]) if at else NONE},
    )


def epoch_among_ids(planner: Planner, wanted: int) -> Iterator[Candidate[Positions]]:
    """The time in `ann 1690000002 tent`, where `wanted` ids are still to be found.

    Long numbers in an id's place are times if nothing later can be, and something later is an id.
    But if most come again, they may be ids, and the log may have no time.
    """
    free = planner.free()
    ids = _not_dates(free)
    if len(ids) <= wanted or any(column.is_moment for column in free[wanted:]):
        return
    early, following = [column for column in ids[:wanted] if column.is_epoch], ids[wanted]
    if not early or following.is_like_rating or following.is_measure:
        return
    for column in early:
        yield Candidate((column.position,), Strength.LIKELY, "it looks like seconds since 1970")
        if _recurs_like_user(column, ids[1]):
            yield Candidate((), Strength.LIKELY, "the long numbers come again, as ids do")
    if following.is_number:
        yield Candidate((ids[-1].position,), Strength.LIKELY, "the time usually comes last")


def first_id_column(planner: Planner, wanted: int) -> Iterator[Candidate[Positions]]:
    """`ann` in `2024-03-01,ann,tent`, where `wanted` ids are still to be found."""
    ids = _id_columns(planner, wanted)
    if len(ids) >= wanted:
        yield Candidate((ids[0].position,), Strength.LIKELY, "the usual order of columns")


def spare_id_column(planner: Planner, has_time: bool) -> Iterator[Candidate[Positions]]:
    """`tent` in `ann 10 tent 1690000001`, where 10 may be a session. The user must be settled."""
    free, ids = planner.free(), _id_columns(planner, 1)
    if not ids:
        return
    first, *others = ids
    has_time = has_time or any(column.is_moment for column in free if column is not first)
    # Once a date or a measure has been passed over, the usual order says nothing.
    is_usual_order = first is free[0] and not _follows_time(planner, first)
    for column in others:
        could_be_time = column.is_moment or (column.is_number and not has_time)
        if could_be_time or column.is_like_rating or column.is_constant:
            continue
        if not is_usual_order and 2 * len(column.values) >= len(first.values):
            yield Candidate((column.position,), Strength.LIKELY, "it holds ids too")
        elif len(column.values) >= len(first.values):
            yield Candidate((column.position,), Strength.POSSIBLE, "it holds as many ids")


def _recurs_like_user(column: Profile, second: Profile) -> bool:
    """Times come again too, but as whole days, or as one user's basket."""
    recurs = 2 * len(column.values) <= len(column.filled)
    are_days = all(len(cell) == len("20240301") or cell.endswith("00") for cell in column.values)
    return recurs and not are_days and not determines(column.cells, second.cells)


def _follows_time(planner: Planner, column: Profile) -> bool:
    return "time" in planner.columns and planner.columns["time"].position < column.position


def _id_columns(planner: Planner, wanted: int) -> list[Profile]:
    ids = _not_dates(planner.free())
    whole = [column for column in ids if not column.is_measure]
    return whole if len(whole) >= wanted else ids


def _not_dates(columns: list[Profile]) -> list[Profile]:
    return [column for column in columns if not (column.is_date or column.is_clock)]
