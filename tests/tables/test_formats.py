"""A format is told by its bytes, and one that is not read is refused by its name."""

import gzip
import io
import pickle
import sqlite3
import tarfile

import numpy as np
import pandas as pd
import pytest

from seqsel import InputError
from seqsel.tables.infer.vocabulary import EDGE_ROLES, LOG_ROLES
from seqsel.tables.opening import open_table
from seqsel.tables.options import TextOptions
from tests.logs import zipped


def saved(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def tar(stream):
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("edges.csv"))


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table edges (a, b)")
    data = connection.serialize()
    connection.close()
    return data


FRAME = pd.DataFrame({"source": ["a"], "target": ["b"]})
REFUSED = [
    ("DOT", "digraph G {\n  a -> b;\n  b -> c;\n}\n"),
    ("DOT", '// drawn\nstrict graph "a b" { a -- b }'),
    ("adjacency list", "a 2\nb {'weight': 2}\nc {'weight': 1}\nb 0\nc 0\n"),
    ("adjacency list", "#make.py\n# GMT Mon Jan  1 00:00:00 2024\n# \na b c\nb c\nc\n"),
    ("HTML", "<html><body>Not found</body></html>\n"),
    ("HTML", '\n<!DOCTYPE html>\n<html lang="en">'.encode("utf-16")),
    ("HTML", FRAME.to_html()),
    ("XML", '<?xml version="1.0"?>\n<rows/>'),
    ("XML", "<rows>\n <row>a</row>\n</rows>"),
    ("JSON below", '```json\n{"user":"u","item":"a"}\n```\n'),
    ("JSON below", '# exported\n{"user":"u","item":"a"}\n'),
    ("PDF", b"%PDF-1.7\n1 0 obj\n"),
    ("SQLite", database()),
    ("pickle", pickle.dumps([1])),
    ("pickle", gzip.compress(pickle.dumps([1]))),
    (r"\.npy", saved(lambda stream: np.save(stream, [1]))),
    (r"\.npz", saved(lambda stream: np.savez(stream, a=[1], b=[2]))),
    ("HDF5", b"\x89HDF\r\n\x1a\n\0"),
    ("Feather", saved(FRAME.to_feather)),
    ("ORC", saved(FRAME.to_orc)),
    ("Avro", b"Obj\x01\x04"),
    ("zstd", b"\x28\xb5\x2f\xfd\0"),
    ("7z", b"7z\xbc\xaf\x27\x1c\0"),
    ("RAR", b"Rar!\x1a\x07\0"),
    ("tar archive", saved(tar)),
    ("PNG", b"\x89PNG\r\n\x1a\n"),
    ("JPEG", b"\xff\xd8\xff\xe0"),
    ("LFS", "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n"),
    ("OpenDocument", zipped({"content.xml": "x", "META-INF/manifest.xml": "x"})),
    ("zip inside", zipped({"inner.zip": zipped({"a.csv": "a,b"})})),
    ("SQL dump", "-- dump\nCREATE TABLE edges (a int, b int);\n"),
    ("ARFF", "% a\n@RELATION r\n@ATTRIBUTE a NUMERIC\n"),
]
DOCUMENTS = {
    "GraphML": (
        '<?xml version="1.0"?>\n<!-- a -->\n<graphml xmlns="x"><graph edgedefault="directed">'
        '<node id="1"/><node id="2"/><edge source="1" target="2"/></graph></graphml>'
    ),
    "GEXF": (
        '<gexf version="1.2"><graph defaultedgetype="directed">'
        '<nodes><node id="1"/><node id="2"/></nodes>'
        '<edges><edge source="1" target="2"/></edges></graph></gexf>'
    ),
    "GML": (
        'Creator "x"\ngraph\n[ directed 1 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]'
    ),
    "Pajek": '% a\n*Vertices 2\n1 "1"\n2 "2"\n*Arcs\n1 2',
    "DIMACS": "c a graph\np sp 2 1\na 1 2 5\n",
    "node-link JSON": (
        '{"directed": true, "nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2}]}'
    ),
}
LOOKALIKES = [
    "ORCID",
    "ORC",
    "PAR1",
    "BZh9",
    "graph",
    "<s>",
    "<html>",
    "[a]",
    "[[Page]]",
    "{a}",
    "BMW",
    "MZ",
]


def sample_of(path, roles=EDGE_ROLES):
    return open_table(path, TextOptions(), roles).sample


@pytest.mark.parametrize(("kind", "content"), REFUSED, ids=[kind for kind, _ in REFUSED])
def test_a_format_is_refused_by_its_name(kind, content, write):
    with pytest.raises(InputError, match=f"download.zip.*: .*{kind}.*which is not read"):
        sample_of(write(content, "download.zip"))


@pytest.mark.parametrize("kind", DOCUMENTS)
def test_a_graph_document_comes_unpacked(kind, write):
    sample = sample_of(write(gzip.compress(DOCUMENTS[kind].encode())))
    assert (sample.kind, sample.columns[:2]) == ("graph", [["1"], ["2"]])


@pytest.mark.parametrize("kind", DOCUMENTS)
def test_a_graph_document_is_no_log(kind, write):
    with pytest.raises(InputError, match=f"a {kind} graph, not a table of user and item"):
        sample_of(write(DOCUMENTS[kind]), LOG_ROLES)


@pytest.mark.parametrize("first", LOOKALIKES)
@pytest.mark.parametrize("separator", ",\t ")
def test_an_id_that_resembles_a_format_is_an_id(first, separator, write):
    assert sample_of(write(f"{first}{separator}b\nb{separator}c\n")).columns[0] == [first, "b"]
