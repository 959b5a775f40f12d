"""Separated values in every wrapping, in blocks, and in parts."""

import bz2
import csv
import gzip
import io
import os
import random
import threading

import numpy as np
import pandas as pd
import pytest

from seqsel import InputError
from seqsel.files.logs import read_log
from seqsel.tables.infer.vocabulary import EDGE_ROLES
from seqsel.tables.previous import bulk, delimited, gathering
from seqsel.tables.previous.gathering import NUMBER, TEXT, TIME, gather_chunks
from seqsel.tables.previous.opening import open_table
from seqsel.tables.previous.table import SAMPLE_ROWS, Hints
from seqsel.tables.sources import decoding
from tests.logs import zipped
from tests.processes import posix_only

CLEAN, ROWS = "source,target\na,b\nb,C#\n", [["a", "b"], ["b", "C#"]]
FORMS = {
    "bzip2 at level 1": bz2.compress(CLEAN.encode(), 1),
    "gzip in a zip": zipped({"edges.csv.gz": gzip.compress(CLEAN.encode())}),
    "a fence": f"```csv\n{CLEAN}```\n",
    "a fence amid prose": f"Here it is, as asked:\n\n```\n{CLEAN}```\nThat is all, I think.\n",
    "a Markdown table": "# Edges\n\n| source | target |\n|:--|--:|\n| a | b |\n| b | C# |\n\nThe end.\n",
    "a Markdown table with no rim": "x | y\n--- | ---\na | b\nb | C#\n",
    "remarks": "a b # it's \"first\nb C#\n",
    "a remark with no space": "source target\na b #first\nb C#\n",
}


def opened(path, **hints):
    return open_table(path, Hints(EDGE_ROLES, **hints))


def cells_of(table):
    columns = gather_chunks(table.chunks, dict.fromkeys(range(table.width), TEXT), {}).columns
    return [list(row) for row in zip(*(column.texts() for column in columns.values()), strict=True)]


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(form, write, either_reader):
    assert cells_of(opened(write(FORMS[form]))) == ROWS


def test_markdown_keeps_line_numbers_and_holds_one_table(write):
    assert opened(write(FORMS["a Markdown table"])).place_of([1]) == "line 6"
    with pytest.raises(InputError, match="line 6: a second table"):
        cells_of(opened(write(FORMS["a fence"] * 2)))


@pytest.mark.parametrize(
    "cell", ["x, " * 70_000 + "y", "a\n```\nb\n```\nc"], ids=["long", "a fence"]
)
def test_a_quoted_cell_is_kept_whole(cell, write):
    limit = csv.field_size_limit()
    assert cells_of(opened(write(f'source,target\na,"{cell}"\nb,c\n'))) == [["a", cell], ["b", "c"]]
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Москва"), ("shift_jis", "東京都")])
def test_another_code_page_is_asked_for(encoding, name, write, either_reader):
    path = write(f"source,target\na,{name}\n".encode(encoding))
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        opened(path)
    assert cells_of(opened(path, encoding=encoding)) == [["a", name]]
    with pytest.raises(InputError, match="line 2: not valid ascii"):
        opened(path, encoding="ascii")


@pytest.mark.parametrize("encoding", ["klingon", "hex", "rot13", ""])
def test_an_encoding_is_checked(encoding, write):
    with pytest.raises(InputError, match="unknown encoding"):
        opened(write(CLEAN), encoding=encoding)


def test_a_late_byte_settles_the_encoding(write, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 1000)
    table = opened(write((CLEAN + "a,b\n" * 5000 + "a,Zoë\n").encode("cp1252")))
    assert cells_of(table)[-1] == ["a", "Zoë"] and "Windows-1252" in table.decisions
    assert len(table.sample(0)) == SAMPLE_ROWS


@pytest.mark.parametrize(
    "banner", ["%MatrixMarket matrix coordinate real general", "% sym unweighted"]
)
def test_comments_are_kept(banner, write):
    table = opened(write(f"{banner}\n% more\n1 2\n% late\n2 3\n"))
    assert (table.comments, cells_of(table)) == ([banner, "% more"], [["1", "2"], ["2", "3"]])


@pytest.mark.parametrize(
    "text", [",1,2\n1,,5\n2,,\n", "\t1\t2\n1\t0\t5\n2\t1\t0\n", "  1 2\n1 0 5\n2 1 0\n"]
)
def test_a_labelled_matrix_has_a_header(text, write):
    table = opened(write(text))
    assert (table.names, table.sample(0)) == (["", "1", "2"], ["1", "2"])


@posix_only
def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[zipped({"a.csv": CLEAN})], daemon=True).start()
    assert cells_of(opened(pipe)) == ROWS


