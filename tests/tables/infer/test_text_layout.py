"""The separator, the header and the lines above the rows."""

import pytest

from seqsel import InputError
from seqsel.tables.account import ABOVE_LIKE_DATA, Account
from seqsel.tables.advice import Question
from seqsel.tables.infer.vocabulary import EDGE_ROLES, LOG_ROLES, NEED_ROLES, position_of
from seqsel.tables.opening import open_table
from seqsel.tables.options import GraphOptions, LogOptions, TextOptions
from seqsel.tables.plan import Kind

KINDS = {
    "graph": (GraphOptions, EDGE_ROLES),
    "log": (LogOptions, LOG_ROLES),
    "needs": (TextOptions, NEED_ROLES),
}


@pytest.fixture
def opened(write):
    def open_text(kind, text, known=(), **options):
        options_of, roles = KINDS[kind]
        return open_table(write(text), options_of(**options), roles, known=known)

    return open_text


def first_row(sample):
    return [column[0] for column in sample.columns]


def account_of(reader):
    account = Account()
    list(reader.batches({0: Kind.TEXT}, account, pads_short_rows=True))
    return account


SENTENCES = (
    "When,Full name,Context,Details\n"
    "1,Ann,Intro,The user 4 opened the course 3\n"
    "2,Bob,Quiz,The user 5 opened the course 3\n"
)


@pytest.mark.parametrize(
    ("kind", "text", "separator"),
    [
        ("log", SENTENCES, ","),
        ("log", SENTENCES.replace(",", ";").replace("user", "customer"), ";"),
        ("log", "ann,the user and item\nbob,the user and item\n", ","),
        ("log", "user,items\nann,a;b;c\nbob,d;e;f\n", ","),
        ("log", "user;items\nann;a,b,c\nbob;d,e,f\n", ";"),
        ("log", 'ann,"a;b"\nbob,"c;d"\n', ","),
        ("log", "1::Heat, Part 2::Crime|Drama\n1::Up, Again::Family|Drama\n", "::"),
        ("log", "ann\tHeat, Part 2\t5\nann\tUp, Again\t6\n", "\t"),
        ("log", "user items\nann a,b,c\nbob d,e\n", " "),
        ("log", "ann\ttent stove\nbob\tlamp\n", " "),
        ("log", "ann\tToy Story\nann\tHeat\n", "\t"),
        ("log", "user\titem\nann\tToy Story\nbob\tHeat\n", "\t"),
        ("log", "user,item,time\n0\t0 0,0,1000000000000000000\n", ","),
        ("log", "user,item,time\n0 0 0,0,1000000000000000000\n", ","),
        ("log", "user,item\nRoom 1 2,5\nRoom 3 4,6\n", ","),
        ("log", "ann,a > b\nbob,b > c\n", ","),
        ("log", '"user" "item"\n"a\tb" "c|d"\n', " "),
        ("log", "user item time\n1\t10\t5\n2\t11\t6\n", " "),
        ("graph", 'source,target\n"{a;\nb;c","d;e"\n', ","),
        ("graph", "source,target\na\tb,c\nd\te,f\n", ","),
        ("graph", "a\tNew York\nb\tSan Jose\n", "\t"),
        ("graph", "a;b;0,5\nb;c;0,25\n", ";"),
        ("graph", "from;to;weight, kg\na;b;0,5\nb;c;0,25\n", ";"),
        ("graph", "a b 0,5\nb c 0,25\n", " "),
        ("graph", "source target weight\na b 0,5\nb c 0,25\n", " "),
        ("graph", "a b {'weight': 1, 'age': 2}\nb c {'weight': 3, 'age': 4}\n", " "),
        ("graph", '"Rye, NY" "Troy, NY" 3\n"Troy, NY" "Kent, OH" 4\n', " "),
        ("graph", "a, b, 1\nb, c, 2\n", ","),
        ("graph", "source,\ttarget\na,\tb\n", ","),
        ("graph", "Our trips\nsource,target,left at\na,b,2024-01-02 10:00\n", ","),
        ("graph", "Trips, May\nsource;target;km\na;b;0,5\nb;c;1,5\n", ";"),
        ("graph", 'Our trips\nsource target tags\n"New York" b x|y\n', " "),
        ("graph", "Room 1,5\nRoom 2,6\n", ","),
        ("graph", "One\nTwo\nThree\nsource,target\na,b\n", ","),
        ("needs", "course,needs\nA\nB\nC\nD\nE,A\n", ","),
        ("needs", "course,needs\nA\nB\nC,A\nD\nF\nG\nE,A,B\n", ","),
    ],
)
def test_the_shape_of_the_rows_gives_the_separator(kind, text, separator, opened):
    sample = opened(kind, text).sample
    assert (sample.separator, sample.doubts) == (separator, ())


