"""The plan for a result CSV, whose columns seqsel itself has named."""

from collections.abc import Iterator, Mapping

from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Strength, Subject
from seqsel.tables.infer.vocabulary import plain_name
from seqsel.tables.plan import Column, Kind, ReadPlan
from seqsel.tables.sample import Sample


def plan_result(sample: Sample, kinds: Mapping[str, Kind]) -> ReadPlan:
    """`kinds` has every column that a result may have. The plan has those that this one has."""
    planner = Planner(sample)
    for name, kind in kinds.items():
        subject = Subject[int](
            f"the {name}",
            lambda position: f"column {position + 1}",
            lambda position: None,
            remedy="rename one",
        )
        position = planner.decide(subject, by_name(planner.free(), name))
        if position is not None:
            planner.assign(name, Column(position, kind))
    return planner.freeze()


def by_name(free: list[Profile], name: str) -> Iterator[Candidate[int]]:
    """`out_degree`, or `Out Degree` as a spreadsheet's user may retype it."""
    columns = [column for column in free if column.plain == plain_name(name)]
    exact = [column for column in columns if column.name == name]
    for column in exact or columns:
        yield Candidate(column.position, Strength.SURE, "its name")