@pytest.mark.parametrize("seed", range(40))
def test_blocks_give_what_was_written_and_where(seed, write, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(delimited, "BULK_FROM_BYTES", 0)
    monkeypatch.setattr(decoding, "BLOCK_BYTES", rng.choice([20, 70, 300]))
    monkeypatch.setattr(bulk, "_LEAST_TO_NUMBER", 3)
    separator, text, rows, lines = rng.choice(",;\t|"), io.StringIO(), [], []
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerow(["source", "target", "weight"])
    values = [
        "",
        "a",
        "007",
        "é",
        "x" * 9,
        "y" * 70,
        f"a{separator}b",
        'say "a"',
        "two\nlines",
        "a\n\n# b",
    ]
    noise = ["\n", "# a,b,c\n", separator * 2 + "\n", text.getvalue(), " \n"]
    for number in range(30):
        text.write(rng.choice(noise) if rng.random() < 0.15 else "")
        lines.append(text.getvalue().count("\n") + 1)
        rows.append([*rng.choices(values, k=2), str(number)])
        writer.writerow(rows[-1])
    table = opened(write(text.getvalue().replace("\n", rng.choice(["\n", "\r\n", "\r"]))))
    assert cells_of(table) == rows
    assert gather_chunks(table.chunks, {2: NUMBER}, {}).columns[2].tolist() == list(range(30))
    assert gather_chunks(table.chunks, {1: TEXT}, {}).columns[1].texts() == [row[1] for row in rows]
    assert table.place_of([3, 29]) == f"lines {lines[3]} and {lines[29]}"


def test_only_an_irregular_block_is_read_row_by_row(write, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 150_000)
    slow = []
    monkeypatch.setattr(
        delimited, "rewritten", lambda rows, at: slow.append(len(rows)) or bulk.rewritten(rows, at)
    )
    half = ',"a, b",2019-10-01 00:00:04 UTC,1569888004.5,\n' * 15_000
    text = f"source,target,time,epoch,note\n{half}# a remark\n{half}"
    columns = gather_chunks(opened(write(text)).chunks, {0: TEXT, 2: TIME, 3: TIME}, {}).columns
    assert len(slow) == 1 and slow[0] < 4000
    assert columns[0].texts() == [""] * 30_000
    assert (columns[2] == np.datetime64("2019-10-01T00:00:04")).all() and (
        columns[3] == 1569888004.5
    ).all()
    with pytest.raises(InputError, match="line 30003: 2 values where the table has 5"):
        cells_of(opened(write(text + "a,b\n")))


def test_ids_whose_hashes_agree_stay_apart(write, monkeypatch):
    monkeypatch.setattr(delimited, "BULK_FROM_BYTES", 0)
    monkeypatch.setattr(bulk, "_MIXER", np.uint64(0))
    rows = [["long name 1", "long name 2"], ["long name 3", "long name 4"]]
    assert cells_of(opened(write("".join(f"{a},{b}\n" for a, b in rows)))) == rows


def test_the_limit_is_on_what_is_kept(write, monkeypatch):
    monkeypatch.setattr(gathering, "_ALWAYS_KEPT", 0)
    monkeypatch.setattr(gathering, "usable_memory", lambda: 10_000)
    table = opened(write(CLEAN + "x,y\n" * 1000))
    with pytest.raises(InputError, match=r"limit.*--where"):
        cells_of(table)
    assert gather_chunks(table.chunks, {1: TEXT}, {0: ["a"]}).columns[1].texts() == ["b"]


def parquet(**columns):
    return pd.DataFrame(columns).to_parquet()


PARTS = {
    "Parquet": {
        "part-0000.parquet": parquet(source=["a"], target=["b"]),
        "part-0001.parquet": parquet(source=[], target=[]),
        "part-0002.parquet": parquet(target=["C#"], source=["b"]),
        "_SUCCESS": "",
        ".part-0000.parquet.crc": "x",
    },
    "gzip": {
        "part-2.csv.gz": gzip.compress(b"source,target\na,b\n"),
        "part-3.csv.gz": gzip.compress(b"source,target\n"),
        "part-10.csv.gz": gzip.compress(b"source,target\nb,C#\n"),
    },
    "no header": {"part-00000": "a\tb\n", "part-00001": "", "part-00002": "b\tC#\n"},
    "partitions": {
        "source=a/part-0.parquet": parquet(target=["b"]),
        "source=b/part-0.parquet": parquet(target=["C#"]),
    },
}


@pytest.mark.parametrize("form", PARTS)
def test_parts_are_one_table(form, write, tmp_path):
    for name, content in PARTS[form].items():
        write(content, f"parts/{name}")
    expected = [row[::-1] for row in ROWS] if form == "partitions" else ROWS
    for path in (tmp_path / "parts", write(zipped(PARTS[form]))):
        table = opened(path)
        assert cells_of(table) == expected and table.sample(1) == [row[1] for row in expected]


def test_errors_name_the_part(write):
    table = opened(write(zipped(PARTS["gzip"])))
    cells_of(table)
    assert table.place_of([1]) == "part-10.csv.gz, line 2"
    with pytest.raises(InputError, match=r"part-1\.csv: has 'target', 'source', 'weight', but"):
        cells_of(
            opened(
                write(zipped({"part-0.csv": CLEAN, "part-1.csv": "target,source,weight\na,b,1\n"}))
            )
        )


@pytest.mark.parametrize(
    "names", [("graph1.csv", "graph2.csv"), ("train/part-0.csv", "test/part-0.csv")]
)
def test_unrelated_tables_ask(names, write):
    with pytest.raises(InputError, match="pass the one file"):
        opened(write(zipped(dict.fromkeys(names, CLEAN))))


def test_floats_come_back_exactly(write):
    weights = (np.random.default_rng(0).random(20_000) ** 20).tolist()
    table = opened(
        write("source,target,weight\n" + "".join(f"a,b,{weight!r}\n" for weight in weights))
    )
    assert gather_chunks(table.chunks, {2: NUMBER}, {}).columns[2].tolist() == weights


def test_the_limit_on_what_is_kept_names_the_file(write, monkeypatch):
    monkeypatch.setattr(gathering, "MOST_ROWS", 1)
    with pytest.raises(InputError, match="visits.csv: more rows to keep than the limit of 1;"):
        read_log(write("user,item\nann,oak\nann,elm\n", "visits.csv"))
