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
import pyarrow as pa
import pytest

from seqsel import InputError
from seqsel.files.logs import read_log
from seqsel.tables import account as reasons
from seqsel.tables.account import Account
from seqsel.tables.formats.text import bulk, reader, rows
from seqsel.tables.formats.text.skipping import AROUND_LIKE_DATA
from seqsel.tables.infer.vocabulary import EDGE_ROLES
from seqsel.tables.load import load
from seqsel.tables.loading import limits
from seqsel.tables.opening import open_table
from seqsel.tables.options import TextOptions
from seqsel.tables.plan import WHOLE_ROW, Column, Kind, ReadPlan
from seqsel.tables.sample import SAMPLE_ROWS
from seqsel.tables.sources import decoding
from tests.logs import zipped
from tests.processes import posix_only

CLEAN, ROWS = "source,target\na,b\nb,C#\n", [["a", "b"], ["b", "C#"]]
FORMS = {
    "bzip2 at level 1": bz2.compress(CLEAN.encode(), 1),
    "gzip in a zip": zipped({"edges.csv.gz": gzip.compress(CLEAN.encode())}),
    "a fence": f"```csv\n{CLEAN}```\n",
    "a fence amid prose": f"Here it is, as asked:\n\n```\n{CLEAN}```\nThat is all, I think.\n",
    "a Markdown table": (
        "# Edges\n\n| source | target |\n|:--|--:|\n| a | b |\n| b | C# |\n\nThe end.\n"
    ),
    "a Markdown table with no rim": "x | y\n--- | ---\na | b\nb | C#\n",
    "a declared separator": "sep=^\n" + CLEAN.replace(",", "^"),
    "remarks": "a b # it's \"first\nb C#\n",
    "a remark with no space": "source target\na b #first\nb C#\n",
}


def opened(path, **options):
    return open_table(path, TextOptions(**options), EDGE_ROLES)


def cells_of(table, account=None, pads_short_rows=False):
    kinds = dict.fromkeys(range(table.sample.width), Kind.TEXT)
    return [
        list(row)
        for batch in table.batches(kinds, account or Account(), pads_short_rows)
        for row in zip(*(batch[at].to_pylist() for at in kinds), strict=True)
    ]


def account_of(table):
    """The lines that were read, and those skipped for each reason."""
    cells_of(table, account := Account())
    return account.read, {reason: lines.count for reason, lines in account.skipped.items()}


def column_of(table, position, kind=Kind.TEXT, **plan):
    plan = ReadPlan(sample=table.sample, columns={"value": Column(position, kind)}, **plan)
    loaded = load(table, plan)
    return loaded.texts("value").texts() if kind is Kind.TEXT else loaded.numbers("value").tolist()


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(form, write, either_reader):
    table, account = opened(write(FORMS[form])), Account()
    assert cells_of(table, account) == ROWS
    assert not any(reason.could_be_data for reason in account.skipped)
    assert account.total == (FORMS[form] if isinstance(FORMS[form], str) else CLEAN).count("\n")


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
    assert cells_of(table)[-1] == ["a", "Zoë"]
    assert [*table.sample.notes, *table.late_notes()].count("Windows-1252") == 1
    assert len(table.sample.columns[0]) == SAMPLE_ROWS


@pytest.mark.parametrize("banner", ["%bip unweighted", "% sym unweighted"])
def test_comments_are_kept(banner, write):
    table = opened(write(f"{banner}\n% more\n1 2\n% late\n2 3\n"))
    assert (table.sample.comments, cells_of(table)) == (
        (banner, "% more"),
        [["1", "2"], ["2", "3"]],
    )


@pytest.mark.parametrize(
    "text", [",1,2\n1,,5\n2,,\n", "\t1\t2\n1\t0\t5\n2\t1\t0\n", "  1 2\n1 0 5\n2 1 0\n"]
)
def test_a_labelled_matrix_has_a_header(text, write):
    table = opened(write(text))
    assert (table.sample.names, table.sample.columns[0]) == (["", "1", "2"], ["1", "2"])


