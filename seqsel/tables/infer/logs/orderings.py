"""The order that a column would give to each user's rows of the sample."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.errors import InputError
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.values.months import month_numbers
from seqsel.tables.values.times import sortable_times

_WHOLE_NUMBER = re.compile(r"[0-9]{1,18}")
_RANK = re.compile(r"[0-9]{1,6}(?:\.0*)?")
# If chance would have given a user the same number twice this often, never doing so is by design.
_TELLING_COLLISIONS = 10
_ENOUGH_PAIRS = 4


@dataclass(frozen=True)
class Ordering:
    """Columns to sort by in turn; none for the file's order."""

    parts: tuple[Profile, ...]
    # From each sampled row to its user's next: 1 for later, -1 for earlier, and 0 for a tie.
    steps: Ints = field(compare=False)

    @property
    def positions(self) -> list[int]:
        return [part.position for part in self.parts]

    @property
    def resolution(self) -> float:
        """The share of steps that are no tie."""
        return float(np.mean(self.steps != 0)) if len(self.steps) else 1.0

    @property
    def reorders_file(self) -> bool:
        return bool((self.steps < 0).any())

    def contradicts(self, other: "Ordering") -> bool:
        return bool((self.steps * other.steps < 0).any())

    def is_overturned_by(self, other: "Ordering") -> bool:
        """Also where only ties, which keep the file's order, would change places."""
        return self.contradicts(other) or bool((other.steps[self.steps == 0] < 0).any())

    def then(self, finer: "Ordering") -> "Ordering":
        return Ordering(self.parts + finer.parts, np.where(self.steps, self.steps, finer.steps))


class UserRows:
    """The sample's rows, grouped by user."""

    def __init__(self, users: list[str], date_order: str | None, comma_is_decimal: bool) -> None:
        self._date_order = date_order
        self._comma_is_decimal = comma_is_decimal
        groups: defaultdict[str, list[int]] = defaultdict(list)
        for row, user in enumerate(users):
            groups[user].append(row)
        self._groups = [rows for rows in groups.values() if len(rows) > 1]
        # Where no user comes twice, neighbouring rows are the best evidence there is.
        compared = self._groups or [list(range(len(users)))]
        self._earlier = np.array([row for rows in compared for row in rows[:-1]], np.int64)
        self._later = np.array([row for rows in compared for row in rows[1:]], np.int64)

    def file_order(self) -> Ordering:
        return Ordering((), np.ones(len(self._earlier), np.int64))

    def ordering(self, column: Profile) -> Ordering:
        times = self._sortable(column.filled)
        if times is None:  # if such a column is chosen, loading it names the faulty line
            moves = int(column.is_moment or column.is_list)
            return Ordering((column,), np.full(len(self._earlier), moves))
        ranks = np.full(len(column.cells), np.nan)
        ranks[[bool(cell) for cell in column.cells]] = np.unique(times, return_inverse=True)[1]
        steps = np.sign(np.nan_to_num(ranks[self._later] - ranks[self._earlier]))
        return Ordering((column,), steps.astype(np.int64))

    def never_repeats(self, column: Profile) -> bool:
        """Whether no user has the same value twice."""
        return all(len(set(cells)) == len(cells) for cells in self._cells_by_user(column))

    def numbers_each_users_rows(self, column: Profile) -> bool:
        """Whether users have 1 to n, or 0 to n - 1, in any order. The sample may cut one short."""
        if not is_whole(column) or not self.never_repeats(column):
            return False
        by_user = self._cells_by_user(column)
        # A flag or a quantity may well differ in a few pairs of rows.
        if len(by_user) < _ENOUGH_PAIRS and all(len(cells) == 2 for cells in by_user):
            return False
        numbered = []
        for cells in by_user:
            numbers = sorted(int(float(cell)) for cell in cells)
            numbered.append(numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1)
        return all(numbered[:-1] or numbered)

    def avoids_repeats(self, column: Profile) -> bool:
        """Whether users share values too often for it to be chance that none has one twice."""
        if not is_whole(column) or not self.never_repeats(column):
            return False
        equal_pairs = sum(map(_pairs, Counter(column.filled).values()))
        chance = equal_pairs / max(_pairs(len(column.filled)), 1)
        pairs_within_users = sum(_pairs(len(cells)) for cells in self._cells_by_user(column))
        return chance * pairs_within_users >= _TELLING_COLLISIONS

    def _cells_by_user(self, column: Profile) -> list[list[str]]:
        filled = ([column.cells[row] for row in rows if column.cells[row]] for rows in self._groups)
        return [cells for cells in filled if len(cells) > 1]

    def _sortable(self, cells: list[str]) -> np.ndarray | None:
        if all(map(_WHOLE_NUMBER.fullmatch, cells)):
            return np.array([int(cell) for cell in cells], np.int64)
        texts = np.array(month_numbers(cells), object)
        for date_order in (self._date_order, "dmy"):  # a later row may settle day against month
            try:
                return sortable_times(texts, date_order, self._comma_is_decimal)
            except (InputError, IndexError, ValueError):
                continue
        return None


def is_whole(column: Profile) -> bool:
    """Whether it holds only small whole numbers, as ranks are."""
    return bool(column.values) and all(map(_RANK.fullmatch, column.values))


def _pairs(count: int) -> int:
    return count * (count - 1) // 2
