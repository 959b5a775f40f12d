"""How to keep the rows of a log that were skipped for an empty cell."""

from seqsel.tables.advice import Offer
from seqsel.tables.infer.logs.names import VISITS, Match, could_be_keys, naming_of
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.options import NONE
from seqsel.tables.plan import ReadPlan
from seqsel.tables.reading import Reading, with_no


def advise_on_skipped_rows(reading: Reading) -> None:
    skipped = reading.account.skipped
    if with_no("user") in skipped:
        reading.advise(with_no("user"), [other_user(reading.plan)], "fill in their users")
    if with_no("item") in skipped:
        reading.advise(with_no("item"), remedy="to keep such rows, fill in their items")
    if with_no("time") in skipped:
        remedy = "fill in their times, if the file's order is not that of the events"
        reading.advise(with_no("time"), [{"time": NONE}], remedy)


def other_user(plan: ReadPlan) -> Offer:
    """A session or an invoice can stand in for a user who is not known."""
    sample = plan.sample
    taken = {column.position for column in plan.columns.values()}
    for position in range(sample.width):
        column = Profile(sample, position)
        naming = naming_of(column, "user")
        is_named = column.subject in VISITS or (naming and naming.match != Match.ONE_WORD)
        if position not in taken and is_named and could_be_keys(column) and all(column.cells):
            return {"user": sample.key(position)}
    return {"user": None}