@posix_only
def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[zipped({"a.csv": CLEAN})], daemon=True).start()
    assert cells_of(opened(pipe)) == ROWS


@pytest.mark.parametrize("seed", range(40))
def test_blocks_give_what_was_written_and_where(seed, write, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(reader, "BULK_FROM_BYTES", 0)
    monkeypatch.setattr(decoding, "BLOCK_BYTES", rng.choice([20, 70, 300]))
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
    assert column_of(table, 2, Kind.NUMBER) == list(range(30))
    assert column_of(table, 1) == [row[1] for row in rows]
    assert table.place_of([3, 29]) == f"lines {lines[3]} and {lines[29]}"


@pytest.fixture
def rows_parsed_slowly(monkeypatch):
    slow, batch_of = [], reader._Scan._batch_of
    monkeypatch.setattr(
        reader._Scan, "_batch_of", lambda scan, rows: slow.extend(rows) or batch_of(scan, rows)
    )
    return slow


def test_only_an_irregular_piece_is_read_row_by_row(write, rows_parsed_slowly):
    row = ',"a, b",2019-10-01 00:00:04 UTC,1569888004.5,\n'
    text = f"source,target,time,epoch,note\n{row * 15_000}# a remark\n{row * 15_000}"
    cells = ["", "a, b", "2019-10-01 00:00:04 UTC", "1569888004.5", ""]
    assert cells_of(opened(write(text))) == [cells] * 30_000
    assert 0 < len(rows_parsed_slowly) < 2 * rows.PIECE_BYTES / len(row)
    with pytest.raises(InputError, match="line 30003: 2 values where the table has 5"):
        cells_of(opened(write(text + "a,b\n")))


@pytest.mark.parametrize(
    ("separator", "row"),
    [
        (",", "#1001,b"),
        (",", "a , b,,"),
        (",", '"a\nb","c ""d"""'),
        (",", '12" pipe,b'),
        ("::", '"a" b::c'),
        (" ", "a b "),
        (" ", "a\tb"),
        (" ", '"a b" c'),
        (" -> ", "a -> b"),
    ],
)
def test_a_usual_file_is_parsed_in_bulk(separator, row, write, rows_parsed_slowly):
    path = write(f"source{separator}target\n" + f"{row}\n" * 3000)
    assert len(cells_of(opened(path, separator=separator))) == 3000
    assert not rows_parsed_slowly


def test_the_row_parser_stands_in_when_arrow_gets_no_thread(write, monkeypatch):
    def fail(*arguments, **options):
        raise pa.ArrowException("Failed to launch worker thread")

    monkeypatch.setattr(bulk.csv, "read_csv", fail)
    assert cells_of(opened(write(CLEAN + "a,b\n" * 3000))) == ROWS + [["a", "b"]] * 3000


@pytest.mark.parametrize(("mark", "separator"), [("#", ","), ("%", ";"), ("//", "\t")])
def test_a_marked_row_of_full_width_is_data(mark, separator, write, either_reader):
    lines = [
        ["source", "target", "note"],
        [f"{mark}71", "rope", "paid"],
        [f"{mark}71", "hook", ""],
        [f"{mark} 72", "rope", "paid"],
        [f"{mark}73", "cut short"],
        [f"{mark} padded by a spreadsheet", "", ""],
        [f"{mark}remark"],
    ]
    table = opened(write("".join(separator.join(cells) + "\n" for cells in lines)))
    assert cells_of(table) == lines[1:3]
    skipped = {reasons.HEADER: 1, reasons.COMMENT_LIKE_DATA: 2, reasons.COMMENT: 2}
    assert account_of(table) == (2, skipped)


def test_prose_among_spaced_rows_is_only_a_comment(write):
    table = opened(write("# Directed graph\n1 2 5\n% 2 3\n2 3 6\n"))
    assert account_of(table) == (2, {reasons.COMMENT: 2})


@pytest.mark.parametrize("header", ['"source","target"', 'source, "target",'])
def test_a_header_repeated_late_is_skipped_however_it_is_quoted(header, write):
    table = opened(write("source,target\n" + "a,b\n" * 30_000 + f"{header}\nb,c\n"))
    assert account_of(table) == (30_001, {reasons.HEADER: 1, reasons.REPEATED_HEADER: 1})


def test_a_row_outside_the_fence_could_be_data(write):
    table = opened(write(f"```\n{CLEAN}```\nc,d\n"))
    assert account_of(table) == (2, {reasons.MARKUP: 2, reasons.HEADER: 1, AROUND_LIKE_DATA: 1})


def test_a_workbook_accounts_for_its_lines(tmp_path):
    frame = pd.DataFrame({"source": ["#a", None, "b"], "target": ["two\nlines", None, "c"]})
    frame.to_excel(path := tmp_path / "edges.xlsx", index=False)
    assert account_of(opened(path)) == (3, {reasons.HEADER: 1, reasons.BLANK: 1})


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("a b {'weight': 2, 'age': 3}\n", ["a", "b", "2"]),
        ("a,b,{'age': 3, 'size': 4}\n", ["a", "b", "1"]),
        ("source\ttarget\na\t{'sku': 'elm'}\n", ["a", "{'sku': 'elm'}"]),
        ("source,target,note\na,b,{'x': 1, 'y': 2}\n", ["a", "b", "{'x': 1, 'y': 2}"]),
    ],
)
def test_only_the_attributes_of_an_edge_become_its_weight(text, cells, write, either_reader):
    assert cells_of(opened(write(text))) == [cells]


