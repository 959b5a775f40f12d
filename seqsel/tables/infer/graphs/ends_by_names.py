"""Rules that find both ends of an edge by their columns' names."""

from collections.abc import Iterator

from seqsel.tables.infer.graphs.names import ENDS, topic_of
from seqsel.tables.infer.graphs.overlap import Pair, could_be_end
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Strength
from seqsel.tables.infer.vocabulary import EDGE_ROLES, end_named


def ends_by_both_names(
    free: list[Profile], stated: dict[str, Profile]
) -> Iterator[Candidate[Pair]]:
    if len(stated) == len(ENDS):
        yield Candidate(Pair(**stated), Strength.STATED, "the options")
        return
    columns = {end: [stated[end]] if end in stated else free for end in ENDS}
    found = [*usual_names(free, stated), *twin_names(columns), *winner_and_loser(columns)]
    if stated:
        found = sorted(found, key=lambda candidate: -candidate.strength)[:1]
    yield from found or opposite_words(columns)


def usual_names(free: list[Profile], stated: dict[str, Profile]) -> Iterator[Candidate[Pair]]:
    """`from,to`. A second usual name for an end is a rival, if its values fit as well."""
    sources, targets = (
        [stated[end]] if end in stated else _with_usual_name(end, free) for end in ENDS
    )
    if not sources or not targets:
        return
    best = Pair(sources[0], targets[0])
    yield Candidate(best, Strength.SURE, "their names")
    for pair in (Pair(source, target) for source in sources for target in targets):
        is_other_name = [column.plain for column in pair] != [column.plain for column in best]
        if is_other_name and pair.shared and pair.overlap >= best.overlap:
            yield Candidate(pair, Strength.LIKELY, "their names")


def twin_names(columns: dict[str, list[Profile]]) -> Iterator[Candidate[Pair]]:
    """`from_city_id,to_city_id`. Beside `from_city_name,to_city_name`, they are the safer key."""
    twins = []
    for pair in _worded_pairs(columns):
        source_words, target_words = (end_named(column.name) or ("", ()) for column in pair)
        if source_words[1] == target_words[1]:
            twins.append(pair)
    # Twins about different things, such as cities and countries, are equally good.
    safest: dict[str, Pair] = {}
    for pair in sorted(twins, key=lambda pair: pair.source.form):
        safest.setdefault(pair.source.subject if topic_of(pair.source.name) else "", pair)
    for subject, pair in safest.items():
        yield Candidate(
            pair, Strength.LIKELY, "their matching names", preference=int(bool(subject))
        )


def winner_and_loser(columns: dict[str, list[Profile]]) -> Iterator[Candidate[Pair]]:
    """`winner_id,loser_id`: whoever won comes first."""
    winners = [column for column in columns["source"] if column.subject == "winner"]
    losers = [column for column in columns["target"] if column.subject == "loser"]
    if winners and losers:
        pair = Pair(*(min(side, key=lambda column: column.form) for side in (winners, losers)))
        yield Candidate(pair, Strength.LIKELY, "their names")


def opposite_words(columns: dict[str, list[Profile]]) -> Iterator[Candidate[Pair]]:
    """`from_page,next_article`, if they are the only such names and their values agree."""
    pairs = _worded_pairs(columns)
    if len(pairs) != 1:
        return
    (pair,) = pairs
    alike = {
        column
        for end in ENDS
        for column in columns[end]
        if could_be_end(column) and column.is_number == pair.source.is_number
    }
    is_plain = not any(topic_of(column.name) for column in pair)
    if pair.shared or is_plain or alike <= set(pair):
        yield Candidate(pair, Strength.LIKELY, "their names")


def named_ends(free: list[Profile]) -> Iterator[tuple[str, Profile]]:
    """Each column whose name speaks of an end, with that end."""
    for end in ENDS:
        for column in _with_usual_name(end, free)[:1] or _with_word(end, free):
            yield end, column


def _worded_pairs(columns: dict[str, list[Profile]]) -> list[Pair]:
    sources, targets = (_with_word(end, columns[end]) for end in ENDS)
    return [Pair(source, target) for source in sources for target in targets]


def _with_word(end: str, columns: list[Profile]) -> list[Profile]:
    return [
        column
        for column in columns
        if (named := end_named(column.name)) and named[0] == end and _could_hold_items(column)
    ]


def _could_hold_items(column: Profile) -> bool:
    is_empty_so_far = not column.values and not topic_of(column.name)
    return could_be_end(column) or is_empty_so_far


def _with_usual_name(end: str, free: list[Profile]) -> list[Profile]:
    """The most telling name first. Between `source` and `source id`, the id is the safer key."""
    usual = EDGE_ROLES[end]
    has_others = sum(not column.is_date for column in free) > 1
    found = [
        column
        for column in free
        if column.plain in usual and not (column.is_date and has_others)  # a trip's `start`
    ]
    return sorted(found, key=lambda column: (usual.index(column.plain), not column.is_named_id))
