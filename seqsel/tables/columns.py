"""The usual names of columns, for files and DataFrames alike."""

import re
from collections.abc import Mapping, Sequence

from seqsel.base.errors import InputError, listed, quoted

# For each role, its names as `plain_name` spells them, the most telling first.
Roles = Mapping[str, Sequence[str]]

_ITEM = (
    "item movie product asin parentasin sku stockcode track song article book isbn course video episode game "
    "business venue content iid page2clothingmodel page url artist"
).split()
_USER = "user customer reviewer visitor member client student uid session account usersession".split()
_TIME = (
    "timestamp time datetime eventtime unixreviewtime ts epoch createdat invoicedate orderdate eventdate "
    "purchasedate date when reviewtime position step sequence seq order"
).split()

EDGE_ROLES: Roles = {
    "source": "source from src tail fromnode sourcenode before origin start parent node1 item1 u".split(),
    "target": "target to dst dest head tonode targetnode after destination end child node2 item2 v".split(),
    "weight": "weight weights edgeweight w value score probability prob p utility strength".split(),
}
LOG_ROLES: Roles = {"user": _USER, "item": _ITEM, "time": _TIME}
COST_ROLES: Roles = {
    "item": [*_ITEM, "id", "node", "name", "label"],
    "cost": "cost costs price minutes credits duration hours length weight value".split(),
}
TITLE_ROLES: Roles = {
    "item": [*_ITEM, "id"],
    "title": "title movietitle itemtitle name itemname productname label description".split(),
}


def plain_name(name: object) -> str:
    """`User ID`, `userId` and RecBole's `user_id:token` all give `user`."""
    text = re.sub(r":(token|float)(_seq)?$", "", str(name).strip().casefold())
    text = re.sub(r"[\W_]+", "", text)
    return text.removesuffix("id") if len(text) > 4 or text == "toid" else text


def find_columns(names: Sequence[object], roles: Roles, chosen: Mapping[str, object] | None = None) -> dict[str, int]:
    """The position of each role that is found. `chosen` gives a role's column by name or number."""
    found = {role: _position(names, name) for role, name in (chosen or {}).items() if name is not None}
    if len(set(found.values())) < len(found):
        raise InputError(f"{' and '.join(found)} must be different columns")
    plain = [plain_name(name) for name in names]
    for role, usual in roles.items():
        free = [place for place, name in enumerate(plain) if name in usual and place not in found.values()]
        if role not in found and free:
            # Between `user` and `user id`, the id is the safer key.
            ranked = [(usual.index(plain[at]), "id" not in str(names[at]).casefold(), at) for at in free]
            found[role] = min(ranked)[2]
            if sum(name == names[found[role]] for name in names) > 1:
                raise InputError(f"two columns are named {quoted(names[found[role]])}; rename one")
    return found


def _position(names: Sequence[object], wanted: object) -> int:
    for spell in (str, plain_name):
        spelt = [spell(name) for name in names]
        if spell(wanted) and spell(wanted) in spelt:
            return spelt.index(spell(wanted))
    if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= len(names):
        return int(str(wanted)) - 1
    raise InputError(f"no column {quoted(wanted)}; the columns are {listed(names, 20)}")