@pytest.mark.parametrize("mark", "|,;")
@pytest.mark.parametrize("first", ["1 10 Comedy", "ann tent Comedy"])
def test_a_mark_that_the_header_lacks_yields_to_spaces(first, mark, opened):
    text = f"user item genres\n{first}|Drama\n2 11 Crime|War\n".replace("|", mark)
    assert opened("log", text).sample.names == ["user", "item", "genres"]


@pytest.mark.parametrize(
    "text",
    [
        "a;b,c\nc;d,a\n",
        "a|b,c,1\nc|d,a,2\n",
        "u a,b,c\nv b,c\n",
        "1 10 Comedy|Drama\n2 11 Crime|War\n",
        "user item kind,style\nann tent a,b\nbob lamp c,d\n",
        "My log\nuser,item name\nann,red tent\n",
    ],
)
def test_separators_that_fit_equally_get_a_warning_that_each_offer_settles(text, opened):
    (doubt,) = opened("log", text).sample.doubts
    settled = [opened("log", text, **offer).sample for offer in doubt.offers]
    assert len({sample.separator for sample in settled}) == 2
    assert not any(sample.doubts for sample in settled)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("log", "ann,{'sku': 'elm'}\n"),
        ("log", "ann,5,{'sku': 'elm'}\n"),
        ("log", "ann {'sku': 'elm'}\n"),
        ("log", "ann,5,shop,{'sku': 'elm'}\n"),
        ("needs", "item\tneeds\noak\t{'sku': 'elm'}\n"),
        ("needs", '"oak, red",' + "{'sku': 'elm'}\n"),
    ],
)
def test_a_record_that_is_no_edge_stays_as_typed(kind, text, opened):
    assert first_row(opened(kind, text).sample)[-1] == "{'sku': 'elm'}"


@pytest.mark.parametrize("header", ["subject,predicate,object", "wer,was,wen"])
def test_words_above_a_graphs_words_are_asked_about(header, opened):
    text = f"{header}\na,p,b\nb,p,c\n"
    with pytest.raises(Question) as caught:
        opened("graph", text)
    assert caught.value.doubt.offers == ({"header": 1}, {"header": "none"})
    assert opened("graph", text, source="1", target="3").sample.doubts


@pytest.mark.parametrize("separator", ["->", "~", "tab"])
def test_any_separator_can_be_stated(separator, opened):
    text = "a,1{0}b\nb{0}c,2\n".format(separator.replace("tab", "\t"))
    assert first_row(opened("graph", text, separator=separator).sample) == ["a,1", "b"]


@pytest.mark.parametrize("text", ["tea > iced tea > milk\nmilk > tea\n", "tea>iced tea>milk\n"])
def test_rankings_are_cut_at_their_signs_once_the_layout_is_given(text, opened):
    with pytest.raises(Question) as caught:
        opened("log", text)
    (offer,) = caught.value.doubt.offers
    assert first_row(opened("log", text, **offer).sample) == ["tea", "iced tea", "milk"]


