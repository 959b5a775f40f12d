import io
import json

import pandas as pd
import pytest

from seqsel.base.errors import InputError
from seqsel.tables.account import HEADER, Account
from seqsel.tables.advice import Question
from seqsel.tables.formats.json import reader, scanner
from seqsel.tables.infer.vocabulary import EDGE_ROLES, LOG_ROLES
from seqsel.tables.options import GraphOptions, LogOptions
from seqsel.tables.plan import Kind

COLUMNS = {"user": ["u", "u", "v"], "item": ["007", "é", "a"], "time": ["3", "1", "2"]}
FRAME = pd.DataFrame(COLUMNS).astype({"time": int})
RECORDS = FRAME.to_dict("records")


@pytest.fixture(autouse=True, params=[7, 1 << 20])
def small_blocks(request, monkeypatch):
    monkeypatch.setattr(scanner, "BLOCK_LETTERS", request.param)
    monkeypatch.setattr(reader, "BATCH_ROWS", 2)


def lines(*records):
    return "\n".join(map(json.dumps, records))


def opened(text, options=None):
    roles = EDGE_ROLES if isinstance(options, GraphOptions) else LOG_ROLES
    return reader.JsonReader("x.json", lambda: io.BytesIO(text.encode()), roles, options)


def read(table, account=None):
    kinds = dict.fromkeys(range(table.sample.width), Kind.TEXT)
    batches = list(table.batches(kinds, account or Account()))
    return [[cell or "" for batch in batches for cell in batch[at].to_pylist()] for at in kinds]


def columns(text, options=None):
    table = opened(text, options)
    cells = read(table)
    assert table.sample.columns == cells
    return dict(zip(table.sample.names or range(len(cells)), cells, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        *(FRAME.to_json(orient=orient) for orient in ("records", "columns", "index", "split")),
        FRAME.to_json(orient="table", index=False),
        FRAME.to_json(orient="records", lines=True),
        "\ufeff" + json.dumps(RECORDS, indent=2),
        "\r\n".join(json.dumps(record, indent=1) for record in RECORDS),
        json.dumps({"count": 3, "tags": ["a"], "result": {"events": RECORDS}}),
        json.dumps(COLUMNS),
        json.dumps([list(COLUMNS), *FRAME.values.tolist()]),
        "\n".join(map(json.dumps, [list(COLUMNS), *FRAME.values.tolist()])),
    ],
)
def test_every_shape_gives_the_same_table(text):
    assert columns(text) == COLUMNS


def test_arrays_with_no_header():
    assert columns(FRAME.to_json(orient="values")) == dict(enumerate(COLUMNS.values()))


def test_an_index_of_times_is_a_column():
    frame = pd.DataFrame({"item": ["a"]}, pd.to_datetime(["2024-02-03"]))
    assert columns(frame.to_json(date_format="iso")) == {
        "item": ["a"],
        "time": ["2024-02-03T00:00:00.000"],
    }


def test_each_users_items():
    assert columns('{"user1": [1, 2], "v": ["a", 1e3]}') == {
        "user": ["user1", "v"],
        "items": ['["1", "2"]', '["a", "1e3"]'],
    }


def test_nested_and_missing_keys_and_numbers_as_typed():
    text = '{"a": {"id": 1.10}, "b": 12345678901234567890123}\n'
    text += '{"a": null, "c": true}\n{"b": NaN, "c": "\\ud83d"}'
    assert columns(text) == {
        "a.id": ["1.10", "", ""],
        "b": ["12345678901234567890123", "", ""],
        "c": ["", "true", "\\ud83d"],
    }


def test_a_missing_time_is_no_number():
    table = opened('{"t": 1}\n\n{"t": 2}\n{}')
    assert read(table) == [["1", "2", ""]]
    assert table.place_of([1, 2]) == "lines 3 and 4"


