"""Which line of a text file is its header, if any."""

from collections.abc import Iterator
from itertools import dropwhile
from typing import NamedTuple

from seqsel.base.errors import InputError, listed
from seqsel.tables.advice import Offer
from seqsel.tables.formats.text.rows import Row
from seqsel.tables.infer.resolver import Candidate, Resolution, Strength, Subject, resolve
from seqsel.tables.infer.text.expectation import Expectation
from seqsel.tables.infer.text.first_row import (
    FirstRow,
    could_name_parts_of_edges,
    evidence_of_header,
)
from seqsel.tables.infer.text.head import MOST_LINES_ABOVE, filled_cells, uncommented, usual_width
from seqsel.tables.infer.text.rankings import below_title, header_above_rankings
from seqsel.tables.infer.vocabulary import Roles, plain_name
from seqsel.tables.options import NONE, SPACES
from seqsel.tables.sample import Sample
from seqsel.tables.values.numbers import looks_like_number

_NAMES_JUDGED = 1000
_MOSTLY = 0.6


class Header(NamedTuple):
    line: int | None
    names: tuple[str, ...] = ()
    line_count: int = 1


NO_HEADER = Header(None)

Proposals = Iterator[Candidate[Header]]


def choose_header(head: list[Row], separator: str, expected: Expectation) -> Resolution[Header]:
    """The rules are tried in turn, and the first that proposes anything is heard."""
    rules = [names_two_roles, holds_stated_names, unlike_the_rows_below]
    if expected.is_rankings:
        rules = [holds_stated_names, is_no_ranking]
    for rule in rules:
        if candidates := list(rule(head, separator, expected)):
            return _resolve(candidates)
    return no_header("the first row looks like the rest")


def header_of_later_part(
    head: list[Row], separator: str, expected: Expectation, first_part: Sample
) -> Resolution[Header]:
    """Each part may repeat the header, in any order. `split` leaves it in the first alone."""
    if first_part.names is None:
        return no_header("the first part has none")
    wanted = set(map(plain_name, first_part.names)) - {""}
    for place, row in enumerate(head):
        names = _names_in(row, head[place + 1 :])
        if wanted and wanted.issubset(map(plain_name, names)):
            return stated_header(row, head[place + 1 :], "as in the first part")
    # With a column fewer or other names, it is still no row of data.
    for rule in (names_two_roles, unlike_the_rows_below):
        candidates = list(rule(head, separator, expected))
        if any(candidate.strength == Strength.SURE for candidate in candidates):
            return _resolve(candidates)
    return no_header("it goes on from the part before")


def no_header(reason: str) -> Resolution[Header]:
    return _resolve([Candidate(NO_HEADER, Strength.SURE, reason)])


def stated_header(row: Row, below: list[Row], reason: str) -> Resolution[Header]:
    header = _header_of(row, _names_in(row, below) or filled_cells(row))
    return _resolve([Candidate(header, Strength.STATED, reason)])


def no_such_line(name: str, line: int) -> InputError:
    cause = f"no row starts on line {line}, so it cannot be the header"
    return InputError(f"{name}: {cause}; give --header another line, or {NONE}")


def names_two_roles(head: list[Row], separator: str, expected: Expectation) -> Proposals:
    """`from,to,km` below any titles, or `# FromNodeId ToNodeId` as SNAP's last comment."""
    roles = expected.names_by_role()
    above: list[Row] = []
    for place, row in enumerate(head):
        if row.is_comment() and not _is_last_comment(head, place):
            continue
        below = head[place + 1 :]
        names = _names_in(row, below)
        if names and _is_named_header(names, above, below, roles):
            is_remark = row.has_comment_mark() and _roles_named(below[0].cells, roles) >= 2
            # A sentence is cut at spaces too.
            is_sentence = separator == SPACES and not _is_about_as_wide(names, below)
            if not (is_remark or is_sentence):
                yield Candidate(_header_of(row, names), Strength.SURE, "it has the usual names")
                return
        if not row.is_comment():
            above.append(row)
        if len(above) > MOST_LINES_ABOVE:
            return


def holds_stated_names(head: list[Row], separator: str, expected: Expectation) -> Proposals:
    """`von,nach` under `--source von`. If no row has the name, the first is shown as lacking it."""
    stated = expected.stated_names()
    rows = below_titles(uncommented(head), separator)
    if not stated or len(rows) < 2:
        return
    for row in [*_possible_headers(rows), *_last_comment_above(head, rows[0])]:
        names = _names_in(row, [other for other in head if other.line > row.line])
        if not stated.isdisjoint(map(plain_name, names)):
            yield Candidate(_header_of(row, names), Strength.SURE, "it has a column that was named")
            return
    found = list(unlike_the_rows_below(head, separator, expected))
    sure = [candidate for candidate in found if candidate.strength == Strength.SURE]
    first = _header_of(rows[0], filled_cells(rows[0]))
    yield from sure or [Candidate(first, Strength.SURE, "a column was named")]


