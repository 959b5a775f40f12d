"""Tables of edges as people bring them, and where each piece of advice leads."""

import pandas as pd
import pytest

from seqsel import Graph, InputError, read_graph
from seqsel.cli.main import run
from seqsel.files.graphs import open_graph
from seqsel.problem.from_table import digraph_from_table
from seqsel.tables.advice import Question
from seqsel.tables.options import GraphOptions

CHAIN = "a b 1 / b c 1"
RING = "a b 1 / b c 1 / c a 1"

CLEAN = {
    "a twin without the word": ("page,next_page,topic / a,b,x / b,c,y", CHAIN),
    "a need with its form": ("course_id,teacher,prerequisite_course_id / b,x,a / c,y,b", CHAIN),
    "kinds of ends": ("from,to,from_kind,to_kind / a,b,x,y / b,c,y,x", CHAIN),
    "a version": ("package,version,dependency / b,1.2,a / c,0.4.1,b", CHAIN),
    "winners": ("loser_id,winner_id,year / b,a,2001 / c,b,2002", CHAIN),
    "no prerequisite": ("module,requires / a, / b,a / c,b", CHAIN),
    "no prerequisite, no comma": ("task,depends_on / a / b,a / c,b", CHAIN),
    "no parent, no weight": ("node,parent,weight / a,, / b,a,1 / c,b,1", CHAIN),
    "fewer rows": (",a,b,c / a,0,1,0 / b,0,0,1", CHAIN),
    "fewer columns": (";b;c / a;1;0 / b;0;1 / c;0;0", CHAIN),
}
# The first offer of each question or warning leads to these edges.
ADVISED = {
    "one word of a name": (
        "Payer,Payee,Year,Sort,Parent Group / a,b,2001,x,y / b,c,2001,x,y / c,a,2002,y,z",
        RING,
    ),
    "one word, and numbers": (
        "caller,callee,plan,next offer / 31,32,x,y / 32,33,w,y / 33,31,y,z",
        "31 32 1 / 32 33 1 / 33 31 1",
    ),
    "a relation between": ("a binds b / b binds c / c blocks a", RING),
    "a relation first": ("binds,a,b / binds,b,c / blocks,c,a", RING),
    "a remark for a weight": ("a b friend / b c friend", CHAIN),
    "mixed kinds": (
        ":START_ID,:END_ID,:TYPE,lanes / a,b,road,1 / b,c,road,1 / x,a,owns,",
        CHAIN,
    ),
    "two weights": ("from,to,score,count / a,b,1,7 / b,c,1,8", CHAIN),
    "a size, then a matrix": ("3 / 0 4 0 / 0 0 2 / 0 0 0", "0 1 4 / 1 2 2"),
    "wrapped rows": ("3 / 0 4 0 0 0 / 2 0 0 0", "0 1 4 / 1 2 2"),
    "rows wrapped alike": ("3 / 0 4 / 0 / 0 0 / 2 / 0 0 / 0", "0 1 4 / 1 2 2"),
    "labels on one side each": (
        ",b,c,d / a,1,0,0 / b,0,1,0 / c,0,0,0",
        CHAIN,
    ),
}


def edges_of(lines):
    return [(a, b, float(weight)) for a, b, weight in map(str.split, lines.split(" / "))]


@pytest.fixture
def file(write):
    return lambda lines: write(lines.replace(" / ", "\n") + "\n")


def doubts_of(path, **settings):
    options = GraphOptions(**settings)
    try:
        return digraph_from_table(open_graph(path, options), options)[1].doubts
    except Question as question:
        return [question.doubt]


@pytest.mark.parametrize("case", CLEAN)
def test_a_clean_table_gets_no_warning(case, file):
    path = file(CLEAN[case][0])
    assert sorted(read_graph(path).edges()) == edges_of(CLEAN[case][1])
    assert not doubts_of(path)


@pytest.mark.parametrize("case", ADVISED)
def test_advice_leads_to_the_right_graph_and_to_silence(case, file):
    path = file(ADVISED[case][0])
    (doubt,) = doubts_of(path)
    assert not doubts_of(path, **doubt.offers[0])
    assert sorted(read_graph(path, **doubt.offers[0]).edges()) == edges_of(ADVISED[case][1])


