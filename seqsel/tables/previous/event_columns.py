"""Which columns of a table are an event's user, item and time: sure, with a doubt, or a question."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from seqsel.base.errors import InputError, counted, listed, quoted, unknown
from seqsel.tables.infer.vocabulary import LOG_ROLES, position_of, subject_of
from seqsel.tables.previous.delimited import TextTable
from seqsel.tables.previous.profiles import Profile, free_profiles, unlike_first_row
from seqsel.tables.previous.table import Table
from seqsel.tables.previous.time_columns import NO_TIME, choose_time, most_significant_first
from seqsel.tables.values.ids import labels_of
from seqsel.tables.values.lists import Splitter, bracketed, split_at, usual_separator
from seqsel.tables.values.times import DATE_ORDERS

NO_USER = "none"
LAYOUTS, TIES = ("table", "sequences"), ("file", "shuffle")

_LIST_WORDS = "path sequence seq history items products tracks pages movies list clicks basket events trail".split()
_MORE_WORDS = {
    "user": "person player listener viewer buyer learner device cookie".split(),
    "item": ["title"],
}


@dataclass(frozen=True)
class LogOptions:
    user: str | None = None
    item: str | None = None
    time: str | Sequence[str] | None = None
    layout: str | None = None
    date_order: str | None = None
    ties: str = "file"
    seed: int = 0
    where: str | Sequence[str] | Mapping[str, Any] | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for kind, choices in (("layout", LAYOUTS), ("date_order", DATE_ORDERS), ("ties", TIES)):
            if getattr(self, kind) not in (None, *choices):
                raise unknown(kind.replace("_", " "), getattr(self, kind), choices)

    @property
    def times(self) -> list[str]:
        return labels_of(self.time)

    def chosen(self) -> dict[str, str]:
        """The columns that the user named, by role."""
        named = {"user": None if self.user == NO_USER else self.user, "item": self.item}
        if self.times != [NO_TIME]:
            named |= dict(zip(time_roles(len(self.times)), self.times, strict=True))
        return {role: name for role, name in named.items() if name is not None}


def time_roles(count: int) -> list[str]:
    return ["time", *(f"time {part}" for part in range(2, count + 1))][:count]


def find_header(table: Table) -> None:
    """`user_name,track_title` is a header, though no column of numbers or dates stands under it."""
    if isinstance(table, TextTable) and table.names is None:
        known = {
            *_LIST_WORDS,
            *(word for words in (*LOG_ROLES.values(), *_MORE_WORDS.values()) for word in words),
        }
        if sum(subject_of(name)[0] in known for name in unlike_first_row(table)) >= min(
            2, table.width
        ):
            table.take_header()


def assign_event_columns(table: Table, options: LogOptions) -> Splitter | None:
    """Fills `table.columns`. Returns how to split the item's cells, if each holds a list."""
    wanted = [role for role in ("user", "item") if role != "user" or options.user != NO_USER]
    table.choosable = ("user", "item", "time")
    table.find({role: LOG_ROLES[role] for role in wanted}, options.chosen())
    if table.names:
        _assign_by_names(table, wanted, options)
    else:
        _assign_by_places(table, wanted, options)
    if options.times:
        given = [
            Profile(table, table.columns[role])
            for role in time_roles(table.width)
            if role in table.columns
        ]
        times = [part.position for part in most_significant_first(given)]
    else:
        times = (
            [table.columns["time"]]
            if "time" in table.columns
            else choose_time(table, options.date_order)
        )
    table.columns |= dict(zip(time_roles(len(times)), times, strict=True))
    if not times:
        table.decisions.append("no time column, so rows are taken in file order")
    return _splitter(table, options)


def filters(table: Table, options: LogOptions) -> dict[int, set[str]]:
    """For each column of `where`, the values to keep."""
    given, where = options.where or [], dict[int, set[str]]()
    pairs = (
        list(given.items())
        if isinstance(given, Mapping)
        else [_condition(text) for text in labels_of(given)]
    )
    with table.locating():
        for column, values in pairs:
            where.setdefault(position_of(table.names or [""] * table.width, column), set()).update(
                labels_of(values)
            )
    return where


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals or column.endswith(("!", "<", ">")) or value.startswith("="):
        raise InputError(f"where takes COLUMN=VALUE, not {quoted(text)}")
    return column.strip(), value.strip()


def _assign_by_names(table: Table, wanted: list[str], options: LogOptions) -> None:
    for role in (role for role in wanted if role not in table.columns):
        words = [*LOG_ROLES[role], *_MORE_WORDS[role]]
        free = [profile for profile in free_profiles(table) if profile.could_be_ids]
        found = [(words.index(p.subject), p.form, p.position) for p in free if p.subject in words]
        if role == "item":
            lists = [
                p
                for p in free
                if p.subject in _LIST_WORDS and (p.is_list or usual_separator(p.filled))
            ]
            found = found or [(0, 0, profile.position) for profile in lists]
        equals = [at for *rank, at in found if tuple(rank) == min(found)[:2]]
        if len(equals) > 1:
            options_text = " or ".join(table.choice(role, at) for at in equals[:6])
            raise table.fail(f"several columns could be the {role}; add {options_text}")
        table.columns |= {role: equals[0]} if equals else {}
    if "item" not in table.columns and ("user" in table.columns or "user" not in wanted):
        left = [
            p
            for p in free_profiles(table)
            if p.could_be_ids and not (p.is_moment or p.is_like_rating)
        ]
        left = [p for p in left if p.plain not in (*LOG_ROLES["time"], *LOG_ROLES["user"])]
        if len(left) == 1:
            table.columns["item"] = left[0].position
            if not (left[0].is_named_id or left[0].is_list) and len(table.unassigned()) > 1:
                remedy = f"if it is, add {table.choice('item', left[0].position)}"
                table.doubts.append(
                    f"only {table.called(left[0].position)} is left to be the item; {remedy}"
                )
    is_row_per_user = "item" in table.columns and Profile(table, table.columns["item"]).is_list
    for role in (role for role in wanted if role not in table.columns and not is_row_per_user):
        raise _missing(table, role)
    item = Profile(table, table.columns["item"])
    if options.item is None and item.is_date:
        raise table.fail(
            f"{table.called(item.position)} holds dates; name the items' column with {table.option('item')}"
        )


