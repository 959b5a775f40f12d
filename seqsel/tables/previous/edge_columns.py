"""Which columns of a table are an edge's source, target and weight: sure, with a doubt, or a question."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from seqsel.base.errors import InputError, counted, listed, quoted, unknown
from seqsel.tables.infer.vocabulary import EDGE_ROLES, END_WORDS, LOG_ROLES, words_of
from seqsel.tables.previous.delimited import TextTable
from seqsel.tables.previous.middles import NO_VIA, is_named_like_middle, unread_middles
from seqsel.tables.previous.profiles import Profile, free_profiles, unlike_first_row
from seqsel.tables.previous.table import Table
from seqsel.tables.values.ids import labels_of

NO_WEIGHT = "none"
LAYOUTS, DUPLICATES = ("edges", "matrix"), ("sum", "max")
ENDS = ("source", "target")

_THINGS = (
    *LOG_ROLES["item"],
    *"node vertex task job package concept topic skill lesson module name id title".split(),
)
_WEIGHTS = (
    *EDGE_ROLES["weight"],
    *"count counts n freq frequency total gain worth similarity confidence".split(),
)
_NEVER_WEIGHTS = (
    "id key label timeset time timestamp year month day date lat lon lng latitude longitude".split()
)
_LESS_IS_BETTER = "cost distance dist length duration rank penalty".split()
# `task,after` may list what comes after the task, or what the task comes after.
_EITHER_WAY = ("before", "after", "dependent")


@dataclass(frozen=True)
class GraphOptions:
    source: str | None = None
    target: str | None = None
    weight: str | None = None
    layout: str | None = None
    undirected: bool = False
    duplicates: str | None = None
    encoding: str | None = None
    via: str | Sequence[str] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "via", tuple(labels_of(self.via)))
        if self.layout == "matrix" and self.middles():
            raise InputError("a matrix has no columns of middle items; hyperedges take a row each")
        for kind, choices in (("layout", LAYOUTS), ("duplicates", DUPLICATES)):
            if getattr(self, kind) not in (None, *choices):
                raise unknown(kind, getattr(self, kind), choices)

    def middles(self) -> dict[str, str]:
        """The columns of middle items, by role, in the hyperedges' order."""
        names = () if self.via == (NO_VIA,) else self.via
        return {
            "via" if len(names) == 1 else f"via{place}": name for place, name in enumerate(names, 1)
        }

    def chosen(self) -> dict[str, str]:
        """The columns that the user named, by role."""
        named = {
            "source": self.source,
            "target": self.target,
            "weight": self.weight,
            **self.middles(),
        }
        return {
            role: name
            for role, name in named.items()
            if name is not None and (role, name) != ("weight", "none")
        }


def assign_edge_columns(table: Table, options: GraphOptions) -> None:
    """Fills `table.columns`."""
    if isinstance(table, TextTable) and table.names is None and _first_row_is_header(table):
        table.take_header()
    table.choosable = (*ENDS, "weight")
    chosen = options.chosen()
    table.find(EDGE_ROLES, chosen)
    for role in [role for role in ENDS if role not in chosen and role in table.columns]:
        if Profile(table, table.columns[role]).is_date and len(table.unassigned()) > 1:
            del table.columns[role]  # a trip's `start` and `end`
    if table.names:
        _ends_by_words(table)
    by_place = [role for role in ENDS if role not in table.columns]
    if by_place:
        _ends_by_places(table, by_place, options)
    for profile in free_profiles(table) if table.names else []:
        if {value.casefold() for value in profile.values} & {"directed", "undirected", "mutual"}:
            table.columns["direction"] = profile.position
    if options.weight == NO_WEIGHT:
        table.columns.pop("weight", None)
    elif "weight" not in table.columns:
        _choose_weight(table, by_place)
    if "weight" not in table.columns:
        table.decisions.append("no weight column, so every weight is 1")
    if options.via != (NO_VIA,) and (doubt := unread_middles(table)):
        table.doubts.append(doubt)
    if table.names and not chosen.keys() & set(ENDS) and not options.undirected:
        _doubt_direction(table, by_place)


def end_named(name: str) -> tuple[str, tuple[str, ...]] | None:
    """The end that a column's name speaks of, and its other words. In `prerequisite_of`, the sense turns round."""
    words = words_of(name)
    found = [(end, word) for end in ENDS for word in words if word in END_WORDS[end]]
    if not found:
        return None
    is_turned = words[-1] in ("of", "for") or (words[-1] == "by" and found[0][1] != "blocked")
    if len(found) > 1 and found[0][0] != found[-1][0]:
        return None
    return ENDS[ENDS.index(found[0][0]) ^ is_turned], tuple(
        word for word in words if word != found[0][1]
    )


def _first_row_is_header(table: TextTable) -> bool:
    names = unlike_first_row(table)
    ends = [name for name in names if end_named(name)]
    things = [
        name for name in names if name not in ends and not set(words_of(name)).isdisjoint(_THINGS)
    ]
    is_numbered = (
        len({re.sub(r"[\W_]*([12]|(?<=[_ ])[ab]|(?<=[a-z])[AB])$", "", name) for name in things})
        == 1
    )
    if len(ends) > 1 or (ends and things) or (len(things) > 1 and is_numbered):
        return True
    if len(things) > 1 or any(len(words_of(name)) == 1 for name in ends):
        remedy = f"if it is a header, add {table.option('source', names[0])} or {table.option('target', names[0])}"
        table.doubts.append(f"the first row, {listed(names)}, is taken as an edge; {remedy}")
    return False