def test_short_rows_are_padded_only_if_asked(write, either_reader):
    table = opened(write("source,target\na,b\nc\n"))
    assert cells_of(table, pads_short_rows=True) == [["a", "b"], ["c", ""]]
    with pytest.raises(InputError, match="line 3: 1 value where the table has 2"):
        cells_of(table)


def test_whole_rows_have_any_length(write, either_reader):
    table = opened(write("ann,a,b\n# remark\nbob,c,d\n#cy,e,,\ndi,'=f,g,h\n"), header="none")
    batches = table.batches({WHOLE_ROW: Kind.TEXT}, Account())
    lists = [cells for batch in batches for cells in batch[WHOLE_ROW].to_pylist()]
    assert lists == [["ann", "a", "b"], ["bob", "c", "d"], ["#cy", "e"], ["di", "=f", "g", "h"]]
    assert table.place_of([2, 3]) == "lines 4 and 5"


def test_a_line_of_utf8_rules_out_a_code_page_at_any_length(write, either_reader):
    content = "source,target\na,Zoë\n".encode() + "a,Zoë\n".encode("cp1252") * 20
    with pytest.raises(InputError, match="line 3: a byte that is not UTF-8"):
        cells_of(opened(write(content)))


def test_the_limit_is_on_what_is_kept(write, monkeypatch):
    monkeypatch.setattr(limits, "_ALWAYS_KEPT", 0)
    monkeypatch.setattr(limits, "usable_memory", lambda: 10_000)
    table = opened(write(CLEAN + "x,y\n" * 1000))
    with pytest.raises(InputError, match=r"limit.*split the file"):
        column_of(table, 1)
    assert column_of(table, 1, where={0: frozenset("a")}) == ["b"]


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
        assert cells_of(table) == expected and table.sample.columns[1] == [
            row[1] for row in expected
        ]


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
    assert column_of(table, 2, Kind.NUMBER) == weights


def test_the_limit_on_what_is_kept_names_the_file(write, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 1)
    with pytest.raises(InputError, match="visits.csv: more rows to keep than the limit of 1;"):
        read_log(write("user,item\nann,oak\nann,elm\n", "visits.csv"))