@pytest.mark.parametrize(
    ("kind", "text", "names"),
    [
        ("graph", "Roads\n\nFrom,To\na,b\n", "From,To"),
        ("graph", "# roads\n# FromNodeId\tToNodeId\n1\t2\n", "FromNodeId,ToNodeId"),
        ("graph", "# source,target\nfrom,to\na,b\n", "from,to"),
        ("graph", "von,nach,Gewicht\na,b,0.5\n", "von,nach,Gewicht"),
        ("graph", "Roads,March\nvon,nach,km\na,b,1\nb,c,2\n", "von,nach,km"),
        ("graph", "von,nach,km\na,b,1\nvon,nach,km\nb,c,2\n", "von,nach,km"),
        ("graph", "course,prerequisite\nb,a\n", "course,prerequisite"),
        ("graph", "page_a,page_b\nx,y\n", "page_a,page_b"),
        (
            "graph",
            "left,right,winner\nTea,Milk,left\nMilk,Soda,right\nTea,Soda,left\n",
            "left,right,winner",
        ),
        ("graph", "won,Home,Away\nhome,x,y\naway,y,z\ndraw,z,x\nhome,y,x\n", "won,Home,Away"),
        ("graph", ",new,paid,gone\nnew,0,0.5,0.5\npaid,0.1,0,0.9\n", ",new,paid,gone"),
        ("graph", ",1,2,3,4\n1,0,1,0,0\n2,0,0,1,1\n", ",1,2,3,4"),
        ("graph", "1 2\n1 0 5\n2 1 0\n", ",1,2"),
        ("graph", '"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n', ",from,to"),
        ("graph", ",0,1\n0,a,b\n1,b,c\n", ",0,1"),
        ("graph", "0,1,2\na,b,0.5\n", "0,1,2"),
        ("log", "user_name,track_title\nann,Help\n", "user_name,track_title"),
        ("log", "#,user,item\n1,ann,tent\n", "#,user,item"),
        ("log", "Kunde,Artikel\nk1,a7\nk1,a9\nk2,a7\n", "Kunde,Artikel"),
        ("needs", "Course,Count,0,1\nA,0\nB,1,A\nC,2,A,B\n", "Course,Count,0,1"),
        ("needs", "Fach,Anzahl,1,2,3\nA,0\nB,1,A\n", "Fach,Anzahl,1,2,3"),
        ("needs", "after,before\nb,a\n", "after,before"),
    ],
)
def test_a_header_is_found_with_no_doubt(kind, text, names, opened):
    sample = opened(kind, text).sample
    assert (sample.names, sample.doubts) == (names.split(","), ())


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("graph", "a,b\nc,d\n"),
        ("graph", "u,v\nv,w\n"),
        ("graph", "source,target,0.5\ntarget,sink,1\n"),
        ("graph", "0,1\n1,2\n"),
        ("graph", "Item A,Item B\nItem C,Item D\n"),
        ("graph", "tent,stove\nlamp,rope\nrope,peg\nmap,bag\nbag,hat\npot,pan\n"),
        ("log", "ann,tent\nbob,lamp\nbob,rope\n"),
        ("log", "ann,tent,2024-03-01\nbob,lamp,2024-03-02\n"),
        ("log", "ann tent stove\nbob lamp\n"),
        ("needs", "B,A\nC,B\nD,B\n"),
    ],
)
def test_plain_rows_have_no_header_and_no_doubt(kind, text, opened):
    sample = opened(kind, text).sample
    assert (sample.names, sample.doubts, sample.first_place) == (None, (), "line 1")


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("graph", "start,home\nshop,cart\n"),
        ("graph", "Sieger,Verlierer\nann,bob\ncy,dan\neve,flo\n"),
        ("graph", "a,b,x\nc,d,a\nd,e,b\n"),
        ("graph", "von,nach,km\na,b,1\nb,c,n/a\nc,d,2\n"),
        ("graph", "a,b,NA\nc,d,1\n"),
        ("log", "wer,was\nann,tent\nann,lamp\nbob,tent\nbob,rope\ncy,lamp\n"),
        ("log", "u1,tent\nu2,17\nu3,18\n"),
    ],
)
def test_a_first_row_that_could_be_either_gets_a_warning_with_both_options(kind, text, opened):
    (doubt,) = opened(kind, text).sample.doubts
    assert "--header 1" in doubt.text()
    assert "--header none" in doubt.text()
    headed, bare = (opened(kind, text, header=header).sample for header in (1, "none"))
    assert headed.names == first_row(bare) == text.split("\n")[0].split(",")
    assert headed.doubts == bare.doubts == ()


def test_a_known_id_is_no_name(opened):
    text = "task,b\nc,d\n"
    assert opened("needs", text).sample.names == ["task", "b"]
    assert opened("needs", text, known={"task"}).sample.names is None


