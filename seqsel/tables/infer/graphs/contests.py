"""Tables of contests, whose rows do not all run one way: a further column says who won."""

from itertools import combinations

from seqsel.base.errors import quoted
from seqsel.tables.advice import Doubt
from seqsel.tables.infer.graphs.overlap import Pair
from seqsel.tables.infer.planner import Planner
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.vocabulary import words_of
from seqsel.tables.options import GraphOptions

_MOST_COLUMNS_COMPARED = 16
_MOST_OUTCOMES = 8  # either side, and some words for a tie
_REMEDY = (
    "a row must run from winner to loser, so write the winner as the source and the loser as "
    "the target, and leave out ties"
)


def ask_about_winners(planner: Planner, options: GraphOptions) -> None:
    """For a table whose names do not give the ends."""
    if options.undirected:
        return
    columns = _columns(planner)
    for sides in (Pair(*two) for two in combinations(columns, 2)):
        for column in columns:
            if column not in sides and _says_who_won(column, sides):
                raise planner.question(_doubt(column, sides))


def doubt_winners(planner: Planner, options: GraphOptions, ends: Pair) -> None:
    """For ends that have been settled."""
    if options.undirected or ends.source.subject == "winner":
        return
    for column in _columns(planner):
        is_telling = _names_a_side(column, ends) or column.says(["winner", "won"])
        if column not in ends and is_telling and _says_who_won(column, ends):
            planner.doubt(_doubt(column, ends))
            return


def _says_who_won(column: Profile, sides: Pair) -> bool:
    return _names_a_side(column, sides) or _repeats_a_side(column, sides)


def _names_a_side(column: Profile, sides: Pair) -> bool:
    """`left,right,winner` over `tea,coffee,left`; or `team_a,team_b,winner` over `x,y,B`."""
    if column.is_number and not column.says(["winner", "won"]):
        return False
    could_label_a_matrix = column.position == 0 and sides.source.is_number and not column.name
    if could_label_a_matrix or len(column.values) > _MOST_OUTCOMES:
        return False
    first, second = map(_spellings, sides)
    cells = [cell.casefold() for cell in column.filled]
    counts = [sum(cell in names for cell in cells) for names in (first - second, second - first)]
    items = {*sides.source.cells[1:], *sides.target.cells[1:]}
    are_items = not column.is_number and not column.values.isdisjoint(items)
    return all(counts) and sum(counts) >= len(cells) / 3 and not are_items


def _repeats_a_side(column: Profile, sides: Pair) -> bool:
    """`home,away,winner` over `Ajax,Inter,Inter`."""
    is_last = column.position > max(side.position for side in sides)
    could_be_chance = column.is_number and not column.says(["winner", "won"])
    if not column.name or not is_last or could_be_chance:
        return False
    if column.values.isdisjoint(sides.source.values):
        return False
    rows = list(zip(column.cells, sides.source.cells, sides.target.cells, strict=True))
    firsts = sum(cell == first != second for cell, first, second in rows)
    seconds = sum(cell == second != first for cell, first, second in rows)
    others = column.values & (sides.source.values | sides.target.values)
    strays = sum(cell in others and cell not in pair for cell, *pair in rows)
    return bool(firsts and seconds) and not strays and firsts + seconds >= len(rows) / 2


def _spellings(side: Profile) -> set[str]:
    """A side's name, whole or by its first or last word. It may have been taken for a row."""
    name = _title(side)
    words = words_of(name)
    return {name.casefold(), *words[:1], *words[-1:]}


def _title(column: Profile) -> str:
    return column.name or column.cells[0]


def _columns(planner: Planner) -> list[Profile]:
    positions = range(min(planner.sample.width, _MOST_COLUMNS_COMPARED))
    return [column for column in map(planner.profile, positions) if column.values]


def _doubt(column: Profile, sides: Pair) -> Doubt:
    winner, first, second = (quoted(_title(one)) for one in (column, *sides))
    cause = f"the rows do not all run one way, since {winner} chooses between {first} and {second}"
    return Doubt(cause, remedy=_REMEDY)
