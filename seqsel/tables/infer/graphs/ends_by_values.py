"""Rules for the ends that no name gives: the columns' order, and the values that they share."""

from collections.abc import Iterator

from seqsel.tables.infer.graphs.names import ENDS, is_named_like_weight, topic_of
from seqsel.tables.infer.graphs.overlap import Pair, most_overlapping, pairs_among
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Strength
from seqsel.tables.infer.vocabulary import EDGE_ROLES
from seqsel.tables.options import GraphOptions

_SHARED_VALUES = "their shared values"
_MOST_SPARE_COLUMNS = 2  # a weight and a time
# Numbers count as shared only if chance is a poor explanation.
_TELLING_OVERLAP = 0.3
_TIMES_AS_MUCH = 3


def ends_by_values(
    planner: Planner, options: GraphOptions, free: list[Profile], known: dict[str, Profile]
) -> Iterator[Candidate[Pair]]:
    """Candidates for the ends that are not `known`."""
    has_header = planner.sample.names is not None
    if not has_header and _starts_with_row_numbers(free):
        free = free[1:]
    unweighted = [column for column in free if not is_named_like_weight(column)]
    pairs = pairs_among(unweighted, known)
    if has_header and known and (only := list(only_partner(pairs, *known.values()))):
        yield from only
    elif first := _first_columns(planner, options, free, known):
        yield from usual_order(first, [pair for pair in pairs if pair != first])
    else:
        yield from shared_values(pairs)


def only_partner(pairs: list[Pair], known: Profile) -> Iterator[Candidate[Pair]]:
    """In `course,teacher,prerequisite`, only the courses are ever prerequisites."""
    alike = [pair for pair in pairs if pair.source.is_number == pair.target.is_number]
    sharing = [pair for pair in alike if pair.shared]
    twins = [
        pair
        for pair in sharing or alike
        if topic_of(known.name) and topic_of(pair.source.name) == topic_of(pair.target.name)
    ]
    for group, reason in ((sharing, _SHARED_VALUES), (alike, "the only one left"), (twins, "name")):
        if len(group) == 1:
            yield Candidate(group[0], Strength.LIKELY, reason)
            return


def usual_order(first: Pair, others: list[Pair]) -> Iterator[Candidate[Pair]]:
    """The ends come first, as in `a b 5`, unless the values say otherwise, as in `a likes b`."""
    words = [pair for pair in others if pair.is_text and pair.overlap >= first.overlap]
    if not first.shared and (sharing := most_overlapping(words)):
        for pair in sharing:
            yield Candidate(pair, Strength.POSSIBLE, _SHARED_VALUES)
        return
    if not first.shared:
        words = [pair for pair in words if pair.source is first.source]
    # With no shared values to go by, a relation still has fewer values than an end.
    could_be_relation = not first.shared and any(
        len(first.target.values) < len(pair.target.values) for pair in words
    )
    strength = Strength.HINT if could_be_relation else Strength.LIKELY
    yield Candidate(first, strength, "the usual order of columns")
    for pair in [*words, *(pair for pair in others if _shares_far_more_numbers(pair, first))]:
        yield Candidate(pair, min(strength, Strength.POSSIBLE), _SHARED_VALUES)


def shared_values(pairs: list[Pair]) -> Iterator[Candidate[Pair]]:
    """Among `payer,payee,bank,branch`, the first two hold the same people."""
    best = most_overlapping(pairs)
    is_like_matrix = len(best) > 2 and not best[0].is_text
    if not is_like_matrix:
        for pair in best:
            yield Candidate(pair, Strength.HINT, _SHARED_VALUES)


def is_row_numbers(column: Profile) -> bool:
    count = len(column.cells)
    return any(column.cells == [str(first + row) for row in range(count)] for first in (0, 1))


def _starts_with_row_numbers(free: list[Profile]) -> bool:
    """As pandas writes a weighted edge list without its header."""
    return len(free) == 4 and is_row_numbers(free[0]) and not free[3].is_moment


def _shares_far_more_numbers(pair: Pair, first: Pair) -> bool:
    if pair.is_text or pair.overlap < max(_TELLING_OVERLAP, _TIMES_AS_MUCH * first.overlap):
        return False
    is_mixed = first.source.is_number != first.target.is_number
    return is_mixed or not (pair.source.is_like_rating or pair.target.is_like_rating)


def _first_columns(
    planner: Planner, options: GraphOptions, free: list[Profile], known: dict[str, Profile]
) -> Pair | None:
    """The first free columns as the missing ends, if those after them can be accounted for."""
    has_header = planner.sample.names is not None
    weights = [column for column in free if column.plain in EDGE_ROLES["weight"]]
    if weights:
        named_weight = min(weights, key=lambda column: EDGE_ROLES["weight"].index(column.plain))
        free = [column for column in free if column is not named_weight]
    missing = [end for end in ENDS if end not in known]
    if not len(missing) <= len(free) <= len(missing) + _MOST_SPARE_COLUMNS:
        return None
    spare = [column for column in free[len(missing) :] if not column.is_moment]
    has_unexplained_text = has_header and any(not column.is_number for column in spare)
    if has_unexplained_text and not free[-1].is_moment:
        return None
    room_for_weights = 0 if weights else 1
    could_be_weights = [column for column in spare if column.is_number or not has_header]
    if options.weight is None and len(could_be_weights) > room_for_weights:
        return None
    return Pair(**known, **dict(zip(missing, free, strict=False)))
