"""Whether a log has a row per event, or a line per user: `user item item ...`."""

from collections.abc import Iterator

from seqsel.tables.infer.logs.lists import holds_lists
from seqsel.tables.infer.logs.names import Match, naming_of
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Strength, Subject
from seqsel.tables.options import NONE, LogOptions
from seqsel.tables.sample import Sample
from seqsel.tables.values.lists import usual_separator

TABLE = "table"
SEQUENCES = "sequences"
ARROWS = (">", "->", "→", "≻")  # between the items of a ranking or a path
_COLUMNS_JUDGED = 8

LAYOUT = Subject[str](
    name="the layout",
    shown={TABLE: "a row per event", SEQUENCES: "a line per user"}.__getitem__,
    offer=lambda layout: {"layout": layout},
)


def layout_candidates(planner: Planner, options: LogOptions) -> Iterator[Candidate[str]]:
    """With no candidate it is a table. So is one whose cells hold lists."""
    if options.layout == TABLE or options.named_columns() or options.times or options.where:
        return
    sample = planner.sample
    first = [planner.profile(at) for at in range(min(sample.width, _COLUMNS_JUDGED))]
    if any(map(holds_lists, first)):
        return
    if options.layout == SEQUENCES:
        yield from stated_sequences(sample, first, options)
    elif sample.names:
        yield from rows_longer_than_header(sample, first)
    elif options.user != NONE:
        yield from first_cells_all_differ(sample, first)


def lines_have_users(sample: Sample, options: LogOptions) -> bool:
    """Rankings such as `ash > oak > elm` have none."""
    return options.user != NONE and sample.separator not in ARROWS


def stated_sequences(
    sample: Sample, first: list[Profile], options: LogOptions
) -> Iterator[Candidate[str]]:
    """`--layout sequences` on `ann,tent,stove`. On `ann,tent;stove` it means a list in a cell."""
    if sample.names:
        is_wide = sample.width > 2 and not _names_user_and_item(first)
        has_cell_per_item = is_wide or _is_longer_than_header(sample)
    elif not lines_have_users(sample, options):
        has_cell_per_item = _longest_row(sample) > 1 or not usual_separator(first[0].filled)
    else:
        has_cell_per_item = _longest_row(sample) > 2
    if has_cell_per_item:
        yield Candidate(SEQUENCES, Strength.STATED, "the option")


def rows_longer_than_header(sample: Sample, first: list[Profile]) -> Iterator[Candidate[str]]:
    """`user items` above `ann tent stove lamp`."""
    if _is_longer_than_header(sample) and _all_differ(first[0]) and not _names_user_and_item(first):
        yield Candidate(SEQUENCES, Strength.LIKELY, "the rows are longer than the header")


def first_cells_all_differ(sample: Sample, first: list[Profile]) -> Iterator[Candidate[str]]:
    """`ann tent stove` and `bob lamp tent`, with no header and no column of times."""
    lengths = set(sample.row_lengths)
    # Two columns read the same either way, and a table may name a user again further down.
    is_pairs = sample.width <= 2 and lengths == {2}
    if is_pairs or not _all_differ(first[0]) or _has_times(first):
        return
    reason = "no two lines start alike"
    yield Candidate(SEQUENCES, Strength.LIKELY, reason)
    has_other_numbers = any(column.is_moment or column.is_measure for column in first)
    if len(lengths) == 1 and sample.width > 2 and has_other_numbers:
        yield Candidate(TABLE, Strength.LIKELY, "a column holds times or measures")


def _has_times(first: list[Profile]) -> bool:
    """Long numbers from the second column on are more likely the ids of items."""
    has_late_epoch = any(column.is_moment for column in first[2:]) and not first[1].is_moment
    return has_late_epoch or any(column.is_date for column in first)


def _names_user_and_item(first: list[Profile]) -> bool:
    def is_named(role: str) -> bool:
        namings = (naming_of(column, role) for column in first)
        return any(naming and naming.match == Match.WHOLE for naming in namings)

    return is_named("user") and is_named("item")


def _is_longer_than_header(sample: Sample) -> bool:
    longer = sum(length > sample.width for length in sample.row_lengths)
    return longer > len(sample.row_lengths) / 2


def _longest_row(sample: Sample) -> int:
    return max([sample.width, *sample.row_lengths])


def _all_differ(column: Profile) -> bool:
    return len(column.values) == len(column.filled)
