"""What orders a user's events. A name only proposes: the values have to order each user's rows."""

from collections.abc import Iterator

from seqsel.tables.advice import Offer
from seqsel.tables.infer.logs.names import MEASURES, naming_of
from seqsel.tables.infer.logs.orderings import Ordering
from seqsel.tables.infer.logs.time_columns import UNFAMILIAR, TimeColumns, is_familiar, name_rank
from seqsel.tables.infer.resolver import Candidate, Strength, Subject
from seqsel.tables.options import NONE
from seqsel.tables.sample import Sample

Candidates = Iterator[Candidate[Ordering]]

_MANY_TIES = 0.2
_RIVAL = UNFAMILIAR + 1  # as a preference: it loses to any name


def time_subject(sample: Sample) -> Subject[Ordering]:
    def shown(ordering: Ordering) -> str:
        return " then ".join(map(sample.called, ordering.positions)) or "the order of the rows"

    def offer(ordering: Ordering) -> Offer:
        keys = [sample.key(position) for position in ordering.positions] or [NONE]
        return {"time": keys if len(keys) > 1 else keys[0]}

    def differs(chosen: Ordering, other: Ordering) -> str | None:
        if chosen.contradicts(other):
            return "gives another order"
        return "gives its ties another order" if chosen.is_overturned_by(other) else None

    return Subject("the time", shown, offer, differs)


def time_candidates(columns: TimeColumns, has_header: bool) -> list[Candidate[Ordering]]:
    """The first rule that proposes anything leads, and the others then look for its rivals."""
    leading = (
        list(moments_that_move(columns))
        or list(last_number(columns, has_header))
        or list(moment_that_stands_still(columns))
        or list(counters(columns))
        or [Candidate(columns.rows.file_order(), Strength.LIKELY, "no column holds times")]
    )
    return [*leading, *ranks(columns, leading[0])]


def moments_that_move(columns: TimeColumns) -> Candidates:
    """`created_at` above dates that differ within a user. A second such date is its rival."""
    moving = [moment for moment in columns.moments if moment.resolution]
    if not moving:
        return
    named = min(moving, key=lambda m: (name_rank(m), not m.parts[0].is_date, -m.resolution))
    agreeing = [moment for moment in moving if not moment.contradicts(named)]
    finest = max([named, *agreeing], key=lambda moment: moment.resolution)
    best = _with_time_of_day(finest, columns)
    if is_familiar(named):
        yield Candidate(best, Strength.SURE, "its name and its values")
    elif len(moving) == len(agreeing) and columns.belongs_to_item(best):
        reason = "though it is the same wherever an item occurs, so it may be the item's own date"
        yield Candidate(best, Strength.POSSIBLE, reason)
        yield Candidate(columns.rows.file_order(), Strength.HINT, "no other column holds times")
        return
    else:
        yield Candidate(best, Strength.LIKELY, "it holds dates or epoch times")
    for moment in moving:
        if moment not in agreeing and _could_date_events(moment, named, columns):
            yield Candidate(moment, Strength.LIKELY, "it holds times too")
    yield from counters_beside_moment(best, columns)


def counters_beside_moment(moment: Ordering, columns: TimeColumns) -> Candidates:
    """`time` above 300 and 20 beside `date`; or `step`, which would order a day's events."""
    for counter in filter(is_familiar, columns.counters):
        if counter.parts[0] in moment.parts:
            continue
        if name_rank(counter) < name_rank(moment):
            yield Candidate(counter, Strength.LIKELY, "its name", _RIVAL)
        elif moment.resolution < 1 - _MANY_TIES:
            yield Candidate(moment.then(counter), Strength.LIKELY, "it breaks ties", _RIVAL)


def last_number(columns: TimeColumns, has_header: bool) -> Candidates:
    """With no header, 3 in `ann,tent,4.5,3`. Among more columns than that, it is only a hint."""
    if has_header or columns.moments:
        return
    numbers = [column for column in columns.free if column.is_number or column.is_clock]
    if len(columns.free) > 2:
        for column in reversed(numbers):
            yield Candidate(columns.rows.ordering(column), Strength.HINT, "it holds numbers")
        yield Candidate(columns.rows.file_order(), Strength.HINT, "no column holds dates")
    elif numbers:
        strength = Strength.LIKELY if numbers[-1] is columns.free[-1] else Strength.POSSIBLE
        yield Candidate(columns.rows.ordering(numbers[-1]), strength, "the last column of numbers")


