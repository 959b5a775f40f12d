"""What the names of a table of rankings say."""

import re

from seqsel.tables.infer.vocabulary import LOG_ROLES, plain_name, subject_of, words_of


def _words(text: str) -> list[str]:
    return text.split()


_VOTER = {
    *LOG_ROLES["user"],
    *_words(
        "voter judge juror rater ranker respondent response participant person expert assessor "
        "annotator critic panelist ballot source query poll race round"
    ),
}
_ITEM = {*LOG_ROLES["item"], *_words("candidate alternative option team player contestant entry")}
_COUNT = _words("count counts votes voters ballots weight frequency freq n times multiplicity")
_RANK = _words("rank ranking position pos place placing order preference")
_LIST = _words("ranking rankings order ordering preferences preference vote items list choices")
_ORDINALS = _words("first second third fourth fifth sixth seventh eighth ninth tenth")
_MEDALS = _words("gold silver bronze")
_PLACE_WORDS = {*_RANK, *_words("choice pick pref top no st nd rd th")}


def is_voter(name: str) -> bool:
    return subject_of(name)[0] in _VOTER or name.casefold() in ("id", "name", "who")


def is_item(name: str) -> bool:
    return subject_of(name)[0] in _ITEM


def is_count(name: str) -> bool:
    words = words_of(name)
    return plain_name(name) in _COUNT or (len(words) > 1 and words[-1] in _COUNT)


def is_rank(name: str) -> bool:
    return any(word in _RANK for word in words_of(name)[-1:])


def is_list(name: str) -> bool:
    return plain_name(name) in _LIST


def is_one_of_the_voters(name: str) -> bool:
    """`judge 2`, `voter_b`."""
    words = words_of(name)
    return len(words) == 2 and words[0] in _VOTER and (words[1].isdecimal() or len(words[1]) == 1)


def place_named(name: str) -> int | None:
    """2 for `second`, `2nd choice`, `rank_2` and `2`."""
    words = [word for word in words_of(name) if word not in _PLACE_WORDS]
    if len(words) != 1:
        return None
    for series in (_ORDINALS, _MEDALS):
        if words[0] in series:
            return series.index(words[0]) + 1
    return int(words[0]) if re.fullmatch(r"[0-9]{1,9}", words[0]) else None


def is_telling(name: str) -> bool:
    """Whether it is far more likely a column's name than an item. `n` and `2` are not."""
    if len(name) < 2 or name.isdecimal():
        return False
    has_role = any(is_named(name) for is_named in (is_voter, is_item, is_count, is_rank, is_list))
    return has_role or place_named(name) is not None
