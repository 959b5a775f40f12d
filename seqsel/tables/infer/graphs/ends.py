"""Which two columns are an edge's source and target, and which of them comes first."""

from collections.abc import Iterator

from seqsel.base.errors import counted, listed, quoted
from seqsel.tables.advice import Doubt, Offer
from seqsel.tables.infer.graphs.contests import ask_about_winners, doubt_winners
from seqsel.tables.infer.graphs.ends_by_names import ends_by_both_names, named_ends
from seqsel.tables.infer.graphs.ends_by_values import ends_by_values
from seqsel.tables.infer.graphs.middles import unread_middles
from seqsel.tables.infer.graphs.names import ENDS, OTHER_END, topic_of
from seqsel.tables.infer.graphs.overlap import Pair, describes, most_overlapping, pairs_among
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Strength, Subject
from seqsel.tables.infer.vocabulary import EDGE_ROLES, end_named
from seqsel.tables.options import GraphOptions
from seqsel.tables.plan import Column

# `task,after` may list what comes after the task, or what the task comes after.
_EITHER_WAY = ("before", "after", "dependent")
_FEWEST_TELLING_VALUES = 3  # two columns of yes and no share two
_TIMES_AS_MUCH = 3


def decide_ends(planner: Planner, options: GraphOptions, free: list[Profile]) -> None:
    """`free` are the columns that may be ends, beside any that the user has named."""
    stated = {end: planner.profile_of(end) for end in ENDS if end in planner.columns}
    named = list(ends_by_both_names(free, stated))
    if not named:
        ask_about_winners(planner, options)
    candidates = named or _by_one_name(planner, options, free, stated)
    if not candidates:
        candidates = list(ends_by_values(planner, options, free, stated))
    if not stated:
        candidates = _weighed_by_overlap(candidates, free)
    ends = planner.decide(_subject(planner), candidates)
    if ends is None:
        raise planner.question(_unclear_ends(planner))
    for end, column in zip(ENDS, ends, strict=True):
        planner.assign(end, Column(column.position))
        if column.is_list and end not in stated and not named:
            cause = f"the {end} {quoted(column.filled[0])} is a list"
            raise planner.question(Doubt(cause, remedy="write a row for each edge"))
    doubt_winners(planner, options, ends)
    if planner.sample.names and not stated and not options.undirected:
        _decide_direction(planner, ends)


def _by_one_name(
    planner: Planner, options: GraphOptions, free: list[Profile], stated: dict[str, Profile]
) -> list[Candidate[Pair]]:
    """One end by its name, and the other by its values: `course,prerequisite`."""
    candidates = []
    for end, column in named_ends(free):
        if end in stated:
            continue
        others = [other for other in free if other is not column]
        if stated:
            pair = Pair(**stated, **{end: column})
            found = [Candidate(pair, Strength.LIKELY, "its name")]
        else:
            found = list(ends_by_values(planner, options, others, {end: column}))
        for candidate in found:
            trust = _trust_in_name(column, getattr(candidate.value, OTHER_END[end]), free)
            reason = f"the name {quoted(column.name)}"
            candidates.append(Candidate(candidate.value, min(trust, candidate.strength), reason))
    is_only_hints = all(candidate.strength < Strength.LIKELY for candidate in candidates)
    if stated and is_only_hints:
        return []  # the stated end's values say more than a word does
    return candidates


def _trust_in_name(column: Profile, other_end: Profile, free: list[Profile]) -> Strength:
    """`next` says enough, as does `next_page` beside `page`. `Parent Category` alone does not."""
    is_usual = any(column.plain in EDGE_ROLES[end] for end in ENDS)
    if is_usual or topic_of(column.name) in ((), topic_of(other_end.name)):
        return Strength.LIKELY
    if sum(other.is_number == column.is_number for other in free) <= 2:
        return Strength.POSSIBLE  # no other columns could be the ends, so it only orders them
    return Strength.HINT


