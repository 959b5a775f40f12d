"""Ids that suggest a misread: pieces of JSON, lists, and two spellings of one id."""

import re
import unicodedata
from collections.abc import Sequence

from seqsel.base.errors import quoted
from seqsel.tables.advice import Doubt

# Among more ids, such as hashes, some differ only in case by chance.
_MOST_IDS_COMPARED = 1000
_END = "\0"  # of each id, when all are searched as one text

# Each pattern starts with a fixed character, which makes the search fast.
_JSON_PIECES = [
    re.compile(r"""\{\s*(["'])[^\0"']*\1\s*:"""),  # {"id": 7
    re.compile(r'":(?<=\w":)(?:\s*["\[{]|\s*(?:-?[\d.]+|true|false|null)[,}\]]*\0)'),  # "id": 7}
    re.compile(r"""\[(?<=\0\[)\[*(["'])[^\0\]]*\1\0"""),  # ["a"
    re.compile(r""""(?<=\0")[^\0\["]*"[\]}]+\0"""),  # "b"]
]
_LISTS = [
    re.compile(r"""\[(?<=\0\[)\s*[\[{"'][^\0]*[\]}"']\s*\]\0"""),  # ["a"] and [[1], [2]]
    re.compile(r"\[(?<=\0\[)(?:\s*\d[\d.]*\s[\d.\s]*)?\]\0"),  # [1 2] and []
    re.compile(r"\[(?<=\0\[)[^\0\[\],\s]+(?:,\s*[^\0\[\],\s]+)+\]\0"),  # [a, b]
    re.compile(r"\{(?<=\0\{)[^\0{},\s]+(?:,\s*[^\0{},\s]+)+\}\0"),  # {a,b}
]
_ZERO_FRACTION = re.compile(r"\.0+\0")


def odd_ids(labels: Sequence[str], role: str) -> list[Doubt]:
    """At most one doubt of each kind, with the first id that raises it."""
    text = _END + _END.join(labels) + _END
    doubts = [
        _list_or_json(text, role),
        _whole_number_spelt_twice(text, labels),
        _look_alikes(labels),
    ]
    return [doubt for doubt in doubts if doubt]


def _list_or_json(text: str, role: str) -> Doubt | None:
    """`["a", "b"]` or `{"id": 7`, but not the film `[REC]`."""
    if not any(mark in text for mark in '[{"'):
        return None
    for patterns, kind in ((_LISTS, "a list"), (_JSON_PIECES, "a piece of JSON")):
        for pattern in patterns:
            if found := pattern.search(text):
                label = quoted(_id_at(text, found.start()))
                cause = f"the {role} {label} looks like {kind}, but is taken as one id"
                return Doubt(cause, remedy="if it is not one, write a plain id in each cell")
    return None


def _whole_number_spelt_twice(text: str, labels: Sequence[str]) -> Doubt | None:
    """`10.0` beside `10`, as when one of two joined exports had a gap in the column."""
    if "." not in text:
        return None
    candidates = (_id_at(text, found.start()) for found in _ZERO_FRACTION.finditer(text))
    by_whole = {label.rpartition(".")[0]: label for label in candidates}
    for label in labels if by_whole else ():
        if label in by_whole and label.removeprefix("-").isdecimal():
            pair = f"{quoted(by_whole[label])} and {quoted(label)}"
            return _two_spellings(f"the ids {pair} are the same number")
    return None


def _look_alikes(labels: Sequence[str]) -> Doubt | None:
    """`Tent` beside `tent`, or an accent that is composed in one id and not in the other."""
    if len(labels) > _MOST_IDS_COMPARED:
        return None
    first_spelling: dict[str, str] = {}
    for label in labels:
        other = first_spelling.setdefault(unicodedata.normalize("NFKC", label).casefold(), label)
        if other != label:
            return _two_spellings(f"the ids {other[:80]!a} and {label[:80]!a} look alike")
    return None


def _two_spellings(cause: str) -> Doubt:
    return Doubt(f"{cause} but stay distinct", remedy="if they are one, spell them the same")


def _id_at(text: str, place: int) -> str:
    return text[text.rfind(_END, 0, place) + 1 : text.find(_END, place)]