def test_keys_that_come_after_the_sample_are_reported():
    table = opened('{"a": 1}\n' * 2500 + '{"a": 1, "weight": 2}')
    read(table)
    assert "ignored 'weight'" in table.late_notes()[0]
    assert table.late_doubts() == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 1}\n\n{"a": }\n{"a": 1}', "line 3: not valid JSON"),
        ('{"a": 1}\n5\n', "line 2: expected a record"),
        ('[{"a": 1},\n{"a": 2}', "line 2: not valid JSON: it is cut short"),
        ("[[1, 2], [3]]", "record 2: 1 value where the table has 2"),
        ("[]", "no rows"),
        ("{}", "no rows"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1}]}', "several arrays"),
        ('{"a": {"b": 1}, "b": {"c": 1}}', "cannot tell the rows from the columns"),
        ('{"ann": ["a"], "bob": ["b"], "ann": ["c"]}', "'ann' is given twice"),
        ('{"old": [{"user": 1, "item": 2}], "new": [{"user": 1, "item": 3}]}', "several arrays"),
        (
            '{"user": 1, "views": [{"item": 2}]}\n{"user": 2, "views": [3]}',
            "line 2: 'views' is not",
        ),
        ('{"user": 1, "views": [{"item": 2}]}\n{"views": true}', "line 2: 'views' is not"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_errors_name_the_place(text, message):
    with pytest.raises(InputError, match=message):
        columns(text)


def test_a_header_is_accounted_for():
    read(opened(lines(["user", "item"], ["ann", "oak"])), account := Account())
    assert (account.unit, account.read, account.skipped[HEADER].count) == ("record", 1, 1)


LATE = lines(*[{"from": "a", "to": "b", "about": {"by": "x"}}] * 2100)


@pytest.mark.parametrize(
    ("field", "name"), [({"weight": 2}, "weight"), ({"about": {"score": 2}}, "about.score")]
)
def test_a_late_field_that_is_named_for_a_role_is_a_doubt(field, name):
    text = LATE + lines({"from": "b", "to": "c", **field})
    table = opened(text, GraphOptions())
    read(table)
    [doubt] = table.late_doubts()
    assert doubt.offers == ({"weight": name}, {"weight": "none"})
    for offer in doubt.offers:
        read(table := opened(text, GraphOptions(**offer)))
        assert table.late_doubts() == []
    assert read(opened(text, GraphOptions(weight=name)))[-1][-2:] == ["", "2"]


VISITS = [
    {"session": 1, "events": [{"aid": 7, "ts": 10}, {"aid": 8, "ts": 11}]},
    {"session": 2, "events": []},
    {"session": 3, "events": [{"aid": 7, "ts": 12}]},
]


@pytest.mark.parametrize("text", [lines(*VISITS), json.dumps(VISITS), json.dumps({"all": VISITS})])
def test_a_list_of_records_is_unnested(text):
    assert columns(text) == {
        "session": ["1", "1", "3"],
        "events.aid": ["7", "8", "7"],
        "events.ts": ["10", "11", "12"],
    }
    assert opened(text).sample.doubts == ()


def test_one_line_of_nested_events_keeps_its_user():
    assert columns(lines(VISITS[0]))["session"] == ["1", "1"]


def test_an_exports_own_fields_are_no_columns():
    export = {"user": "ann", "page": 1, "plays": [{"track": "a"}, {"track": "b"}]}
    assert columns(lines(export)) == {"user": ["ann", "ann"], "plays.track": ["a", "b"]}
    assert columns('{"account": 5, "data": [[1, 2], [3, 4]]}') == {0: ["1", "3"], 1: ["2", "4"]}


def test_unnested_records_are_accounted_for_and_placed():
    table = opened(lines(*VISITS, {"session": 4, "other": 1}))
    read(table, account := Account())
    skipped = {reason: entry.first_place for reason, entry in account.skipped.items()}
    assert skipped == {
        ("with nothing in 'events'", False): "line 2",
        ("with no 'events'", True): "line 4",
    }
    assert account.read == 3 and table.place_of([0, 1, 2]) == "lines 1 and 3"


def test_a_deeper_list_is_unnested_beside_other_fields():
    order = {"customer": "c", "town": "Ely", "cart": {"lines": [{"sku": "a"}, {"sku": "b"}]}}
    assert columns(lines(order, order))["cart.lines.sku"] == ["a", "b", "a", "b"]
    assert opened(lines(order, order)).sample.doubts == ()


@pytest.mark.parametrize(
    ("record", "options"),
    [
        ({"user": "u", "item": "a"}, None),
        ({"user": {"id": "u"}, "product_code": "a"}, None),
        ({"who": "u", "dish": "a"}, LogOptions(user="who", item="dish")),
        ({"who": "u", "dish": "a"}, LogOptions(user="1", item="2")),
        ({"track": "a"}, LogOptions(user="none")),
        ({"from": "a", "to": "b"}, GraphOptions()),
    ],
)
def test_an_unused_list_does_no_harm(record, options):
    record = {**record, "photos": [{"url": "x", "date": "2024-01-01"}, {"url": "y"}]}
    sample = opened(lines(record, record), options).sample
    assert len(sample.row_lengths) == 2 and sample.doubts == ()


@pytest.mark.parametrize("name", ["plays.what", "what", "What"])
def test_naming_an_inner_column_unnests_its_list(name):
    record = {"user": "u", "page": "p", "tags": [{"k": 1}], "plays": [{"what": 1}, {"what": 2}]}
    assert columns(lines(record, record), LogOptions(item=name))["plays.what"] == ["1", "2"] * 2


@pytest.mark.parametrize("options", [LogOptions(), LogOptions(item="sku")])
def test_two_lists_that_could_be_meant_are_a_question(options):
    text = lines(*[{"user": "u", "seen": [{"sku": "a"}], "bought": [{"sku": "b"}]}] * 2)
    with pytest.raises(Question) as raised:
        opened(text, options)
    offers = raised.value.doubt.offers
    assert offers == ({"item": "seen.sku"}, {"item": "bought.sku"})
    for offer, item in zip(offers, "ab", strict=True):
        assert columns(text, LogOptions(**offer))[offer["item"]] == [item, item]


def test_a_list_that_might_be_meant_is_a_doubt():
    text = lines(*[{"user": "u", "town": "Ely", "log": [{"what": "a"}, {"what": "b"}]}] * 2)
    [doubt] = opened(text).sample.doubts
    assert "'log.what'" in doubt.text()


@pytest.mark.parametrize(
    "whole",
    [
        {"ann": [{"item": "a"}, {"item": "b"}], "bob": [{"item": "a"}], "cy": []},
        {"users": {"ann": [{"item": "a"}, {"item": "b"}], "bob": [{"item": "a"}]}, "version": 2},
        {"ann": {"views": [{"item": "a"}, {"item": "b"}]}, "bob": {"views": [{"item": "a"}]}},
        {
            "ann": [{"user": "ann", "item": "a"}, {"user": "ann", "item": "b"}],
            "bob": [{"user": "bob", "item": "a"}],
        },
        {"ann": [["a", 1700000000], ["b", 1700000060]], "bob": [["a", 1700000009]]},
    ],
)
def test_events_under_each_user(whole):
    assert read(opened(json.dumps(whole)))[:2] == [["ann", "ann", "bob"], ["a", "b", "a"]]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"u1": [[1, 2], [3]], "u2": [[4]]}),
        json.dumps({"user": ["u1", "u2"], "items": [[[1, 2], [3]], [[4]]]}),
        lines({"user": "u1", "items": [[1, 2], [3]]}, {"user": "u2", "items": [[4]]}),
    ],
)
def test_baskets_stay_json_in_their_cell(text):
    assert columns(text) == {"user": ["u1", "u2"], "items": ['[["1", "2"], ["3"]]', '[["4"]]']}


def test_the_baskets_of_one_user():
    assert columns('{"17": [[1, 2], [3]]}') == {"user": ["17"], "items": ['[["1", "2"], ["3"]]']}
