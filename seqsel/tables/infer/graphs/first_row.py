"""Advice on columns is safe only once it is known whether the first row is an edge."""

from seqsel.base.errors import listed
from seqsel.tables.advice import Doubt
from seqsel.tables.infer.graphs.contests import ask_about_winners
from seqsel.tables.infer.planner import Planner
from seqsel.tables.options import NONE, GraphOptions
from seqsel.tables.sample import Sample
from seqsel.tables.values.numbers import looks_like_number


def ask_about_first_row(planner: Planner, options: GraphOptions) -> None:
    """For three or more columns whose first row has no number, so is no weighted edge."""
    sample = planner.sample
    line = sample.first_place.removeprefix("line ")
    is_open = sample.names is None and options.header is None and line.isdecimal()
    if not is_open or sample.width < 3 or not _stands_apart(sample):
        return
    first = [column[0] for column in sample.columns]
    cause = f"the first row, {listed(first)}, could be a header or an edge"
    doubt = Doubt(cause, ({"header": int(line)}, {"header": NONE}))
    if options.named_columns():
        planner.doubt(doubt)
    else:
        ask_about_winners(planner, options)  # which would show it to be a header
        raise planner.question(doubt)


def _stands_apart(sample: Sample) -> bool:
    """Words above numbers, or words that never come again above rows whose values do."""
    first = [column[0] for column in sample.columns if len(column) > 1]
    if not first or not all(first) or any(map(looks_like_number, first)):
        return False
    if sum(looks_like_number(column[1]) for column in sample.columns) > 1:
        return True
    below = [cell for column in sample.columns for cell in column[1:] if cell]
    distinct = set(below)
    return distinct.isdisjoint(first) and len(distinct) < len(below)
