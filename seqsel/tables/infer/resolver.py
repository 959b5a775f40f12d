"""The one place where candidates become a choice, a warning or a question.

A rule is a named function that yields candidates, and whose docstring gives an example. The
strongest candidate wins, and then:

    the winner                                   outcome
    was stated by the user                       it is taken
    rests on a hint, or has an equal rival       a question
    is only possible, or has a rival that        a warning
      is at most one step weaker
    otherwise                                    it is taken

A rival is another candidate under which the table would read differently.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Generic, NamedTuple, TypeVar

from seqsel.tables.advice import Doubt, Offer

Value = TypeVar("Value", bound=Hashable)


class Strength(IntEnum):
    HINT = 1  # never enough to act on, such as one word of a longer name
    POSSIBLE = 2  # the best guess, if there is no better
    LIKELY = 3  # as in a usual order of columns, or an unusual name with the right values
    SURE = 4  # a usual name with the right values, or what the format itself says
    STATED = 5  # by an option


@dataclass(frozen=True)
class Candidate(Generic[Value]):
    value: Value
    strength: Strength
    reason: str  # why, for `inspect`: "its name", "the only column left"
    preference: int = 0  # among equally strong candidates, the lowest wins


@dataclass(frozen=True)
class Subject(Generic[Value]):
    """What is being decided, and how to speak of its candidates."""

    name: str  # "the user", "the separator"
    shown: Callable[[Value], str]
    offer: Callable[[Value], Offer | None]  # the options that state a value, if there are any
    # How the table would read under the second value and not the first, in words that follow its
    # name ("gives another order"); or None if it would read the same.
    differs: Callable[[Value, Value], str | None] = lambda chosen, other: "could be too"
    remedy: str = ""  # in words, where there is no option


class Resolution(NamedTuple, Generic[Value]):
    winner: Candidate[Value] | None  # None if there is no candidate, or a question
    doubt: Doubt | None = None
    is_question: bool = False


def resolve(subject: Subject[Value], candidates: Iterable[Candidate[Value]]) -> Resolution[Value]:
    ranked = _ranked(candidates)
    if not ranked:
        return Resolution(None)
    winner, *others = ranked
    if winner.strength == Strength.STATED:
        return Resolution(winner)
    rivals = {
        other: difference
        for other in others
        if other.strength >= winner.strength - 1
        and (difference := subject.differs(winner.value, other.value))
    }
    has_equal = any(_rank(rival) == _rank(winner) for rival in rivals)
    if has_equal or winner.strength == Strength.HINT:
        return Resolution(None, _question(subject, [winner, *rivals]), is_question=True)
    if rivals or winner.strength == Strength.POSSIBLE:
        return Resolution(winner, _warning(subject, winner, rivals))
    return Resolution(winner)


def _rank(candidate: Candidate[Value]) -> tuple[int, int]:
    return -candidate.strength, candidate.preference


def _ranked(candidates: Iterable[Candidate[Value]]) -> list[Candidate[Value]]:
    """The best first. A value that several rules propose counts once, at its best."""
    best: dict[Value, Candidate[Value]] = {}
    for candidate in sorted(candidates, key=_rank):
        best.setdefault(candidate.value, candidate)
    return list(best.values())


def _question(subject: Subject[Value], candidates: list[Candidate[Value]]) -> Doubt:
    shown = " or ".join(subject.shown(candidate.value) for candidate in candidates[:6])
    cause = f"cannot tell whether {subject.name} is {shown}"
    return Doubt(cause, _offers(subject, candidates), subject.remedy)


def _warning(
    subject: Subject[Value], winner: Candidate[Value], rivals: dict[Candidate[Value], str]
) -> Doubt:
    cause = f"{subject.name} is taken to be {subject.shown(winner.value)}"
    if rivals:
        rival, difference = next(iter(rivals.items()))
        cause += f", but {subject.shown(rival.value)} {difference}"
    else:
        cause += f" ({winner.reason})"
    return Doubt(cause, _offers(subject, [winner, *rivals]), subject.remedy)


def _offers(subject: Subject[Value], candidates: list[Candidate[Value]]) -> tuple[Offer, ...]:
    offers = (subject.offer(candidate.value) for candidate in candidates)
    return tuple(offer for offer in offers if offer)