def test_an_item_with_no_needs_is_no_title(opened):
    assert first_row(opened("needs", "A\nB,A\nC,B\n").sample) == ["A", ""]


@pytest.mark.parametrize("options", [{"source": "von"}, {"where": "nach=b"}])
def test_a_column_that_is_named_shows_the_header(options, opened):
    assert opened("graph", "Roads\nvon,nach\na,b\n", **options).sample.names == ["von", "nach"]


def test_a_row_above_the_header_could_be_data_unless_the_header_is_stated(opened):
    text = "a,b\nsource,target\nb,c\n"
    assert ABOVE_LIKE_DATA in account_of(opened("graph", text)).skipped
    assert ABOVE_LIKE_DATA not in account_of(opened("graph", text, header=2)).skipped
    assert account_of(opened("graph", text, header="none")).read == 3


def test_a_comment_in_prose_could_not_be_data(opened):
    skipped = account_of(opened("graph", "# Nodes: 3, Edges: 2\na,b\nb,c\n")).skipped
    assert not any(reason.could_be_data for reason in skipped)


def test_a_stated_header_may_stand_far_down_or_in_a_comment(opened):
    assert opened("graph", "x,y\n" * 300 + "p,q\na,b\n", header=301).sample.names == ["p", "q"]
    assert opened("graph", "# p q\n1 2\n", header=1).sample.names == ["p", "q"]


@pytest.mark.parametrize("line", [2, 9])
def test_a_stated_header_must_be_a_row(line, opened):
    with pytest.raises(InputError, match=f"no row starts on line {line}"):
        opened("graph", "a,b\n\nb,c\n", header=line)


@pytest.mark.parametrize("remark", ["% source target weight\n", "%from,to\n%\n", ""])
def test_a_matrix_market_file_has_sizes_and_no_header(remark, opened):
    banner = "%%MatrixMarket matrix coordinate real symmetric\n"
    sample = opened("graph", f"{banner}{remark}4 4 2\n2 1 0.5\n4 1 2\n").sample
    assert (sample.names, sample.declared_rows, sample.is_symmetric) == (None, 2, True)
    assert first_row(sample) == ["2", "1", "0.5"]


def test_a_dense_matrix_market_file_is_refused(opened):
    with pytest.raises(InputError, match="real coordinates"):
        opened("graph", "%%MatrixMarket matrix array real general\n1 1\n5\n")


@pytest.mark.parametrize("remark", ["% 2 3 3\n", "% from to\n"])
def test_konect_says_that_edges_count_both_ways(remark, opened):
    assert opened("graph", f"% sym unweighted\n{remark}1 2\n2 3\n").sample.is_symmetric


def test_a_short_first_line_holds_sizes_in_a_graph_but_not_in_a_log(opened):
    text = "3 2\n1 2 5\n2 3 7\n"
    assert opened("graph", text).sample.declared_rows == 2
    assert opened("log", text).sample.first_place == "line 1"


@pytest.mark.parametrize("name", ["", "sectors of 1975\n"])
@pytest.mark.parametrize("rows", ["0 1 2\n3 0 4\n5 6 0\n", "0 1\n2\n3 0\n4\n5 6\n0\n"])
def test_a_lone_number_above_numbers_is_a_size(name, rows, opened):
    sample = opened("graph", f"{name}3\n{rows}", layout="matrix").sample
    assert (sample.names, sample.declared_size, sum(sample.row_lengths)) == (None, 3, 9)


@pytest.mark.parametrize("later", ["b,c\n", "target,source\nc,b\n"])
def test_a_later_part_repeats_the_header_or_has_none(later, write):
    write("source,target\na,b\n", "edges/part-0.csv")
    folder = write(later, "edges/part-1.csv").parent
    batches = open_table(folder, GraphOptions(), EDGE_ROLES).batches({0: Kind.TEXT}, Account())
    assert [cell for batch in batches for cell in batch[0].to_pylist()] == ["a", "b"]


def test_a_nested_field_is_found_by_its_last_part():
    assert position_of(["session", "events.aid"], "aid") == 1
    with pytest.raises(InputError, match="give the whole name"):
        position_of(["views.aid", "carts.aid"], "aid")
