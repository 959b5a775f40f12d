"""Hyperedges in files and frames."""

import json

import pandas as pd
import polars as pl
import pytest

from seqsel import Graph, InputError, read_graph

TWO_MIDDLES = "source,via1,via2,target,weight\na,,,a,1\na,,,d,2\na,b,,d,3\nd,,c,a,4\na,b,c,d,5\n"
ITS_EDGES = {
    ("a", "a", 1),
    ("a", "d", 2),
    ("a", "b", "d", 3),
    ("d", "c", "a", 4),
    ("a", "b", "c", "d", 5),
}


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "g.csv").write_text(text)
        return tmp_path / "g.csv"

    return write


@pytest.mark.parametrize("via", [["via1", "via2"], [2, 3]])
def test_middle_items_stand_in_the_order_of_the_options(via, file, either_reader):
    graph = read_graph(file(TWO_MIDDLES), via=via)
    assert set(graph.edges()) == ITS_EDGES and graph.items == list("adbc")
    assert ("a", "c", "b", "d", 5) in read_graph(file(TWO_MIDDLES), via=via[::-1]).edges()


@pytest.mark.parametrize("library", [pd, pl])
def test_a_frame_with_gaps_among_numbered_items(library, file):
    frame = library.read_csv(file("from,mid,to,weight\n1,,2,1\n1,2,3,4\n"))
    assert Graph.from_dataframe(frame, via="mid").edges() == [("1", "2", 1), ("1", "2", "3", 4)]


def test_undirected_reverses_a_hyperedge(file):
    edges = read_graph(
        file("source,x,y,target\na,b,c,d\na,b,,d\n"), via=["x", "y"], undirected=True
    ).edges()
    assert {"".join(edge[:-1]) for edge in edges} == {"abcd", "dcba", "abd", "dba"}


@pytest.mark.parametrize(("how", "weight"), [("sum", 9), ("max", 6)])
def test_duplicates_merge_only_the_same_hyperedge(how, weight, file):
    graph = read_graph(file(TWO_MIDDLES + "a,,b,d,6\n"), via=["via1", "via2"], duplicates=how)
    assert set(graph.edges()) == ITS_EDGES - {("a", "b", "d", 3)} | {("a", "b", "d", weight)}


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        (
            "a,,b,d,6",
            {},
            "lines 4 and 7: the hyperedge 'a' -> 'b' -> 'd' has two weights.*--duplicates sum",
        ),
        ("a,b,,a,1", {}, "line 7: .* has 'a' twice"),
        ("b,c,,d,-1", {}, "line 7: .* has weight -1"),
        (",c,,d,1", {}, "line 7: the source is empty"),
        ("", {"via": ()}, "two weights.*'via1' is not read"),
        ("", {"via": "stop"}, "no column 'stop'"),
        ("", {"source": "via1"}, "must be different columns"),
        ("", {"layout": "matrix"}, "a matrix has no columns of middle items"),
    ],
)
def test_faults_are_refused_by_their_line(row, options, message, file):
    with pytest.raises(InputError, match=message):
        read_graph(file(TWO_MIDDLES + row), **{"via": ["via1", "via2"], **options})


def test_a_weight_too_large_for_the_utility_has_its_line(cli, file):
    path = file("source,via,target,weight\na,,b,1\na,b,c,2\n")
    error = cli("solve", path, "-k", 3, "--via", "via", "--utility", "coverage", status=2).err
    assert "line 3: the hyperedge 'a' -> 'b' -> 'c' has weight 2" in error


@pytest.mark.parametrize(
    "header",
    ["source,via,target", "from,Middle item,to", "first,second,third", "item1,item2,item3"],
)
def test_middle_items_are_not_dropped_in_silence(header, cli, file):
    path = file(f"{header}\n1,2,3\n4,5,6\n")
    ran = cli("inspect", path, "--as", "graph", "--json")
    assert "is not read; if the rows are hyperedges" in ran.err and json.loads(ran.out)[
        "weights"
    ] == [1, 1]
    assert "not read" not in cli("inspect", path, "--via", "none").err


@pytest.mark.parametrize(
    ("cell", "doubt", "edge"),
    [("NA", "is taken as no item", "a d"), ("b;c", "is taken as one id", "a b;c d")],
)
def test_odd_middle_cells_raise_a_doubt(cell, doubt, edge, cli, file):
    path = file(f"source,via,target\nb,,c\na,{cell},d\n")
    assert doubt in cli("inspect", path, "--via", "via").err
    assert (*edge.split(), 1) in read_graph(path, via="via").edges()


def test_inspect_shows_hyperedges(cli, file):
    shown = cli("inspect", file(TWO_MIDDLES), "--via", "via1", "--via", "via2").out
    assert (
        "5 edges (1 self-loop, 3 hyperedges), weights from 1 to 5" in shown
        and "b then c then d" in shown
    )
