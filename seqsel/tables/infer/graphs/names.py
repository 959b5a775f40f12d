"""What a column's name says about its part in an edge."""

import re

from seqsel.tables.infer.profiles import Profile
from seqsel.tables.infer.vocabulary import EDGE_ROLES, END_WORDS, NEED_WORDS, words_of

ENDS = ("source", "target")
OTHER_END = {"source": "target", "target": "source"}

WEIGHT_WORDS = (
    *EDGE_ROLES["weight"],
    *[
        "count",
        "counts",
        "n",
        "freq",
        "frequency",
        "total",
        "gain",
        "worth",
        "similarity",
        "confidence",
    ],
)
TIME_AND_PLACE_WORDS = [
    "time",
    "timestamp",
    "year",
    "month",
    "day",
    "date",
    "lat",
    "lon",
    "lng",
    "latitude",
    "longitude",
]

# They add nothing to what a name is about: `depends_on_id` says no more than `depends`.
_FILLERS = frozenset(
    [
        "on",
        "by",
        "of",
        "for",
        "is",
        "id",
        "ids",
        "name",
        "code",
        "key",
        "no",
        "number",
        "title",
        "node",
        "vertex",
    ]
)
_MIDDLE_WORDS = frozenset(["via", "middle", "through", "thru", "intermediate", "waypoint", "third"])
# An item may well have none of these.
_OPTIONAL_WORDS = (
    *NEED_WORDS,
    *["parent", "child", "prev", "previous", "next", "successor", "sequel"],
)


def topic_of(name: str) -> tuple[str, ...]:
    """A name's words but for those of ends and forms: `next_page_id` and `page` have one topic."""
    return tuple(
        word.removesuffix("s")
        for word in words_of(name)
        if word not in _FILLERS and not any(word in END_WORDS[end] for end in ENDS)
    )


def is_named_like_middle(name: str) -> bool:
    is_third = re.fullmatch(r"(?i)(item|node)[\W_]?3", name) is not None
    return is_third or not _MIDDLE_WORDS.isdisjoint(words_of(name))


def is_named_like_weight(column: Profile) -> bool:
    return column.subject in WEIGHT_WORDS


def is_optional_end(name: str) -> bool:
    """Whether an empty cell under this name plainly means "none", as under `prerequisite`."""
    return not set(words_of(name)).isdisjoint(_OPTIONAL_WORDS)
