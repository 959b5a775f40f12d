import pytest

from seqsel.base.errors import InputError
from seqsel.tables.account import Account
from seqsel.tables.formats import preflib
from seqsel.tables.plan import Kind
from seqsel.tables.sources.decoding import Text
from seqsel.tables.sources.streams import source_of_bytes

METADATA = """# DATA TYPE: toi
# NUMBER ALTERNATIVES: 3
# NUMBER VOTERS: 3
# ALTERNATIVE NAME 1: Tea, black
# ALTERNATIVE NAME 2: Coffee
# ALTERNATIVE NAME 3: Cocoa
"""
LINES = "2: 3,{1,2}\n1: 2, 1\n"
OLDER = "3\n1,Tea, black \n2,Coffee\n3,Cocoa\n3,3,2\n2,3,{1,2}\n1,2,1\n"


def opened(text):
    assert preflib.is_preflib(text)
    return preflib.read_ballots(Text(source_of_bytes("x", text.encode())))


@pytest.mark.parametrize("batch_rows", [1, 1000])
@pytest.mark.parametrize("text", [METADATA + LINES, LINES, "\n" + LINES.replace(" ", ""), OLDER])
def test_each_voter_is_a_user_and_the_rank_is_the_time(text, batch_rows, monkeypatch):
    monkeypatch.setattr(preflib, "BATCH_ROWS", batch_rows)
    reader, account = opened(text), Account()
    batches = list(reader.batches(dict.fromkeys(range(3), Kind.TEXT), account))
    columns = [
        [str(cell) for batch in batches for cell in batch[at].to_pylist()] for at in range(3)
    ]
    assert ["".join(column) for column in columns] == ["11122233", "31231221", "12212212"]
    assert reader.sample.columns == columns
    assert (reader.sample.kind, reader.sample.doubts) == ("log", ())
    assert (account.read, account.total) == (2, text.count("\n"))
    assert reader.place_of([6]) == f"line {account.total}"


@pytest.mark.parametrize("text", [METADATA + LINES, OLDER])
def test_the_ballots_are_kept_as_given(text):
    assert opened(text).ballots == preflib.Ballots(
        counts=[2, 1],
        rankings=[(("3",), ("1", "2")), (("2",), ("1",))],
        names={"1": "Tea, black", "2": "Coffee", "3": "Cocoa"},
    )


def test_counts_are_not_expanded_on_opening():
    reader = opened("1000000000000: 1,2\n")
    assert reader.ballots.counts == [10**12]
    with pytest.raises(InputError, match="more than the limit"):
        next(reader.batches({0: Kind.TEXT}, Account()))


def test_bare_counts_that_could_be_users_are_a_doubt():
    text = "1: 5,6\n2: 6,7\n3: 5,7\n"
    assert "not for a user" in opened(text).sample.doubts[0].cause
    assert opened("# DATA TYPE: soi\n" + text).sample.doubts == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (METADATA + "2: 3,1\n", "declares 3 voters, but its counts add up to 2"),
        (OLDER.removesuffix("1,2,1\n"), "declares 3 voters"),
        (METADATA + "2: 3,1\n1: 2,{1\n", "line 8: expected a line like"),
        (METADATA + "3: 3,1,3\n", "line 7: an alternative is ranked twice"),
        (METADATA + "3: 3,4\n", "line 7: more alternatives than the 3"),
        (METADATA, "declares 3 voters"),
        ("# DATA TYPE: cat\n2: {1,2},{}\n", "type 'cat' holds no rankings"),
        ("999999999999999999: 1,2,3,4,5,6\n", "too large"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        opened(text)


@pytest.mark.parametrize(
    "text",
    [
        "# DATA TYPE: wmd\n# NUMBER ALTERNATIVES: 2\n1,2,0.5\n",
        "1::20::5::978300760\n",
        "12:30,ann,oak\n12:45,ann,elm\n",
        "1: 5 6 7\n2: 6 7\n",
        "3\n1,2\n2,3\n3,1\n",
        "2\n0 1\n1 0\n",
        "",
    ],
)
def test_other_tables_are_no_ballots(text):
    assert not preflib.is_preflib(text)