def _ends_by_words(table: Table) -> None:
    named = {end: list[tuple[Profile, tuple[str, ...]]]() for end in ENDS}
    for profile in free_profiles(table):
        if (
            profile.could_be_ids
            and not profile.says(_NEVER_WEIGHTS[4:])
            and (found := end_named(profile.name))
        ):
            named[found[0]].append((profile, found[1]))
    if not table.columns.keys() & set(ENDS):
        # Of `from_city_id`, `from_city_name` and their twins, a matching pair with the safest key.
        pairs = [
            (one, other)
            for one, rest in named["source"]
            for other, same in named["target"]
            if rest == same
        ]
        subjects = {one.subject for one, _ in pairs if not end_named(one.subject)}
        if len(subjects) > 1:
            choices = [
                f"{table.choice('source', a.position)} {table.choice('target', b.position)}"
                for a, b in pairs
            ]
            raise table.fail(
                f"several pairs of columns could be the ends; add {' or '.join(choices[:4])}"
            )
        if pairs:
            best = min(pairs, key=lambda pair: pair[0].form)
            table.columns |= {
                end: profile.position for end, profile in zip(ENDS, best, strict=True)
            }
    for end in ENDS:
        if end not in table.columns and len(named[end]) == 1:
            table.columns[end] = named[end][0][0].position


def _ends_by_places(table: Table, missing: list[str], options: GraphOptions) -> None:
    free = free_profiles(table)
    if (
        table.names is None
        and len(free) == 4
        and _is_running(free[0].cells)
        and not free[3].is_moment
    ):
        free = free[1:]
    if table.names and len(missing) == 1:
        # The ends of edges come from one set of items.
        known = Profile(table, table.columns[ENDS[missing == ["source"]]])
        alike = [p for p in free if p.is_number == known.is_number and p.could_be_ids]
        sharing = [p for p in alike if p.values & known.values]
        free = next((group for group in (sharing, alike) if len(group) == 1), free)
    spare = [
        p for p in free[len(missing) :] if not p.is_moment and (p.is_number or not table.names)
    ]
    has_room = "weight" not in table.columns or options.weight is not None
    if (
        len(free) < len(missing)
        or len(spare) > has_room + (options.weight is not None)
        or len(free) > len(missing) + 2
    ):
        raise _unclear_ends(table)
    if table.names and len(free) > len(missing) + len(spare) and not free[-1].is_moment:
        raise _unclear_ends(table)
    table.columns |= {end: profile.position for end, profile in zip(missing, free, strict=False)}
    for end, profile in zip(missing, free, strict=False):
        if profile.is_list:
            raise table.fail(
                f"the {end} {quoted(profile.filled[0])} is a list; write a row for each edge"
            )


def _unclear_ends(table: Table) -> InputError:
    found = listed(table.names, 12) if table.names else counted(table.width, "column")
    remedy = f"name them with {table.option('source')} and {table.option('target')}"
    is_numbers = table.width > 3 and all(
        table.is_numeric(at) for at in range(1, min(table.width, 9))
    )
    remedy += f", and any middle items with {table.option('via')}" * bool(unread_middles(table))
    matrix = f", or add {table.option('layout', 'matrix')}" * is_numbers
    return table.fail(f"cannot tell the source and target among {found}; {remedy}{matrix}")


def _choose_weight(table: Table, ends_by_place: list[str]) -> None:
    free, neither = free_profiles(table), table.option("weight", NO_WEIGHT)
    if not table.names:
        found = [
            p for p in free if p.position > max(table.columns.values()) or not _is_running(p.cells)
        ]
        found = [profile for profile in found if not profile.is_date][:1]
    else:
        # Beside two unfamiliar names, a third column that holds no numbers is more likely a fault than a remark.
        found = [
            p
            for p in free
            if p.is_number or (len(ends_by_place) == 2 and len(free) == 1 and not p.is_date)
        ]
        found = [profile for profile in found if not profile.says(_NEVER_WEIGHTS)]
        found = [
            profile
            for profile in found
            if profile.says(_WEIGHTS) or not is_named_like_middle(profile.name)
        ]
        found = [profile for profile in found if profile.subject in _WEIGHTS] or found
    if len(found) > 1:
        choices = ", ".join(table.choice("weight", profile.position) for profile in found[:6])
        raise table.fail(f"several columns could be the weight; add one of {choices}, or {neither}")
    for profile in found:
        remedy = f"add {table.choice('weight', profile.position)} or {neither}"
        if profile.is_epoch and profile.subject not in _WEIGHTS:
            raise table.fail(
                f"{table.called(profile.position)} could hold weights or times; {remedy}"
            )
        if profile.says(_LESS_IS_BETTER):
            table.doubts.append(
                f"{table.called(profile.position)} is taken as worth, so more is better; {remedy}"
            )
        table.columns["weight"] = profile.position


def _doubt_direction(table: Table, by_place: list[str]) -> None:
    source, target = (Profile(table, table.columns[end]) for end in ENDS)
    is_numbered = source.words[:-1] == target.words[:-1] and all(
        len("".join(p.words[-1:])) <= 1 for p in (source, target)
    )
    if (len(by_place) == 2 and not is_numbered) or (
        len(by_place) == 1 and any(p.says(_EITHER_WAY) for p in (source, target))
    ):
        order = f"{table.called(source.position)} is taken to come before {table.called(target.position)}"
        remedy = f"add {table.choice('source', source.position)} or {table.choice('source', target.position)}"
        table.doubts.append(f"{order}; {remedy}")


def _is_running(cells: list[str]) -> bool:
    return any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))
