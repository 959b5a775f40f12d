"""Whether a table lists edges or is a matrix, and where a matrix has its labels."""

import re
from collections.abc import Iterator

from seqsel.tables.advice import Doubt
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.resolver import Candidate, Strength, Subject
from seqsel.tables.options import GraphOptions
from seqsel.tables.sample import SAMPLE_ROWS, Sample
from seqsel.tables.values.numbers import looks_like_number

EDGES = "edges"
MATRIX = "matrix"

_CORNER = 9  # so many rows and columns show whether a table holds only numbers
_CELLS_JUDGED = 50
_LAYOUT = Subject[str](
    name="the layout",
    shown={EDGES: "a list of edges", MATRIX: "a matrix"}.__getitem__,
    offer=lambda layout: {"layout": layout},
)


def decide_layout(planner: Planner, options: GraphOptions) -> str:
    sample = planner.sample
    if options.layout:
        candidates = [Candidate(options.layout, Strength.STATED, "the option")]
    elif options.named_columns() or sample.kind == "graph" or sample.declared_rows is not None:
        return EDGES
    else:
        candidates = [*labelled_matrix(sample), *size_then_matrix(sample)]
        if not candidates and _is_nearly_labelled(sample):
            raise planner.question(_sides_differ())
        candidates = candidates or list(square_of_numbers(sample))
    return planner.decide(_LAYOUT, candidates) or EDGES


def labelled_matrix(sample: Sample) -> Iterator[Candidate[str]]:
    """`,a,b,c` over `a,0,5,1`."""
    if label_column(sample) is not None and not _is_numbered_by_pandas(sample):
        yield Candidate(MATRIX, Strength.SURE, "its rows and columns have the same labels")


def size_then_matrix(sample: Sample) -> Iterator[Candidate[str]]:
    """LOLIB's form: `3`, and then nine numbers on any number of lines."""
    size = sample.declared_size
    if size is None or not _holds_numbers(sample, range(sample.width)):
        return
    numbers = sum(sample.row_lengths)
    is_cut_off = len(sample.row_lengths) >= SAMPLE_ROWS and sample.width > 4
    if numbers == size * size or (is_cut_off and numbers < size * size) or sample.width == size > 4:
        yield Candidate(MATRIX, Strength.HINT, "a size, and its square of numbers")
        if sample.width <= 3 and len(set(sample.row_lengths)) == 1:
            yield Candidate(EDGES, Strength.HINT, "a count, and rows as short as edges")


def square_of_numbers(sample: Sample) -> Iterator[Candidate[str]]:
    """`0,5,2` over `1,0,7` over `3,4,0`."""
    is_numbered = _is_numbered_by_pandas(sample)
    positions = range(1 if is_numbered else 0, sample.width)
    is_square = len(positions) >= 3 and len(sample.columns[0]) == min(len(positions), SAMPLE_ROWS)
    if (sample.names and not is_numbered) or not is_square:
        return
    corner = [sample.columns[position][:_CORNER] for position in positions[:_CORNER]]
    if _holds_numbers(sample, positions) and _is_unlike_edges(corner):
        yield Candidate(MATRIX, Strength.HINT, "a square of numbers")
        yield Candidate(EDGES, Strength.HINT, "the usual layout")


def label_column(sample: Sample) -> int | None:
    """The column whose cells are the other columns' names. A frame's index stands last.

    One side may have more labels than the other, as when some states of a chain have no way out.
    """
    if not sample.names or sample.width < 3:
        return None
    for position in (0, sample.width - 1):
        others = [at for at in range(sample.width) if at != position]
        heads = {sample.names[at] for at in others}
        tails = set(sample.columns[position])
        if tails <= heads and len(tails) == min(len(heads), SAMPLE_ROWS):
            return position if _is_numeric(sample, 1) or not sample.filled(1) else None
        is_one_within_other = tails < heads or heads < tails
        if is_one_within_other and _could_be_oblong(sample, position, others):
            return position
    return None


def _could_be_oblong(sample: Sample, position: int, others: list[int]) -> bool:
    labels = sample.columns[position]
    if len(set(labels)) < len(labels) or (len(labels) < 2 and not sample.is_index(position)):
        return False
    # Among a few columns, numbers are labels by chance: pandas numbers both sides of any table.
    if _is_numeric(sample, position) and len(others) <= 4:
        return False
    return all(_is_numeric(sample, at) or not sample.filled(at) for at in others)


def _is_numbered_by_pandas(sample: Sample) -> bool:
    """It labels three weighted edges 0, 1, 2 on both sides too."""
    return sample.names == ["", "0", "1", "2"]


def _is_unlike_edges(columns: list[list[str]]) -> bool:
    """Three weighted edges between numbered items are square too, so it takes a second sign."""
    ends = [*columns[0], *columns[1]]
    has_fractional_ends = any(re.search(r"[.,]\d*[1-9]", cell) for cell in ends)
    is_symmetric = columns == [list(row) for row in zip(*columns, strict=True)]
    has_even_diagonal = len({columns[at][at] for at in range(3)}) == 1
    is_too_wide = len(columns) > 4 or (len(columns) == 4 and "0" in columns[3])
    return is_too_wide or has_fractional_ends or is_symmetric or has_even_diagonal


def _is_nearly_labelled(sample: Sample) -> bool:
    """Whether most cells of a column of words name columns of numbers."""
    names = sample.names or []
    heads = {name.casefold() for at, name in enumerate(names) if _is_numeric(sample, at)}
    if len(heads) < 2:
        return False
    for position in (0, sample.width - 1):
        tails = [label.casefold() for label in sample.columns[position]]
        is_mostly_shared = len(heads.intersection(tails)) > max(1, len(tails) / 2)
        if is_mostly_shared and not _is_numeric(sample, position):
            return True
    return False


def _sides_differ() -> Doubt:
    return Doubt(
        "this looks like a matrix, but its rows and columns differ",
        ({"layout": MATRIX},),
        "label both sides alike, with no totals or remarks",
    )


def _holds_numbers(sample: Sample, positions: range) -> bool:
    return all(_is_numeric(sample, position) for position in positions[:_CORNER])


def _is_numeric(sample: Sample, position: int) -> bool:
    cells = sample.filled(position)[:_CELLS_JUDGED]
    return sum(map(looks_like_number, cells)) > len(cells) / 2