def _weighed_by_overlap(
    candidates: list[Candidate[Pair]], free: list[Profile]
) -> list[Candidate[Pair]]:
    """Names may mislead: `Sender,Receiver,Topic,Parent Topic` can be a graph of people."""
    if not candidates or not free[0].name:
        return candidates
    best = max(candidates, key=lambda candidate: candidate.strength)
    if [column.name.casefold() for column in best.value] == list(ENDS):
        return [best]
    proposed = [set(candidate.value) for candidate in candidates]
    others = [pair for pair in pairs_among(free, {}) if set(pair) not in proposed]
    most = max(candidate.value.overlap for candidate in candidates)
    better = [pair for pair in most_overlapping(others) if pair.overlap > 2 * most]
    if best.strength <= Strength.POSSIBLE:
        hints = [Candidate(pair, Strength.HINT, "their shared values") for pair in better]
        return hints or candidates
    return [*candidates, *_rivals_by_overlap(best, better)]


def _rivals_by_overlap(best: Candidate[Pair], better: list[Pair]) -> Iterator[Candidate[Pair]]:
    """In `payer,payee,origin,destination`, the first two share values and the others few."""
    for pair in better:
        is_telling = pair.shared >= _FEWEST_TELLING_VALUES and not pair.source.is_like_rating
        if is_telling and pair.overlap > _TIMES_AS_MUCH * best.value.overlap:
            yield Candidate(pair, Strength(best.strength - 1), "their shared values")


def _subject(planner: Planner) -> Subject[Pair]:
    sample = planner.sample

    def shown(pair: Pair) -> str:
        source, target = (sample.called(column.position) for column in pair)
        return f"from {source} to {target}"

    def offer(pair: Pair) -> Offer:
        return {end: sample.key(column.position) for end, column in zip(ENDS, pair, strict=True)}

    def differs(chosen: Pair, other: Pair) -> str | None:
        return None if _says_no_more(other, chosen) else "is possible too"

    return Subject("an edge", shown, offer, differs, remedy="name other columns")


def _says_no_more(other: Pair, chosen: Pair) -> bool:
    """Whether `other` only tells of plainly named ends, as `origin_city` does of `origin`."""
    is_plain = not any(topic_of(column.name) for column in chosen)
    is_named = all(end_named(column.name) for column in other)
    return is_plain and is_named and set(other).isdisjoint(chosen) and describes(other, chosen)


def _unclear_ends(planner: Planner) -> Doubt:
    sample = planner.sample
    found = listed(sample.names, 12) if sample.names else counted(sample.width, "column")
    offers: list[Offer] = [{"source": None, "target": None}]
    later_columns = map(planner.profile, range(1, min(sample.width, 9)))
    if sample.width > 3 and all(column.is_number for column in later_columns):
        offers.append({"layout": "matrix"})
    if unread_middles(sample, planner.columns):
        offers.append({"source": None, "target": None, "via": None})
    remedy = "give the separator, if there should be more columns" if sample.width < 2 else ""
    return Doubt(f"cannot tell the source and target among {found}", tuple(offers), remedy)


def _decide_direction(planner: Planner, ends: Pair) -> None:
    if not _could_run_backward(ends):
        return
    sample = planner.sample
    subject = Subject[Pair](
        name="the source",
        shown=lambda pair: sample.called(pair.source.position),
        offer=_subject(planner).offer,
        differs=lambda chosen, other: "could as well come first",
    )
    forward = Candidate(ends, Strength.LIKELY, "the names leave the direction open")
    backward = Candidate(Pair(ends.target, ends.source), Strength.POSSIBLE, forward.reason)
    planner.decide(subject, [forward, backward])


def _could_run_backward(ends: Pair) -> bool:
    """`foo,bar` and `task,after` could. `node_a,node_b` and `course,prerequisite` could not."""
    source, target = ends
    if (source.plain, target.plain) == ("tail", "head"):
        return target.position < source.position  # knowledge graphs run from head to tail
    named = [
        column
        for end, column in zip(ENDS, ends, strict=True)
        if end_named(column.name) or column.plain in EDGE_ROLES[end] or column.says(["winner"])
    ]
    if named:
        return len(named) == 1 and named[0].says(_EITHER_WAY)
    is_numbered = source.words[:-1] == target.words[:-1] and all(
        len("".join(column.words[-1:])) <= 1 for column in ends
    )
    return not is_numbered
