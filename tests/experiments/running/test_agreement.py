"""A run says whether it reproduces the result that it replaces, and keeps any that differs."""

import hashlib
import json

import pytest

from seqsel.experiments.running.agreement import difference

NEW = "solver,value,seconds,added\na,0.3,1.5,x\nb,2.0,1.5,y\n"


@pytest.mark.parametrize(
    ("old", "partial", "expected"),
    [
        ("solver,value,seconds\na,0.30000000000000004,9\nb,2.0,9\n", False, None),
        ("value,solver\n0.3,a\n2.0000001,b\n", False, "first in row 2, value"),
        ("solver,value\na,0.3\nb,\n", False, "first in row 2, value"),
        ("solver,value\na,0.3\n", False, "the number of rows is not the same"),
        ("solver,dropped\na,1\nb,1\n", False, "the columns are not the same"),
        ("", False, "the columns are not the same"),
        ("solver,value\nb,2.0\n", True, None),
        ("solver,value\nb,2.5\n", True, "an earlier row is not among the new ones"),
    ],
)
def test_what_counts_as_a_difference(old, partial, expected, write):
    assert difference(write(old, "old.csv"), write(NEW, "new.csv"), partial) == expected


@pytest.mark.parametrize(
    ("change", "by_hand", "said", "kept"),
    [
        ((b"", b""), False, "reproduced: the values agree", False),
        ((b"omega", b"other"), False, "the values differ", True),
        ((b"\n", b"\r\n"), True, "had been edited", True),
    ],
)
def test_a_result_of_an_earlier_release_is_compared_by_its_values(
    change, by_hand, said, kept, cli, tmp_path
):
    table, sidecar = tmp_path / "results/smoke.csv", tmp_path / "results/smoke.json"
    cli("synth", "--config", "smoke")
    # The earlier release had a column fewer.
    old = b"".join(line.rpartition(b",")[0] + b"\n" for line in table.read_bytes().splitlines())
    provenance = json.loads(sidecar.read_text())
    del provenance["config"]["seed"]  # and a key fewer
    table.write_bytes(stored := old.replace(*change))
    provenance |= {
        "fingerprint": "other",
        "csv_sha256": hashlib.sha256(old if by_hand else stored).hexdigest(),
    }
    sidecar.write_text(json.dumps(provenance))
    assert said in cli("synth", "--config", "smoke").err
    previous = [path.read_bytes() for path in tmp_path.glob("results/previous/*.csv")]
    assert previous == ([stored] if kept else [])
    assert {path.name for path in table.parent.iterdir()} - {"previous"} == {
        "smoke.csv",
        "smoke.json",
    }
