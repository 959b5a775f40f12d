"""Every offer of every warning and question is followed, to wherever it leads."""

from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import pytest

from seqsel.files.inspection import Inspection, inspect_file
from seqsel.tables.advice import Doubt, Offer, Question
from seqsel.tables.infer.vocabulary import position_of
from seqsel.tables.values.ids import labels_of

ROLES = ("user", "item", "time", "source", "target", "weight", "via")
MOST_STEPS = 5


class Case(NamedTuple):
    kind: str
    text: str  # a slash between spaces ends a line
    columns: dict[str, list[int]]  # each role's, from 1; none for a matrix or a line per user
    shows: Any  # one user's first items, or all the edges


def log(text: str, shows: str, **columns: int | list[int]) -> Case:
    return Case("log", text, as_lists(columns), shows.split(","))


def graph(text: str, shows: str, **columns: int | list[int]) -> Case:
    return Case("graph", text, as_lists(columns), sorted(shows.split(",")))


def as_lists(columns: dict[str, int | list[int]]) -> dict[str, list[int]]:
    return {role: at if isinstance(at, list) else [at] for role, at in columns.items()}


# fmt: off
CASES = {
    "two dates": log(
        "user,item,date,finished / ann,oak,2024-01-01,2024-02-09 / ann,elm,2024-01-02,2024-02-03",
        "elm,oak", user=1, item=2, time=4),
    "a rank": log(
        "user,item,place / ann,oak,2 / ann,elm,1 / ann,ash,3 / bob,oak,3 / bob,elm,2 / bob,ash,1",
        "elm,oak,ash", user=1, item=2, time=3),
    "a place in the cart": log(
        "order_id,product_id,add_to_cart_order / 7,oak,2 / 7,elm,1 / 7,ash,3 / 8,oak,1 / 8,ash,2",
        "elm,oak,ash", user=1, item=2, time=3),
    "newest first": log(
        "user,item,time / ann,fir,2024-01-03 / ann,ash,2024-01-02 / ann,elm,2024-01-02"
        " / ann,oak,2024-01-01",
        "oak,elm,ash,fir", user=1, item=2, time=3),
    "day or month": log(
        "user,item,date / ann,oak,01/03/2024 / ann,elm,02/01/2024",
        "elm,oak", user=1, item=2, time=3),
    "ratings with no header": log(
        "ann,oak,5 / ann,elm,3 / bob,elm,4 / bob,oak,4", "oak,elm", user=1, item=2),
    "a session before the item": log(
        "ann 70 oak 1700000001 / ann 70 elm 1700000002 / bob 71 elm 1700000003"
        " / bob 71 ash 1700000004",
        "oak,elm", user=1, item=3, time=4),
    "users as long as times": log(
        "151603712,oak,buy / 151603712,elm,buy / 151603712,ash,play / 187131847,elm,buy"
        " / 187131847,oak,play / 187131847,fir,buy",
        "oak,elm,ash", user=1, item=2),
    "a time before an artist and a song": log(
        "ann,2024-01-02,Pia,oak / ann,2024-01-01,Pia,elm / bob,2024-01-03,Rex,ash"
        " / bob,2024-01-04,Pia,oak",
        "elm,oak", user=1, item=4, time=2),
    "one person": log(
        "Name,Mood,Date / oak,glad,2024-01-02 / elm,sad,2024-01-01", "elm,oak", item=1, time=3),
    "unfamiliar names": log(
        "who,shop,dish,day / ann,north,oak,2 / ann,south,elm,1 / bob,north,elm,1",
        "elm,oak", user=1, item=3, time=4),
    "another user": log(
        "actor,Affected user,page,time / ann,bob,oak,2 / ann,cy,elm,1 / bob,cy,elm,3",
        "elm,oak", user=1, item=3, time=4),
    "guests": log(
        "customer,invoice,item,time / ann,A,oak,1 / ann,A,elm,2 / ,B,elm,3 / ,B,ash,4",
        "oak,elm", user=2, item=3, time=4),
    "a crowd with no name": log(
        "user,session,item / guest,A,oak / guest,A,elm / guest,B,ash / guest,C,oak / ann,D,elm",
        "oak,elm", user=2, item=3),
    "empty times": log(
        "user,item,date / ann,oak,2024-01-01 / ann,elm, / ann,ash,2024-01-03",
        "oak,elm,ash", user=1, item=2),
    "lessons within units": log(
        "user,unit,exercise,time / ann,1,1,10 / ann,1,2,11 / ann,2,1,12 / ann,2,2,13",
        "1 / 1,1 / 2,2 / 1,2 / 2", user=1, item=[2, 3], time=4),
    "a list in a cell": log(
        "user,item,date / ann,P1 P2 P3,2024-01-01 / bob,P2 P4,2024-01-02 / bob,P1,2024-01-03",
        "P1,P2,P3", user=1, item=2, time=3),
    "counters that disagree": log(
        "order_id,user,item,order_number,position / 9,ann,elm,1,2 / 9,ann,oak,1,1"
        " / 4,ann,ash,2,1 / 4,ann,fir,2,2",
        "oak,elm,ash,fir", user=2, item=3, time=[4, 5]),
    "a relation between the ends": graph(
        "a likes b / b knows c / c likes a", "a b 1,b c 1,c a 1", source=1, target=3),
    "a relation and no shared item": graph(
        "a likes x / b likes y / c knows z", "a x 1,b y 1,c z 1", source=1, target=3),
    "a kind after the ends": graph(
        "a,b,road / b,c,rail / c,a,road", "a b 1,b c 1,c a 1", source=1, target=2),
    "a kind before the weight": graph(
        "a,b,link,12 / b,c,other,30 / c,a,link,7", "a b 12,b c 30,c a 7",
        source=1, target=2, weight=4),
    "categories with telling names": graph(
        "Payer,Payee,Sent,Topic,Parent Topic / a,b,2024-01-01,rent,home / b,c,2024-01-02,gas,car"
        " / c,a,2024-01-03,rent,home",
        "a b 1,b c 1,c a 1", source=1, target=2),
    "times for weights": graph(
        "a b 1700000000 / b c 1700000500", "a b 1,b c 1", source=1, target=2),
    "several numbers": graph(
        "from,to,seats,miles / a,b,80,300 / b,c,20,450", "a b 80,b c 20",
        source=1, target=2, weight=3),
    "either direction": graph(
        "task,after,weight / b,a,2 / c,b,3", "a b 2,b c 3", source=2, target=1, weight=3),
    "a square of numbers": graph("0,5,0 / 0,0,7 / 3,0,0", "0 1 5,1 2 7,2 0 3"),
    "an edge twice": graph(
        "from,to,count / a,b,2 / a,b,3 / b,c,1", "a b 5,b c 1", source=1, target=2, weight=3),
    "edges of two kinds": graph(
        "from,to,kind,weight / a,b,road,2 / b,c,road,3 / z,a,owns,", "a b 2,b c 3",
        source=1, target=2, weight=4),
    "a stop on the way": graph(
        "from,via,to,weight / a,x,b,2 / b,y,c,3", "a b 2,b c 3", source=1, target=3, weight=4),
    "an unfamiliar header": graph(
        "giver,taker,gift / a,b,x / b,c,y / c,a,x", "a b 1,b c 1,c a 1", source=1, target=2),
    "two pairs of ends": graph(
        "from_city,to_city,from_land,to_land,trips / a,b,X,Y,4 / b,c,Y,Z,6", "a b 4,b c 6",
        source=1, target=2, weight=5),
}
# fmt: on


