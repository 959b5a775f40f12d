"""Baskets, nested events and rankings."""

import json

import pandas as pd
import pytest

from seqsel.files.logs import read_log
from seqsel.recommend.frames import as_log
from seqsel.tables.advice import Question
from seqsel.tables.options import LogOptions
from tests.logs import as_lists

BASKETS = {"p": [["elm", "oak"], ["yew"]], "q": [["oak"], [], ["ash", "elm"]]}
IN_ORDER = {"p": ["elm", "oak", "yew"], "q": ["oak", "ash", "elm"]}


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(BASKETS),
        json_lines({"user": user, "trips": trips} for user, trips in BASKETS.items()),
        "user\titems\n" + "".join(f"{user}\t{trips}\n" for user, trips in BASKETS.items()),
        "user\titems\np\t{{elm,oak},{yew}}\nq\t{{oak},{ash,elm}}\n",
    ],
)
def test_the_items_of_a_basket_tie_in_time(text, write, caplog):
    log = read_log(write(text))
    assert (as_lists(log), log.tied) == (IN_ORDER, 2)
    assert "warning" not in caplog.text


def test_each_basket_may_have_a_time():
    frame = pd.DataFrame({"user": ["p"], "items": [BASKETS["p"]], "times": [[9, 4]]})
    assert as_lists(as_log(frame, LogOptions())) == {"p": ["yew", "elm", "oak"]}


@pytest.mark.parametrize(
    "cell",
    ['[{"sku": "elm"}]', '{"sku": "elm"}', '[["elm", 1650000000]]', "[('elm', 1), ('oak', 2)]"],
)
def test_records_in_a_cell_are_no_ids(cell, write):
    with pytest.raises(Question, match="holds records"):
        read_log(write(f"user\titem\np\t{cell}\n"))


@pytest.mark.parametrize(("item", "time"), [("aid", "ts"), ("product_id", "timestamp")])
def test_nested_events_need_no_options(item, time, write, caplog):
    visits = [[(5, 2), (6, 1), (6, 3)], [(5, 1), (7, 2)], [(6, 1), (7, 2)]]
    records = (
        {"session": at, "hits": [{item: one, time: when, "type": "view"} for one, when in visit]}
        for at, visit in enumerate(visits)
    )
    log = read_log(write(json_lines(records)), repeats=True)
    assert as_lists(log) == {"0": ["6", "5", "6"], "1": ["5", "7"], "2": ["6", "7"]}
    assert "warning" not in caplog.text


@pytest.mark.parametrize("separator", [",", " ", "\t", " > ", ";"])
@pytest.mark.parametrize("header", [[], [["first", "second", "third"]]])
def test_rankings_take_a_line_each(separator, header, write, caplog):
    rankings = [["elm", "oak", "yew"], ["elm", "yew", "oak"], ["oak", "elm", "yew"]]
    path = write("".join(separator.join(line) + "\n" for line in header + rankings))
    options = LogOptions(user="none", layout="sequences", header=1 if header else None)
    assert list(as_lists(read_log(path, options)).values()) == rankings
    assert "warning" not in caplog.text


def test_orders_whose_number_starts_with_a_hash_are_all_read(write):
    lines = ["Order,Mail,Created at,Line name,Paid", "#7,p,2022-01-01,elm,x"]
    lines += ["#7,p,2022-01-01,oak,", "#8,q,2022-01-02,elm,"]
    log = read_log(write("\n".join(lines)), LogOptions(user="Mail", item="Line name"))
    assert as_lists(log) == {"p": ["elm", "oak"], "q": ["elm"]}
