import pytest

from seqsel.tables.values.odd_ids import odd_ids


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (['{"sku": "a"'], "a piece of JSON"),
        (["{'sku': 7}"], "a piece of JSON"),
        (['"count": 3}'], "a piece of JSON"),
        (['["tent"'], "a piece of JSON"),
        (['["tent", "lamp"]'], "a list"),
        (["[[1, 2], [3]]"], "a list"),
        (["[1 2]"], "a list"),
        (["{tent,lamp}"], "a list"),
        (["10", "10.0"], "the same number"),
        (["-3.00", "-3"], "the same number"),
        (["Tent", "tent"], "look alike"),
        (["caf\u00e9", "cafe\u0301"], "look alike"),
    ],
)
def test_an_odd_id_is_a_doubt(labels, cause):
    (doubt,) = odd_ids(["stove", *labels], "item")
    assert cause in doubt.cause


def test_titles_are_not_odd():
    titles = ["[REC]", "[REC] 2", "Monsters, Inc. (2001)", "[Untitled Film]", '"Hi": A Story']
    assert odd_ids([*titles, "Web 2.0", "Web 2", "3.0", "007", "7"], "item") == []
