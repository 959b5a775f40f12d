"""A table of needs is read the right way round, or says that it may not be."""

import pytest

from seqsel import InputError
from seqsel.files.needs_table import read_needs


@pytest.fixture
def read(tmp_path):
    def read(text, name="needs.csv"):
        (tmp_path / name).write_text(text)
        needs = read_needs(tmp_path / name, ["a", "b", "c", "d", "x, y", "7"])
        return {item: needed for item, needed in needs.items() if needed}

    return read


@pytest.mark.parametrize(
    "text",
    [
        "item,needs\nc,a\nc,b\na,\n",
        "c,a\nc,b\n",
        "prerequisite,course\na,c\nb,c\n",
        "concept,requires\nc,a;b\na,none\n",
        "course,unlocks\na,c\nb,c\n",
        "course,prerequisite_of\na,c\nb,c\n",
        "item,needed by\na,c\nb,c\n",
        "prerequisite_id,course_id\na,c\nb,c\n",
        'task,dependsOn\nc,"a, b"\na,-\n',
        "item,needs\nc,\"['a', 'b']\"\na,[]\n",
        "item,needs\nc,a and b\n",
        "item\tneeds\nc\ta b\n",
        "title,code,credits,prereq1,prereq2\nSea,c,5,a,b\nAir,a,5,,\n",
    ],
)
def test_clear_tables_are_read_without_a_doubt(read, text, caplog):
    assert read(text) == {"c": ["a", "b"]}
    assert "warning" not in caplog.text


@pytest.mark.parametrize(
    "text", ["source,target\na,c\nb,c\n", "after,before\nc,a\nc,b\n", "course,other\nc,a\nc,b\n"]
)
def test_other_names_are_read_with_one(read, text, caplog):
    assert read(text) == {"c": ["a", "b"]}
    assert "is taken to need" in caplog.text


def test_known_ids_stay_whole_and_numbers_stay_ids(read):
    assert read('item,needs\na,"x, y"\nb,"x, y;c"\nc,7.0\n') == {
        "a": ["x, y"],
        "b": ["x, y", "c"],
        "c": ["7"],
    }


def test_json_records_with_lists(read):
    assert read('[{"item": "c", "needs": ["a", "b"]}, {"item": "a", "needs": []}]', "n.json") == {
        "c": ["a", "b"]
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c,a,b\nd,a,c\n", "cannot tell the item and needs columns"),
        ("item,needs\nd,a\nc,a or b\n", "line 3: 'a or b' offers a choice"),
        ("item,needs\nc,a\n,b\n", "line 3: the item is empty"),
        ("course,prerequisite,requires\nc,a,b\n", "cannot tell the needs column"),
    ],
)
def test_an_ambiguity_is_asked(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