class Step(NamedTuple):
    options: Offer
    found: Inspection


def doubts_of(found: Inspection) -> list[Doubt]:
    return [*found.doubts, *([found.question.doubt] if found.question else [])]


def offers_of(doubt: Doubt) -> list[Offer]:
    if doubt.remedy in ("name another column", "name other columns"):
        return [*doubt.offers, dict.fromkeys(doubt.offers[0])]
    return list(doubt.offers)


def answered(offer: Offer, case: Case) -> Offer | None:
    """With the right column wherever the offer leaves it to the user, if there is one."""
    blanks = [role for role, value in offer.items() if value is None]
    if not all(role in case.columns for role in blanks):
        return None
    return offer | {role: str(case.columns[role][0]) for role in blanks}


def walk(path: Path, case: Case, options: Offer, steps: int = 0) -> Iterator[Step]:
    """The reading under these options, and then all those to which its offers lead."""
    assert steps <= MOST_STEPS, f"the advice goes on and on: {options}"
    try:
        found = inspect_file(path, case.kind, options)
    except Question as question:  # of the separator or header, before there are columns to show
        found = SimpleNamespace(doubts=[], question=question, error=question)
    assert found.error is None or found.question, f"{options} is refused: {found.error}"
    yield Step(options, found)
    for doubt in doubts_of(found):
        for offer in filter(None, (answered(offer, case) for offer in offers_of(doubt))):
            assert options | offer != options, f"{offer} is offered though it was given"
            for step in walk(path, case, options | offer, steps + 1):
                assert doubt not in doubts_of(step.found), f"{step.options} leaves: {doubt.cause}"
                yield step


def columns_of(found: Inspection, role: str) -> list[int]:
    if any(name.startswith("weight in") for name in found.roles):
        return []  # a matrix
    return [at + 1 for name, at in found.roles.items() if name.split()[0] == role]


def columns_named(step: Step, role: str) -> list[int]:
    names = step.found.sample.names or [""] * step.found.sample.width
    keys = [key for key in labels_of(step.options[role]) if key != "none"]
    return [position_of(names, key) + 1 for key in keys]


def is_right(found: Inspection, case: Case) -> bool:
    if case.kind == "log":
        shown = found.summary["first_events"]["items"]
    else:
        shown = sorted(f"{a} {b} {weight:g}" for a, b, weight in found.summary["first_edges"])
    has_right_columns = all(columns_of(found, role) == case.columns.get(role, []) for role in ROLES)
    return shown == case.shows and has_right_columns


def check_only_what_was_named_differs(step: Step, case: Case) -> None:
    named = {role: columns_named(step, role) for role in ROLES if role in step.options}
    # If one role is given another's column, that other must move, and may push a third aside.
    right_role = {at: role for role, columns in case.columns.items() for at in columns}
    displaces = any(right_role.get(at, role) != role for role in named for at in named[role])
    for role in ROLES:
        read, right = columns_of(step.found, role), case.columns.get(role, [])
        if role in named:
            assert read == named[role], f"{step.options} is not obeyed"
        elif case.columns and not displaces:
            assert read == right, f"{step.options} silently makes columns {read} the {role}"


@pytest.mark.parametrize("name", CASES)
def test_advice_is_safe_and_leads_to_the_right_reading(name: str, tmp_path: Path) -> None:
    case, path = CASES[name], tmp_path / "table.txt"
    path.write_text(case.text.replace(" / ", "\n") + "\n")
    steps = list(walk(path, case, {}))
    silent = [step for step in steps if not doubts_of(step.found)]
    assert len(steps) > 1, "the table is ambiguous, yet nothing is offered"
    assert any(is_right(step.found, case) for step in silent), [step.options for step in steps]
    for step in silent:
        check_only_what_was_named_differs(step, case)