def moment_that_stands_still(columns: TimeColumns) -> Candidates:
    """`date` then `step`, where each sampled session lies within a day. A later one may not."""
    familiar = [moment for moment in columns.moments if is_familiar(moment)]
    within = list(counters(columns))
    if familiar:
        day = min(familiar, key=name_rank)
        for counter in within:
            if counter.value.resolution:
                joined = day.then(counter.value)
                yield Candidate(joined, counter.strength, counter.reason, counter.preference)
        if not any(counter.value.resolution for counter in within):
            yield Candidate(day, Strength.SURE, "its name and its values")
    elif len(columns.moments) == 1 and not within:
        yield Candidate(columns.moments[0], Strength.LIKELY, "it holds dates or epoch times")


def counters(columns: TimeColumns) -> Candidates:
    """`position`, `step`, or plain numbers called `time`."""
    named = sorted(filter(is_familiar, columns.counters), key=name_rank)
    moving = [counter for counter in columns.counters if counter.resolution]
    named_moving = [counter for counter in named if counter.resolution]
    if without_ties := [counter for counter in named if counter.resolution == 1]:
        for place, counter in enumerate(without_ties):
            yield Candidate(counter, Strength.SURE, "its name and its values", place)
    elif any(one.contradicts(other) for one in moving for other in moving):
        yield from counters_that_disagree(moving, columns)
    elif named_moving or (named and not moving):
        yield Candidate((named_moving or named)[0], Strength.SURE, "its name")
    elif moving:
        yield from unfamiliar_counter(max(moving, key=lambda c: c.resolution), columns)


def counters_that_disagree(moving: list[Ordering], columns: TimeColumns) -> Candidates:
    """`order_id`, `order_number` and `add_to_cart_order`. Each comes with what breaks its ties."""
    tie_breakers = {}
    for counter in moving:
        finer = [other for other in moving if counter.then(other).resolution == 1]
        if counter.resolution < 1 and finer:
            tie_breakers[counter] = finer[0]
    for counter in moving:
        starts_again = not columns.rows.never_repeats(counter.parts[0])
        if counter in tie_breakers:
            yield Candidate(counter.then(tie_breakers[counter]), Strength.HINT, "its name")
        elif not (starts_again and counter in tie_breakers.values()):
            yield Candidate(counter, Strength.HINT, "its name")
    yield Candidate(columns.rows.file_order(), Strength.HINT, "the columns disagree")


def unfamiliar_counter(counter: Ordering, columns: TimeColumns) -> Candidates:
    """`order_id` or `visit_week`. An id may happen to rise with time, but need not."""
    file_order = columns.rows.file_order()
    has_usual_name = name_rank(counter) < UNFAMILIAR
    if not counter.reorders_file:
        if has_usual_name:
            yield Candidate(counter, Strength.LIKELY, "it rises with each user's rows")
    elif has_usual_name or counter.resolution == 1:
        yield Candidate(counter, Strength.LIKELY, "its name, though it may not follow time")
        yield Candidate(file_order, Strength.POSSIBLE, "no column holds times")
    else:
        yield Candidate(file_order, Strength.LIKELY, "no column holds times")
        yield Candidate(counter, Strength.POSSIBLE, "one word of its name")


def ranks(columns: TimeColumns, leader: Candidate[Ordering]) -> Candidates:
    """2, 1, 3 for one user and 3, 1, 2 for the next. It is never taken unasked, but is a rival."""
    strength = Strength(max(leader.strength - 1, Strength.HINT))
    for rank in columns.ranks:
        if rank.parts[0] not in leader.value.parts and leader.strength > Strength.HINT:
            yield Candidate(rank, strength, "it numbers each user's rows", _RIVAL)


def _with_time_of_day(moment: Ordering, columns: TimeColumns) -> Ordering:
    """Plain numbers with a more telling name than the date's, such as `time`, break its ties."""
    for counter in filter(is_familiar, columns.counters):
        is_more_telling = name_rank(counter) < name_rank(moment)
        if is_more_telling and moment.resolution < 1 and not counter.contradicts(moment):
            return moment.then(counter)
    return moment


def _could_date_events(moment: Ordering, chosen: Ordering, columns: TimeColumns) -> bool:
    """Long numbers under another name may be anything, and an item may have a date of its own."""
    if is_familiar(moment):
        return True
    column = moment.parts[0]
    if columns.belongs_to_item(moment) and not columns.belongs_to_item(chosen):
        return False
    if column.is_date:
        return True
    if column.says(MEASURES) or naming_of(column, "item") or naming_of(column, "user"):
        return False
    has_no_better = not (is_familiar(chosen) or chosen.parts[0].is_date)
    return has_no_better or column.says(["time", "timestamp", "ts", "date", "at", "epoch"])