def _assign_by_places(table: Table, wanted: list[str], options: LogOptions) -> None:
    """The usual order is user, item, an optional rating, and time. But a date is no id, wherever it stands."""
    free, missing = free_profiles(table), [role for role in wanted if role not in table.columns]
    ids = [profile for profile in free if not (profile.is_date or profile.is_clock)]
    if (
        not options.times
        and len(ids) > len(missing)
        and not any(p.is_moment for p in free[len(missing) :])
    ):
        ids = _without_early_epoch(table, ids, len(missing))
    ids = (
        [p for p in ids if not p.is_measure]
        if sum(not p.is_measure for p in ids) >= len(missing)
        else ids
    )
    if len(ids) < len(missing):
        raise _missing(table, "user" if "user" in missing else "item")
    table.columns |= {role: profile.position for role, profile in zip(missing, ids, strict=False)}
    spare = [
        p for p in ids[len(missing) :] if not (p.is_moment or p.is_like_rating or p.is_constant)
    ]
    is_usual = [profile.position for profile in ids[: len(missing)]] == [
        p.position for p in free[: len(missing)]
    ]
    left = [profile for profile in free if profile.position not in table.columns.values()]
    timed = options.times or any(profile.is_moment for profile in left)
    if "item" in missing and timed:
        item = ids[len(missing) - 1]
        for rival in [p for p in spare if 2 * len(p.values) >= len(item.values)][:1]:
            remedy = f"add {table.choice('item', item.position)} or {table.choice('item', rival.position)}"
            values = f"{listed(item.filled[:1])} or {listed(rival.filled[:1])}"
            if not is_usual:
                raise table.fail(f"cannot tell whether the item is {values}; {remedy}")
            if len(rival.values) >= len(item.values):
                table.doubts.append(f"the item could be {values}, and the first is taken; {remedy}")
    if timed:
        return
    if len(left) > 2:
        remedy = f"add {table.option('time')} or {table.option('time', NO_TIME)}"
        raise table.fail(f"cannot tell the time column; {remedy}")
    table.columns |= {"time": left[-1].position} if left else {}


def _without_early_epoch(table: Table, ids: list[Profile], count: int) -> list[Profile]:
    """Long numbers where an id should stand are times if nothing later can be, and something later is an id."""
    early = [profile for profile in ids[:count] if profile.is_epoch]
    if not early or ids[count].is_like_rating or ids[count].is_measure:
        return ids
    if ids[count].is_number or len(early) > 1:
        remedy = f"add {table.choice('time', early[-1].position)} or {table.choice('time', ids[-1].position)}"
        raise table.fail(f"{table.called(early[-1].position)} could hold ids or times; {remedy}")
    return [profile for profile in ids if profile is not early[0]]


def _missing(table: Table, role: str) -> InputError:
    found = listed(table.names, 20) if table.names else counted(table.width, "column")
    alone = f", or add {table.option('user', NO_USER)} if the rows are all one person's" * (
        role == "user"
    )
    return table.fail(
        f"cannot tell the {role} column among {found}; name it with {table.option(role)}{alone}"
    )


def _splitter(table: Table, options: LogOptions) -> Splitter | None:
    item = Profile(table, table.columns["item"])
    if options.layout == "table":
        return None
    if item.is_list:
        # `[REC]` is a film.
        return (
            bracketed
            if options.layout or any(len(bracketed(c) or []) != 1 or '"' in c for c in item.filled)
            else None
        )
    if not (separator := usual_separator(item.filled)):
        return None
    split, is_called_list = split_at(separator), item.subject in _LIST_WORDS
    users = table.filled(table.columns["user"]) if "user" in table.columns else []
    is_row_per_user = bool(users) and len(set(users)) == len(users)
    looks_listed = is_row_per_user and separator not in ", "
    # A row with a time of its own is more likely one event.
    if (
        options.layout
        or (is_row_per_user and is_called_list)
        or (looks_listed and "time" not in table.columns)
    ):
        return split
    members = [member for cell in item.filled for member in split(cell) or []]
    if (
        is_called_list
        or looks_listed
        or (is_row_per_user and len(users) > 1 and len(set(members)) < len(members))
    ):
        remedy = f"add {table.option('layout', 'sequences')} or {table.option('layout', 'table')}"
        table.doubts.append(
            f"{listed(item.filled[:1])} is taken as one item, but could be a list of them; {remedy}"
        )
    return None
