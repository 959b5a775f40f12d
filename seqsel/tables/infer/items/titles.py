"""The plan for a table of item,title."""

from collections.abc import Iterator, Set

from seqsel.tables.advice import Doubt
from seqsel.tables.infer.items.item_column import assign_item
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Strength, Subject
from seqsel.tables.infer.vocabulary import TITLE_ROLES
from seqsel.tables.plan import Column, ReadPlan
from seqsel.tables.sample import Sample

_NAMES = TITLE_ROLES["title"]


def plan_titles(sample: Sample, known: Set[str]) -> ReadPlan:
    planner = Planner(sample)
    assign_item(planner, TITLE_ROLES["item"], known)
    free = planner.free()
    # Titles change no pick, so another column of text is no rival.
    subject = Subject[int]("the title", sample.called, lambda at: None, lambda chosen, other: None)
    position = planner.decide(subject, [*by_usual_name(free), *the_first_text(free)])
    if position is None:
        cause = "cannot tell the item and title columns"
        raise planner.question(Doubt(cause, remedy="give the file the header item,title"))
    planner.assign("title", Column(position))
    return planner.freeze()


def by_usual_name(free: list[Profile]) -> Iterator[Candidate[int]]:
    """`name` in `id,name,url`, and `track_name` in `track_id,genre,track_name`."""
    for column in free:
        if column.plain in _NAMES:
            yield Candidate(column.position, Strength.SURE, "its name", _NAMES.index(column.plain))
        elif column.says(["title", "name"]) and not column.is_number:
            yield Candidate(column.position, Strength.LIKELY, "a word of its name", preference=-1)


def the_first_text(free: list[Profile]) -> Iterator[Candidate[int]]:
    """The second column of `1::Toy Story::Comedy`. Numbers and addresses come last."""
    for column in free:
        is_address = any("://" in cell for cell in column.filled[:1])
        preference = 1 if column.is_number or is_address else 0
        yield Candidate(column.position, Strength.LIKELY, "the first column of text", preference)
