import io
import json

import pandas as pd
import pytest

from seqsel.base.errors import InputError
from seqsel.tables.previous import json_records
from seqsel.tables.previous.gathering import TEXT, TIME, gather_chunks

COLUMNS = {"user": ["u", "u", "v"], "item": ["007", "é", "a"], "time": ["3", "1", "2"]}
FRAME = pd.DataFrame(COLUMNS).astype({"time": int})
RECORDS = FRAME.to_dict("records")


@pytest.fixture(autouse=True, params=[7, 1 << 20])
def small_blocks(request, monkeypatch):
    monkeypatch.setattr(json_records, "BLOCK_LETTERS", request.param)
    monkeypatch.setattr(json_records, "CHUNK_ROWS", 2)


def opened(text):
    return json_records.JsonTable("x.json", lambda: io.BytesIO(text.encode()))


def columns(text):
    table = opened(text)
    read = gather_chunks(table.chunks, dict.fromkeys(range(table.width), TEXT), {}).columns
    assert [table.sample(at) for at in read] == [column.texts() for column in read.values()]
    return {name: read[at].texts() for at, name in enumerate(table.names or range(table.width))}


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
    text = '{"a": {"id": 1.10}, "b": 12345678901234567890123}\n{"a": null, "c": true}\n{"b": NaN, "c": "\\ud83d"}'
    assert columns(text) == {
        "a.id": ["1.10", "", ""],
        "b": ["12345678901234567890123", "", ""],
        "c": ["", "true", "\\ud83d"],
    }


def test_a_missing_time_is_no_number():
    table = opened('{"t": 1}\n\n{"t": 2}\n{}')
    assert gather_chunks(table.chunks, {0: TIME}, {}).columns[0].texts() == ["1", "2", ""]
    assert table.place_of([1, 2]) == "lines 3 and 4"


def test_keys_that_come_after_the_sample_are_reported():
    table = opened('{"a": 1}\n' * 2500 + '{"a": 1, "weight": 2}')
    gather_chunks(table.chunks, {0: TEXT}, {})
    assert "ignored 'weight'" in table.decisions[-1]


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
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_errors_name_the_place(text, message):
    with pytest.raises(InputError, match=message):
        columns(text)