@pytest.mark.parametrize("case", ["one word of a name", "a relation between", "a relation first"])
def test_leaving_out_the_weight_does_not_settle_the_ends(case, file):
    path = file(ADVISED[case][0])
    (doubt,) = doubts_of(path, weight="none")
    for offer in doubt.offers:
        assert sorted(read_graph(path, weight="none", **offer).edges()) == edges_of(RING)


@pytest.mark.parametrize(
    "lines",
    [
        "red,blue,victor / tea,milk,red / milk,rum,blue / rum,tea,draw",
        "bot_a,bot_b,verdict / tea,milk,A / milk,rum,B",
        "home,away,result,year / tea,milk,tea,2001 / milk,rum,rum,2001",
    ],
)
@pytest.mark.parametrize("options", [{}, {"weight": "none"}])
def test_a_row_must_run_from_winner_to_loser(lines, options, file):
    with pytest.raises(InputError, match="a row must run from winner to loser"):
        read_graph(file(lines), **options)


@pytest.mark.parametrize(
    ("lines", "edges"),
    [
        ("subject,predicate,object / a,p,b / b,p,c / c,q,a", RING),
        ("Payer,Payee,Sort,Parent Group / a,b,x,y / b,c,x,y / c,a,y,z", RING),
        ("state;b;c / a;1;0 / b;0;1 / c;0;0", CHAIN),
    ],
)
def test_an_unfamiliar_header_is_settled_before_the_ends(lines, edges, file):
    path, options = file(lines), {}
    for _ in range(2):
        for doubt in doubts_of(path, **options):
            options |= doubt.offers[0]
    assert not doubts_of(path, **options)
    assert sorted(read_graph(path, **options).edges()) == edges_of(edges)


def test_naming_the_sides_of_a_contest_still_warns(file):
    path = file("red,blue,victor / tea,milk,red / milk,rum,blue")
    (doubt,) = doubts_of(path, source="red", target="blue")
    assert "winner to loser" in doubt.text()


def test_items_with_no_edge_keep_their_place(file):
    assert read_graph(file("course,prerequisite / z, / b,a / y,")).items == ["z", "a", "b", "y"]


@pytest.mark.parametrize("lines", ["from,to / a,b / c,", "course,prerequisite / b,a / b, / c,b"])
def test_an_empty_end_that_could_be_lost_is_a_warning(lines, file):
    (doubt,) = doubts_of(file(lines))
    assert "is empty in 1 row (first line 3)" in doubt.cause


def test_a_word_for_no_prerequisite_is_a_warning(file):
    (doubt,) = doubts_of(file("course,prerequisite / a,None / b,a"))
    assert "'None'" in doubt.cause


def test_a_column_of_sums_is_a_warning(file):
    (doubt,) = doubts_of(file(",a,b,Gesamt / a,1,2,3 / b,4,1,5"))
    assert "sums" in doubt.cause


def test_a_matrix_that_is_short_of_its_size(file):
    with pytest.raises(InputError, match="has 9 cells, not 6 numbers"):
        read_graph(file("3 / 0 4 0 / 0 0 2"), layout="matrix")


def test_a_count_above_edges_is_no_matrix(file):
    assert len(read_graph(file("4 / 1 2 / 2 3 / 3 4")).edges()) == 3


def test_frames_take_a_filter_and_an_oblong_matrix():
    frame = pd.DataFrame({"from": list("abx"), "to": list("bca"), "kind": list("rrs")})
    assert Graph.from_dataframe(frame, where={"kind": "r"}).edges() == edges_of(CHAIN)
    matrix = pd.DataFrame([[0, 1, 0], [0, 0, 1]], list("ab"), list("abc"))
    assert Graph.from_dataframe(matrix).edges() == edges_of(CHAIN)


def test_separator_and_header_can_be_stated(file):
    assert read_graph(file("a~b / b~c"), separator="~", header="none").edges() == edges_of(CHAIN)


def test_large_weights_are_shown_in_plain_figures(file, capsys):
    assert run(["solve", str(file("from,to,weight / a,a,820004 / a,b,6150")), "-k", "2"]) == 0
    shown = capsys.readouterr().out
    assert "820004" in shown and "826154" in shown and "e+" not in shown
