"""Lists of items, as for --among."""

import pytest

from seqsel.files.item_lists import read_items

KNOWN = ["Orbit 1", "Matrix, The", "7", "8", "9", "=sum", "#1"]


@pytest.mark.parametrize(
    ("text", "items"),
    [
        ("7", ["7"]),
        ("Orbit 1\r\nnew\r\n\r\nMatrix, The\r\n", ["Orbit 1", "new", "Matrix, The"]),
        ('# in stock\nitem_id\n"Matrix, The"\n\'=sum\n#1\n', ["Matrix, The", "=sum", "#1"]),
        ("7\n8\n".encode("utf-16"), ["7", "8"]),
        ("qty;sku\n9;7\n9;8\n", ["7", "8"]),
        (",0\n0,Orbit 1\n1,7\n", ["Orbit 1", "7"]),
        ("7,9\n8,9\n", ["7", "8"]),
        ("7, 8, Orbit 1\n", ["7", "8", "Orbit 1"]),
        ('[\n7,\n"Orbit 1",\n8\n]', ["7", "Orbit 1", "8"]),
        ('{"item": 7}\n{"item": 8}\n', ["7", "8"]),
        ("item\n", []),
        ("```csv\nStock list\nitem\n7\n```\n", ["7"]),
    ],
)
def test_forms(text, items, write):
    assert read_items(write(text), KNOWN) == items


def test_a_named_column_of_recurring_items_is_not_outbid_by_numbered_users(write):
    log = write("user,rank,item\n" + "".join(f"{user},1,{40 + user % 3}\n" for user in range(30)))
    assert read_items(log, [str(item) for item in range(50)]) == ["40", "41", "42"]


def test_rows_that_say_out_of_stock_are_a_doubt(write, caplog):
    assert read_items(write("item,in_stock\n7,yes\n8,no\n"), KNOWN) == ["7", "8"]
    assert "even where 'in_stock' is 'no'" in caplog.text
