import gzip

import pandas as pd
import pytest

from seqsel.base.errors import InputError
from seqsel.tables.account import BLANK, HEADER, Account
from seqsel.tables.formats.parts import IN_EMPTY_PART
from seqsel.tables.infer.vocabulary import EDGE_ROLES
from seqsel.tables.opening import open_table
from seqsel.tables.options import GraphOptions
from seqsel.tables.plan import WHOLE_ROW, Kind


def parquet(**columns):
    return pd.DataFrame(columns).to_parquet()


@pytest.fixture
def opened(tmp_path):
    def reader_of(parts, **options):
        for name, content in parts.items():
            (path := tmp_path / name).parent.mkdir(exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_table(tmp_path, GraphOptions(**options), EDGE_ROLES)

    return reader_of


def cells_of(reader, position, account=None):
    batches = reader.batches({position: Kind.TEXT}, account or Account())
    return [cell for batch in batches for cell in batch[position].to_pylist()]


PARTS = {
    "Parquet": {
        "part-0000.parquet": parquet(source=["a"], target=["b"]),
        "part-0001.parquet": parquet(source=[], target=[]),
        "part-0002.parquet": parquet(target=["c d"], source=["b"]),
        "_SUCCESS": "",
    },
    "gzip": {
        "part-2.csv.gz": gzip.compress(b"source,target\na,b\n"),
        "part-3.csv.gz": gzip.compress(b"source,target\n"),
        "part-10.csv.gz": gzip.compress(b"target,source\nc d,b\n"),
    },
    "no header": {"part-00000": "a\tb\n", "part-00001": "", "part-00002": "b\tc d\n"},
    "one header": {"part-0": "source;target\na;b\n", "part-1": "b;c d\n"},
    "JSON": {"part-0": '{"from": "a", "to": "b"}\n', "part-1": '{"to": "c d", "from": "b"}\n'},
    "partitions": {
        "target=b/part-0.parquet": parquet(source=["a"]),
        "target=c%20d/part-0.parquet": parquet(source=["b"]),
    },
}


@pytest.mark.parametrize("form", PARTS)
def test_parts_are_one_table(form, opened):
    reader = opened(PARTS[form])
    assert [cells_of(reader, 0), cells_of(reader, 1)] == [["a", "b"], ["b", "c d"]]
    assert reader.sample.columns == [["a", "b"], ["b", "c d"]]


def test_one_account_covers_all_parts(opened):
    reader = opened({**PARTS["gzip"], "part-11.csv": "source,target\nc,d\n\nd,e\n"})
    cells_of(reader, 0, account := Account())
    assert account.read == 4
    assert {reason: entry.count for reason, entry in account.skipped.items()} == {
        HEADER: 3,
        IN_EMPTY_PART: 1,
        BLANK: 1,
    }
    assert account.skipped[BLANK].first_place == "part-11.csv, line 3"
    assert reader.place_of([1, 3]) == "part-10.csv.gz, line 2 and part-11.csv, line 4"


def test_later_parts_have_the_first_ones_separator_and_header(opened):
    parts = {"part-0": "left;right\n1;2\n2;3\n", "part-1": "left;right\na,b,c;d,e\n"}
    assert cells_of(opened(parts, header=1), 0) == ["1", "2", "a,b,c"]


def test_lines_of_any_length_are_read_as_whole_rows(opened):
    reader = opened({"part-0": "1 2 3\n2 3 4\n", "part-1": "3 4 5 6\n"})
    assert cells_of(reader, WHOLE_ROW)[-1] == ["3", "4", "5", "6"]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("source,target\na,b\n", "target,source,weight\na,b,1\n", "'target', 'source', 'weight'"),
        ("1,2\n", "1,2,3\n", "3 columns"),
    ],
)
def test_a_part_with_other_columns_is_named(opened, first, second, message):
    with pytest.raises(InputError, match=rf"part-1\.csv: has {message}, but"):
        cells_of(opened({"part-0.csv": first, "part-1.csv": second}), 0)


def test_the_ballots_of_two_elections_are_not_joined(opened):
    with pytest.raises(InputError, match="pass the one file"):
        opened({"00009-00000001.soc": "2: 1,2\n", "00009-00000002.soc": "1: 2,1\n"})