def unlike_the_rows_below(head: list[Row], separator: str, expected: Expectation) -> Proposals:
    """`von,nach,Gewicht` above `a,b,0.5`; see `first_row` for all the evidence."""
    rows = below_titles(uncommented(head), separator)
    proposed = []
    for row in _possible_headers(rows):
        below = [other for other in rows if other.line > row.line]
        for strength, reason in evidence_of_header(FirstRow(row, below, expected)):
            candidate = Candidate(
                _header_of(row, filled_cells(row)), strength, reason, preference=1
            )
            if strength == Strength.SURE:
                yield candidate
                return
            if row is rows[0]:
                proposed.append(candidate)
    if rows and could_name_parts_of_edges(FirstRow(rows[0], rows[1:], expected)):
        # A question, since advice on columns is safe only once the first row is settled.
        preference = 1 if expected.options.named_columns() else 0
        header = _header_of(rows[0], filled_cells(rows[0]))
        proposed.append(Candidate(header, Strength.POSSIBLE, "it is unlike an edge", preference))
    if proposed:
        yield from proposed
        yield Candidate(NO_HEADER, Strength.POSSIBLE, "the first row could be data", preference=0)


def is_no_ranking(head: list[Row], separator: str, expected: Expectation) -> Proposals:
    """`first,second,third` above `a,b,c`; see `rankings` for all the evidence."""
    rows = below_title(uncommented(head))
    if not rows or not (evidence := header_above_rankings(rows[0], rows[1:])):
        return
    strength, reason = evidence
    header = _header_of(rows[0], filled_cells(rows[0]))
    yield Candidate(header, strength, reason)
    if strength < Strength.SURE:
        yield Candidate(NO_HEADER, Strength.LIKELY, "the first row could be a ranking")


def below_titles(rows: list[Row], separator: str) -> list[Row]:
    """A title has one cell. Between spaces, that may be a user who has no items."""
    if separator == SPACES or usual_width(rows) == 1:
        return rows
    return list(dropwhile(lambda row: row.filled() == 1, rows))


def _possible_headers(rows: list[Row]) -> list[Row]:
    """The first row and, if most rows have another width, the first of those."""
    width = usual_width(rows)
    usual = [row for row in rows if row.filled() == width]
    is_even = len(usual) >= _MOSTLY * len(rows)
    if is_even and usual and usual[0] in rows[1:MOST_LINES_ABOVE]:
        return [rows[0], usual[0]]
    return rows[:1]


def _is_named_header(names: list[str], above: list[Row], below: list[Row], roles: Roles) -> bool:
    if _roles_named(names, roles) < 2 or len(set(map(plain_name, names[:_NAMES_JUDGED]))) < 2:
        return False
    surely_named = _roles_named(names, {role: usual[:2] for role, usual in roles.items()})
    if surely_named >= 2:
        # `source,target,0.5` is an edge of a flow network.
        return not below or not any(map(looks_like_number, names[:3]))
    if any(map(looks_like_number, names)) or any(row.filled() == len(names) for row in above):
        return False
    # `u,v` above `v,w` is an edge.
    cells = set(names) - {""}
    recurs = any(0 < len(cells.intersection(row.cells)) < len(cells) for row in below)
    return surely_named > 0 or not recurs


def _roles_named(names: list[str], roles: Roles) -> int:
    plain = {plain_name(name) for name in names[:_NAMES_JUDGED]}
    return sum(not plain.isdisjoint(usual) for usual in roles.values())


def _names_in(row: Row, below: list[Row]) -> list[str]:
    """A comment has names only if there is one for each column. In `#,user,item`, `#` is one."""
    names = filled_cells(row)
    if not row.has_comment_mark():
        return names
    unmarked = [name for name in [names[0].lstrip("#%/ "), *names[1:]] if name]
    if below and below[0].has_width(len(unmarked)):
        return unmarked
    is_column = below and not row.is_comment() and below[0].has_width(len(names))
    return names if is_column else []


def _is_last_comment(head: list[Row], place: int) -> bool:
    return place + 1 < len(head) and not head[place + 1].is_comment()


def _last_comment_above(head: list[Row], first: Row) -> list[Row]:
    return [row for row in head if row.line < first.line and row.has_comment_mark()][-1:]


def _is_about_as_wide(names: list[str], below: list[Row]) -> bool:
    rows = uncommented(below)
    return not rows or abs(len(names) - usual_width(rows)) <= 1


def _header_of(row: Row, names: list[str]) -> Header:
    return Header(row.line, tuple(names), row.line_count)


def _resolve(candidates: list[Candidate[Header]]) -> Resolution[Header]:
    return resolve(Subject("the header", shown, _offer, _differs), candidates)


def _differs(chosen: Header, other: Header) -> str:
    return "could be one" if other.line else "is possible too, if that line is data"


def shown(header: Header) -> str:
    return f"line {header.line} ({listed(header.names, 4)})" if header.line else "none"


def _offer(header: Header) -> Offer:
    return {"header": header.line or NONE}
