"""What a column's name says: the usual names of each role, whole or as a word of a longer name."""

import re
from collections.abc import Mapping, Sequence

from seqsel.base.errors import InputError, listed, quoted

# For each role, its names as `plain_name` spells them, the most telling first.
Roles = Mapping[str, Sequence[str]]

_ITEM = (
    "item movie product asin parentasin sku stockcode track song article book isbn course video episode game "
    "problem question exercise business venue content iid page2clothingmodel page url artist"
).split()
_USER = (
    "user customer reviewer visitor member client student uid session account usersession".split()
)
_TIME = (
    "timestamp time datetime eventtime unixreviewtime ts epoch createdat invoicedate orderdate eventdate "
    "purchasedate date when reviewtime timeframe position step sequence seq order"
).split()

EDGE_ROLES: Roles = {
    "source": "source from src tail fromnode sourcenode before origin start parent node1 item1 u".split(),
    "target": "target to dst dest head tonode targetnode after destination end child node2 item2 v".split(),
    "weight": "weight weights edgeweight w value score probability prob p utility strength".split(),
}
# Words that tell an edge's ends, wherever they stand in a name. What is needed comes first.
END_WORDS: Roles = {
    "source": "source from src origin start parent before prev previous predecessor antecedent earlier first prior "
    "referrer referer prerequisite prerequisites prereq prereqs needs requires required requirement depends dependency "
    "dependencies blocked blocker need needed requirements predecessors".split(),
    "target": "target to dst dest destination end child after next curr current successor consequent later second then "
    "dependent unlocks enables blocks sequel".split(),
}
LOG_ROLES: Roles = {"user": _USER, "item": _ITEM, "time": _TIME}
COST_ROLES: Roles = {
    "item": [*_ITEM, "id", "node", "name", "label"],
    "cost": "cost costs price minutes credits duration hours length weight value".split(),
}
# Of END_WORDS, those that leave no doubt about which item needs the other.
NEED_WORDS = (
    "needs need needed prerequisite prerequisites prereq prereqs requires required requirement requirements depends "
    "dependency dependencies blocked blocker predecessor predecessors unlocks enables blocks"
).split()
NEED_ROLES: Roles = {
    "item": [
        *_ITEM,
        *"concept topic task skill lesson module unit subject package job node id name code".split(),
    ],
    "needs": [*NEED_WORDS, "dependson", "blockedby"],
}
TITLE_ROLES: Roles = {
    "item": [*_ITEM, "id"],
    "title": "title movietitle itemtitle name itemname productname label description".split(),
}

# Words that say in what form a column holds its thing, the safest key first.
_FORMS = (
    "id ids uid uuid guid key code uri hash no nr num number idx index name title token".split()
)


def words_of(name: str) -> list[str]:
    """`DEST_CITY_NAME`, `destCityName` and `dest city name` give the same three."""
    return [word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", name)]


def subject_of(name: str) -> tuple[str, int]:
    """What a name is about, and how safe a key its form is: `track_uri` is a track, and `track_length` a length."""
    words, form = words_of(name), len(_FORMS)
    while len(words) > 1 and (words[-1] in _FORMS or words[-1].isdecimal()):
        word = words.pop()
        form = min(form, _FORMS.index(word)) if word in _FORMS else form
    return (plain_name(words[-1]) if words else ""), form


def plain_name(name: object) -> str:
    """`User ID`, `userId` and RecBole's `user_id:token` all give `user`."""
    text = re.sub(r":(token|float)(_seq)?$", "", str(name).strip().casefold())
    text = re.sub(r"[\W_]+", "", text)
    return text.removesuffix("id") if len(text) > 4 or text == "toid" else text


def find_columns(
    names: Sequence[object], roles: Roles, chosen: Mapping[str, object] | None = None
) -> dict[str, int]:
    """The position of each role that is found. `chosen` gives a role's column by name or number."""
    found = {
        role: position_of(names, name) for role, name in (chosen or {}).items() if name is not None
    }
    if len(set(found.values())) < len(found):
        raise InputError(f"{' and '.join(found)} must be different columns")
    plain = [plain_name(name) for name in names]
    for role, usual in roles.items():
        free = [
            place
            for place, name in enumerate(plain)
            if name in usual and place not in found.values()
        ]
        if role not in found and free:
            # Between `user` and `user id`, the id is the safer key.
            ranked = [
                (usual.index(plain[at]), "id" not in str(names[at]).casefold(), at) for at in free
            ]
            found[role] = min(ranked)[2]
            if sum(name == names[found[role]] for name in names) > 1:
                raise InputError(f"two columns are named {quoted(names[found[role]])}; rename one")
    return found


def position_of(names: Sequence[object], wanted: object) -> int:
    for spell in (str, plain_name):
        spelt = [spell(name) for name in names]
        if spell(wanted) and spell(wanted) in spelt:
            return spelt.index(spell(wanted))
    if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= len(names):
        return int(str(wanted)) - 1
    raise InputError(f"no column {quoted(wanted)}; the columns are {listed(names, 20)}")
