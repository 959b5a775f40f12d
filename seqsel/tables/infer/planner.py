"""A plan in the making: decisions go in one by one, and it is then frozen."""

from collections.abc import Callable, Iterable
from typing import Any

from seqsel.base.errors import InputError
from seqsel.tables.advice import Doubt, Question
from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.resolver import Candidate, Subject, Value, resolve
from seqsel.tables.infer.vocabulary import position_of
from seqsel.tables.options import Where, conditions_of
from seqsel.tables.plan import Column, ReadPlan
from seqsel.tables.sample import Decision, Sample


class Planner:
    """Rules read it, and only the function that plans a kind of table writes to it."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.columns: dict[str, Column] = {}
        self._profiles: dict[int, Profile] = {}
        self._decisions: list[Decision] = []
        self._notes = list(sample.notes)
        self._doubts = list(sample.doubts)

    def profile(self, position: int) -> Profile:
        if position not in self._profiles:
            self._profiles[position] = Profile(self.sample, position)
        return self._profiles[position]

    def profile_of(self, role: str) -> Profile:
        return self.profile(self.columns[role].position)

    def free(self) -> list[Profile]:
        """The columns with no role yet, but for an index or a nameless column that is empty."""
        sample = self.sample
        taken = {column.position for column in self.columns.values()}
        return [
            self.profile(position)
            for position in range(sample.width)
            if position not in taken
            and not sample.is_index(position)
            and (sample.names or sample.filled(position))
        ]

    def position_of(self, column: object) -> int:
        """Of a column that the user gave by name or number."""
        try:
            return position_of(self.sample.names or [""] * self.sample.width, column)
        except InputError as error:
            raise InputError(f"{self.sample.name}: {error}") from None

    def column_subject(
        self, role: str, differs: Callable[[int, int], str | None] | None = None
    ) -> Subject[int]:
        """Which column has a role that the option of the same name can state."""
        return Subject(
            name=f"the {role}",
            shown=self.sample.called,
            offer=lambda position: {role: self.sample.key(position)},
            differs=differs or (lambda chosen, other: "could be too"),
        )

    def decide(
        self, subject: Subject[Value], candidates: Iterable[Candidate[Value]]
    ) -> Value | None:
        """The winner, with its reason and any doubt noted; None if no rule proposes anything."""
        winner, doubt, is_question = resolve(subject, candidates)
        if doubt and is_question:
            raise self.question(doubt)
        if doubt:
            self.doubt(doubt)
        if winner is None:
            return None
        name = subject.name.removeprefix("the ")
        self._decisions.append(Decision(name, subject.shown(winner.value), winner.reason))
        return winner.value

    def assign(self, role: str, column: Column) -> None:
        for other, taken in self.columns.items():
            if taken.position == column.position and other != role:
                cause = f"{other} and {role} must be different columns"
                raise InputError(f"{self.sample.name}: {cause}")
        self.columns[role] = column

    def note(self, text: str) -> None:
        self._notes.append(text)

    def doubt(self, doubt: Doubt) -> None:
        self._doubts.append(doubt)

    def question(self, doubt: Doubt) -> Question:
        question = self.sample.question(doubt)
        question.roles = {role: column.position for role, column in self.columns.items()}
        return question

    def freeze(self, where: Where = None, **settings: Any) -> ReadPlan:
        """`settings` are other fields of the plan."""
        kept: dict[int, frozenset[str]] = {}
        for column, values in conditions_of(where):
            position = self.position_of(column)
            kept[position] = kept.get(position, frozenset()).union(values)
        return ReadPlan(
            sample=self.sample,
            columns=dict(self.columns),
            where=kept,
            decisions=(*self.sample.decisions, *self._decisions),
            notes=tuple(self._notes),
            doubts=tuple(self._doubts),
            **settings,
        )
