"""The ids in a cell of needs, and what is odd about those that are not known."""

import re
from collections.abc import Collection, Iterator, Set

from seqsel.base.errors import counted, quoted
from seqsel.tables.advice import Doubt
from seqsel.tables.values.lists import bracketed, split_at

_NOTHING = ("none", "-", "–", "—", "na", "n/a", "nan", "null")
_LIST_MARKS = "\n;|,"  # the least likely inside an id first
_AND = re.compile(r"(?i)(?:^|\s)and\s|[&+]")
_OR = re.compile(r"(?i)(?:^|\s)or\s")
_SPACE = re.compile(r"\s")
_WORD = re.compile(r"[^\W_]+")
_MOST_WORDS_SEARCHED = 100
_MOST_WORDS_IN_AN_ID = 12
_IF_ONE_ID = "if it is one id, give it a row of its own"


def members_of(cell: str, known: Set[str]) -> list[str]:
    """The ids in a cell. A known id stays whole, whatever marks it holds."""
    if cell in known:
        return [cell]
    if not cell or cell.casefold() in _NOTHING:
        return []
    parts = bracketed(cell)
    if parts is None:
        parts = split_at(_mark_in(cell))(cell) or []
    return [member for part in parts if part for member in _joined_ids(part, known)]


def offers_a_choice(member: str, known: Set[str]) -> bool:
    """`a or b`, where one of them is a known id."""
    choices = _OR.split(member)
    if member in known or len(choices) == 1:
        return False
    return not known.isdisjoint(choice.strip(" ()") for choice in choices)


def lists_of_unknown_ids(cells: Collection[str], known: Set[str]) -> Iterator[Doubt]:
    """`Ethics, Advanced`, if neither it nor its parts are known."""
    for cell in cells:
        is_cut_at_commas = cell not in known and _mark_in(cell) == "," and bracketed(cell) is None
        if is_cut_at_commas and known.isdisjoint(members_of(cell, known)):
            yield Doubt(f"{quoted(cell)} is read as a list", remedy=_IF_ONE_ID)
            return


def unknown_ids_holding_known(unknown: Collection[str], known: Set[str]) -> Iterator[Doubt]:
    """`Prerequisite: BIO 101`, `BIO 101/BIO 102` and `bio101`, where `BIO 101` is known."""
    if not unknown:
        return
    by_letters = {"".join(_words(label)): label for label in sorted(known, reverse=True)}
    found = [(label, inside) for label in unknown if (inside := _id_inside(label, by_letters))]
    if not found:
        return
    label, inside = found[0]
    cause = f"{quoted(label)} is taken as a new id, though it holds the known id {quoted(inside)}"
    if len(found) > 1:
        cause += f" (and {counted(len(found) - 1, 'more need')} like it)"
    yield Doubt(cause, remedy=f"write only ids, as a;b, or, {_IF_ONE_ID}")


def items_that_are_lists(items: Collection[str], known: Set[str]) -> Iterator[Doubt]:
    """`c;d` in the column of items, where both are known."""
    for item in items:
        members = members_of(item, known)
        if members and members != [item] and known >= set(members):
            cause = (
                f"the item {quoted(item)} is taken as a new id, though it holds the known id "
                f"{quoted(members[0])}"
            )
            yield Doubt(cause, remedy="give each item a row of its own, under its known id")
            return


def _mark_in(cell: str) -> str:
    return next((mark for mark in _LIST_MARKS if mark in cell), _LIST_MARKS[0])


def _joined_ids(text: str, known: Set[str]) -> list[str]:
    """Words and spaces part ids only if those are known, since ids hold them too."""
    if text in known:
        return [text]
    if re.fullmatch(r"\d+\.0", text):  # how pandas writes whole numbers in a column with a gap
        return [text.removesuffix(".0")]
    for joint in (_AND, _SPACE):
        parts = [part.strip() for part in joint.split(text) if part.strip()]
        if known >= set(parts):
            return parts
    return [text]


def _words(text: str) -> list[str]:
    return _WORD.findall(text.casefold())


def _id_inside(text: str, by_letters: dict[str, str]) -> str | None:
    """The longest known id that is a run of the text's words, whatever stands between them."""
    words = _words(text)[:_MOST_WORDS_SEARCHED]
    for length in range(min(len(words), _MOST_WORDS_IN_AN_ID), 0, -1):
        for start in range(len(words) - length + 1):
            if label := by_letters.get("".join(words[start : start + length])):
                return label
    return None
