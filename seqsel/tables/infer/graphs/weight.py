"""Which column holds the edges' weights, if any does."""

from collections.abc import Iterator

from seqsel.base.errors import listed, quoted
from seqsel.tables.advice import Doubt, Offer
from seqsel.tables.infer.graphs.ends_by_values import is_row_numbers
from seqsel.tables.infer.graphs.names import (
    ENDS,
    TIME_AND_PLACE_WORDS,
    WEIGHT_WORDS,
    is_named_like_middle,
    is_named_like_weight,
)
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Strength, Subject
from seqsel.tables.infer.vocabulary import EDGE_ROLES, end_named
from seqsel.tables.options import NONE
from seqsel.tables.plan import Column, Kind

_NEVER_WEIGHTS = ("id", "key", "label", "timeset", "version", "revision", *TIME_AND_PLACE_WORDS)
_LESS_IS_BETTER = ["cost", "distance", "dist", "length", "duration", "rank", "penalty"]
_MOST_KINDS = 6

# A column, or none: then every weight is 1.
Weight = Profile | str


def decide_weight(planner: Planner, free: list[Profile]) -> None:
    if planner.sample.names:
        candidates = [*usual_name(free), *named_numbers(free)]
    else:
        candidates = list(after_the_ends(planner, free))
    candidates += no_weight(candidates)
    weight = planner.decide(_subject(planner), candidates)
    if isinstance(weight, Profile):
        planner.assign("weight", Column(weight.position, Kind.NUMBER))


def usual_name(free: list[Profile]) -> Iterator[Candidate[Weight]]:
    """`weight`, or else `value` or `score`."""
    usual = EDGE_ROLES["weight"]
    named = [column for column in free if column.plain in usual]
    named.sort(key=lambda column: usual.index(column.plain))
    for place, column in enumerate(named):
        if place == 0 or column.is_number:
            yield Candidate(column, Strength.SURE, "its name", preference=place - len(named))


def named_numbers(free: list[Profile]) -> Iterator[Candidate[Weight]]:
    """`trip_count` surely, and `seats` for want of another. `year` and `edge_id` never."""
    for column in free:
        if not column.is_number or column.says(_NEVER_WEIGHTS):
            continue
        if is_named_like_weight(column):
            yield Candidate(column, Strength.SURE, "its name")
        elif column.says(WEIGHT_WORDS) or not _tells_of_an_item(column, free):
            yield _by_values(column, "a column of numbers")


def after_the_ends(planner: Planner, free: list[Profile]) -> Iterator[Candidate[Weight]]:
    """Without a header, as in `a b 5`."""
    last_end = max(planner.columns[end].position for end in ENDS)
    columns = [
        column
        for column in free
        if not column.is_date
        and (column.position > last_end or (column.is_number and not is_row_numbers(column)))
    ]
    if not columns:
        return
    first, *others = columns
    if not first.is_number:
        cause = f"the weight {quoted(first.filled[0])} is not a number"
        numbers = [planner.sample.key(column.position) for column in others if column.is_number]
        raise planner.question(Doubt(cause, tuple({"weight": key} for key in [*numbers, NONE])))
    yield _by_values(first, "the usual order of columns")
    for column in others:
        if column.is_number and not column.is_epoch:
            strength = Strength.HINT if first.is_epoch else Strength.POSSIBLE
            yield Candidate(column, strength, "a column of numbers")


def no_weight(candidates: list[Candidate[Weight]]) -> list[Candidate[Weight]]:
    """Numbers may be no weights at all: times, distances, or one of several unfamiliar kinds."""
    columns = {one.value for one in candidates if isinstance(one.value, Profile)}
    strongest = max((candidate.strength for candidate in candidates), default=Strength.SURE)
    if strongest == Strength.HINT:
        return [Candidate(NONE, Strength.HINT, "no column is sure")]
    likely = [candidate for candidate in candidates if candidate.strength == Strength.LIKELY]
    is_unsure = len(likely) > 1 or any(column.says(_LESS_IS_BETTER) for column in columns)
    if strongest == Strength.LIKELY and is_unsure:
        return [Candidate(NONE, Strength.POSSIBLE, "no column is sure")]
    return []


def ask_about_mixed_kinds(planner: Planner, free: list[Profile]) -> None:
    """A graph database's export lists edges of several kinds, of which only some have weights."""
    weight = planner.profile_of("weight")
    source, target = (planner.profile_of(end).cells for end in ENDS)
    edges = [row for row in range(len(source)) if source[row] and target[row]]
    bare = [row for row in edges if not weight.cells[row]]
    if not bare or len(bare) == len(edges):
        return
    for column in free:
        weighted_kinds = dict.fromkeys(column.cells[row] for row in edges if weight.cells[row])
        bare_kinds = dict.fromkeys(column.cells[row] for row in bare)
        is_kind = not column.is_number and len(column.values) <= min(_MOST_KINDS, len(edges) - 1)
        if is_kind and all(weighted_kinds) and weighted_kinds.keys().isdisjoint(bare_kinds):
            called, key = (
                planner.sample.called(column.position),
                planner.sample.key(column.position),
            )
            cause = f"the weight is empty wherever {called} is {listed(list(bare_kinds))}"
            offer: Offer = {"where": [f"{key}={kind}" for kind in weighted_kinds]}
            raise planner.question(Doubt(cause, (offer,), "fill in those weights"))


def _by_values(column: Profile, reason: str) -> Candidate[Weight]:
    return Candidate(column, Strength.HINT if column.is_epoch else Strength.LIKELY, reason)


def _tells_of_an_item(column: Profile, free: list[Profile]) -> bool:
    """As `via` does, or `from_floor` beside `to_floor`."""
    if is_named_like_middle(column.name):
        return True
    named = end_named(column.name)
    others = (end_named(other.name) for other in free)
    return named is not None and any(
        other and other[0] != named[0] and other[1] == named[1] for other in others
    )


def _subject(planner: Planner) -> Subject[Weight]:
    sample = planner.sample

    def shown(weight: Weight) -> str:
        if not isinstance(weight, Profile):
            return "1 for every edge"
        could_be_times = weight.is_epoch and not is_named_like_weight(weight)
        called = sample.called(weight.position)
        return f"{called} (which could hold times)" if could_be_times else called

    def offer(weight: Weight) -> Offer:
        return {"weight": sample.key(weight.position) if isinstance(weight, Profile) else NONE}

    return Subject("the weight", shown, offer, _differs)


def _differs(chosen: Weight, other: Weight) -> str | None:
    if not isinstance(chosen, Profile) or not isinstance(other, Profile):
        return "may suit better: a weight is worth, so more is better"
    if chosen.plain in ("weight", "weights", "edgeweight") or chosen.cells == other.cells:
        return None
    return "could be too"
