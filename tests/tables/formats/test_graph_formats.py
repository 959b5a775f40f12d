"""Each graph format as a table of edges."""

import json
import random
import re
from contextlib import suppress

import pytest

from seqsel import InputError
from seqsel.tables.account import Account
from seqsel.tables.formats.graphs.documents import document_kind, read_document
from seqsel.tables.sources.decoding import Text
from seqsel.tables.sources.streams import source_of_bytes


def opened(content):
    if not isinstance(content, str | bytes):
        content = json.dumps(content)
    source = source_of_bytes("graph", content if isinstance(content, bytes) else content.encode())
    text = Text(source)
    return read_document(source, text, document_kind(text.head()))


def rows(content):
    """The table with its header, a row as one text."""
    sample = opened(content).sample
    assert not sample.doubts
    return [",".join(row) for row in [sample.names, *zip(*sample.columns, strict=True)]]


def items(content):
    return list(opened(content).sample.declared_ids)


def doubt(content):
    (only,) = opened(content).sample.doubts
    return only.text()


def graphml(body, keys="", prolog=""):
    nodes = '<node id="a"/><node id="b"/>'
    return f'{prolog}<graphml>{keys}<graph edgedefault="directed">{nodes}{body}</graph></graphml>'


def gexf(edges, attributes=""):
    nodes = '<nodes><node id="1" label="a"/><node id="2" label="b"/></nodes>'
    graph = f'<graph defaultedgetype="directed">{attributes}{nodes}<edges>{edges}</edges></graph>'
    return f'<gexf xmlns="http://gexf.net/1.3">{graph}</gexf>'


def gml(edges):
    return f'graph [ directed 1\nnode [ id 1 label "a" ]\nnode [ id 2 label "b" ]\n{edges}\n]'


def node_link(*links):
    return {"nodes": [{"id": "a"}, {"id": "b"}], "links": links}


A_TO_B = '<edge source="a" target="b"/>'
TWO_VERTICES = "*Vertices 2\n1 a\n2 b\n"


@pytest.mark.parametrize("domain", ['for="edge"', 'for="all"', ""])
def test_graphml_default_holds_though_no_edge_has_a_value(domain):
    key = f'<key id="k" {domain} attr.name="weight"><default> 0.75 </default></key>'
    assert rows(graphml(A_TO_B, key)) == ["source,target,weight", "a,b,0.75"]


def test_graphml_default_of_nodes_is_not_the_edges():
    key = '<key id="k" for="node" attr.name="weight"><default>9</default></key>'
    assert rows(graphml(A_TO_B, key)) == ["source,target", "a,b"]


def test_graphml_nested_graphs_keep_their_edges_and_directions():
    inner = '<graph edgedefault="undirected"><node id="d"/><edge source="d" target="c"/></graph>'
    text = graphml(f'<node id="box"><graph><node id="c">{inner}</node>{A_TO_B}</graph></node>')
    assert rows(text)[1:] == ["a,b,directed", "c,d,undirected"]
    assert items(text) == ["a", "b", "box", "c", "d"]


def test_graphml_edge_has_its_own_direction_and_may_use_ports():
    text = graphml('<edge source="a" target="b" sourceport="3" directed="false"/>')
    assert rows(text) == ["source,target,direction", "a,b,undirected"]


def test_graphml_of_yed_gives_its_labels():
    node = (
        '<node id="n{0}"><data key="d"><y:ShapeNode><y:NodeLabel>Step {0}<y:LabelModel/>\n'
        "</y:NodeLabel></y:ShapeNode></data></node>"
    )
    label = "<y:PolyLineEdge><y:EdgeLabel>4</y:EdgeLabel></y:PolyLineEdge>"
    text = (
        '<graphml xmlns:y="y"><key id="d" yfiles.type="nodegraphics"/>'
        f'<graph edgedefault="directed">{node.format(0)}{node.format(1)}'
        f'<edge source="n1" target="n0"><data key="e">{label}</data></edge></graph></graphml>'
    )
    assert rows(text) == ["source,target,label", "Step 1,Step 0,4"]


@pytest.mark.parametrize("encoding", ["koi8-r", "shift_jis", "utf-16"])
def test_xml_is_read_in_the_encoding_that_it_declares(encoding):
    text = graphml('<node id="Да"/>', prolog=f'<?xml version="1.0" encoding="{encoding}"?>')
    assert items(text.encode(encoding)) == ["a", "b", "Да"]


def test_xml_entity_may_abbreviate_plain_text():
    text = graphml('<node id="&co;"/>', prolog='<!DOCTYPE graphml [<!ENTITY co "Acme">]>')
    assert items(text) == ["a", "b", "Acme"]


def test_gexf_weights_come_from_tag_then_attvalue_then_default():
    attributes = (
        '<attributes class="edge"><attribute id="0" title="weight"><default>7</default>'
        "</attribute></attributes>"
    )
    edges = (
        '<edge source="1" target="1" weight="2"/><edge source="1" target="2" type="mutual"/>'
        '<edge source="2" target="2"><attvalues><attvalue for="0" value="3"/></attvalues></edge>'
    )
    assert rows(gexf(edges, attributes))[1:] == [
        "a,a,2,directed",
        "a,b,7,undirected",
        "b,b,3,directed",
    ]


def test_gexf_weight_that_changes_over_time_is_no_number():
    values = '<attvalue for="weight" value="1" end="5"/><attvalue for="weight" value="2"/>'
    text = gexf(f'<edge source="1" target="2"><attvalues>{values}</attvalues></edge>')
    assert rows(text)[1] == 'a,b,["1", "2"]'


@pytest.mark.parametrize("weight", ["3e-07", "2E+20", "1.5e3", "-INF", "NAN", "Inf", ".5"])
def test_gml_number_is_kept_as_written(weight):
    assert rows(gml(f"edge [ source 1 target 2 weight {weight}]"))[1] == f"a,b,{weight}"


def test_gml_comments_entities_and_drawing():
    text = (
        '# made by hand\nCreator "me"\ngraph [ # no direction\n'
        'node [ id 1 label "Caf&#233; #1 [x]" ] node [ id 2 label "R&D; &amp;\n  caf&eacute;" ]\n'
        "edge [ source 02 target 1 graphics [ width 3 ] ] ]"
    )
    assert rows(text) == ["source,target,direction", "Café #1 [x],R&D; & café,undirected"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("*Vertices 4\n*Arcs\n4 2 8\n", ["4,2,8"]),
        ('*vertices 3\n2 "Mid town"\n*arcs\n1 2\n', ["1,Mid town"]),
        ("*Vertices 3\n1 x\n2 y\n3 x\n*Arcs\n3 1\n", ["3,1"]),
        ("*Vertices 2\n1 O'Neil\n2 'a b'\n*Arcs\n1 2\n", ["O'Neil,a b"]),
        (TWO_VERTICES + "*Arcs\nb a 1,5\n", ["b,a,1,5"]),
        (TWO_VERTICES + "*Arcs\n1 2 w 4\n", ["a,b,1,4"]),
        (TWO_VERTICES + "*Arcs\n1 2 3 [1-5]\n", ["a,b,3"]),
        (TWO_VERTICES + "*Arcslist\n1 1 2\n2\n", ["a,a", "a,b"]),
        (TWO_VERTICES + "*Edgeslist\n2 1\n", ["a,b,undirected"]),
        (TWO_VERTICES + "*Matrix\n0.0 0.5\n2\n0\n", ["a,b,0.5", "b,a,2"]),
        ("*Vertices 3 1\n*Matrix\n4 5\n", ["1,2,4", "1,3,5"]),
        (TWO_VERTICES + '*Arcs :1 "likes"\n1 2\n*Arcs\n2: 2 1\n', ["a,b,likes", "b,a,relation 2"]),
        (f"*Network n\n{TWO_VERTICES}*Arcs\n1 2\n*Partition p\n*Vertices 2\n1\n1\n", ["a,b"]),
    ],
)
def test_pajek_forms(text, expected):
    assert rows(text)[1:] == expected


@pytest.mark.parametrize(
    "data",
    [
        {"nodes": ["a", "b"], "edges": [{"from": "b", "to": "a"}]},
        {"nodes": {"a": {}, "b": {}}, "edges": [{"source": "b", "target": "a"}]},
        node_link({"source": 1, "target": 0}),
        node_link({"source": {"id": "b"}, "target": {"id": "a"}, "index": 0}),
        {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": "b", "target": "a"}]},
        {"nodes": [{"key": "a"}, {"key": "b"}], "edges": [{"source": "b", "target": "a"}]},
        {"elements": {"edges": [{"data": {"source": "b", "target": "a", "SUID": 71}}]}},
        {
            "elements": [
                {"data": {"source": "b", "target": "a"}},
                *({"data": {"id": n}} for n in "ab"),
            ]
        },
        [{"group": "edges", "data": {"source": "b", "target": "a"}, "selected": False}],
    ],
)
def test_json_forms(data):
    assert rows(data) == ["source,target", "b,a"]


def test_json_ids_come_before_places():
    data = {"nodes": [{"id": 1}, {"id": 0}], "links": [{"source": 1, "target": 0}]}
    assert rows(data)[1:] == ["1,0"]


@pytest.mark.parametrize(
    "text",
    [
        '{"links": [{"user": "a", "item": "b"}]}',
        '{"elements": [{"data": {"user": "a", "item": "b"}}]}',
        '{"nodes": [], "links": [',
    ],
)
def test_json_that_is_no_graph_is_left_to_others(text):
    assert opened(text) is None


@pytest.mark.parametrize(
    "head",
    ["p q 1 2\nr s 3 4\n", "p 7 1 2\na 3 4 5\n", "p cnf 2 1\n1 -2 0\n", '{"edges": [1]}\n{"a": 1}'],
)
def test_a_table_is_not_taken_for_a_document(head):
    assert document_kind(head) is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c roads\n\np sp 3 1\nc arcs\na 3 1 12\n", ["source,target,weight", "3,1,12"]),
        ("p edge 3 1\ne 1 3", ["source,target,direction", "1,3,undirected"]),
        ("p adder.4 3 1\na 1 2 90 6\n", ["source,target,weight,extra 1", "1,2,90,6"]),
        ("p max 3 1\nn 1 s\nn 3 t\na 1 3 5\n", ["source,target,weight", "1,3,5"]),
    ],
)
def test_dimacs_forms(text, expected):
    assert (rows(text), items(text)) == (expected, ["1", "2", "3"])


def test_an_attribute_does_not_pass_for_an_end_or_the_direction():
    keys = '<key id="s" attr.name="source"/><key id="d" attr.name="direction"/>'
    data = '<data key="s">survey</data><data key="d">north</data>'
    assert rows(graphml(f'<edge source="a" target="b" directed="0">{data}</edge>', keys)) == [
        "source,target,source attribute,direction attribute,direction",
        "a,b,survey,north,undirected",
    ]


def test_every_edge_is_a_row_that_knows_its_place():
    reader = opened(TWO_VERTICES + "*Arcs\n2 1 4\n1 2 5\n\n1 2 6\n")
    account = Account()
    (batch,) = reader.batches({2: "text"}, account)
    assert (batch[2].to_pylist(), account.read) == (["5", "6", "4"], 3)
    assert reader.place_of([0, 1]) == "lines 6 and 8, edges 2 and 3"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (graphml(A_TO_B + "</graph>\n<graph>"), "another graph starts on line 2"),
        (gml("") + "\ngraph [ ]", "another graph starts on line 6"),
        (TWO_VERTICES + "*Network next\n*Vertices 1\n", "another graph starts on line 5"),
        (gml("edge [ source 1 target 3 ]"), "the edges name '3'"),
        ("p sp 2 1\na 1 3 1\n", "the edges name '3'"),
        ("p sp 2 1\na 1 2 1\na 2 1 1\n", "holds 2 edges, and its `p` line announces 1"),
        ("p edge 2 2\ne 1 2\n", "holds 1 edge, and its `p` line announces 2"),
        ("p edge 2 1\nn 1 30\ne 1 2\n", "skipped 1 line about nodes, from line 2"),
    ],
)
def test_what_is_left_out_or_does_not_add_up_is_doubted(content, words):
    assert words in doubt(content)


NESTED_ENTITIES = '<!DOCTYPE graphml [<!ENTITY a "ha"><!ENTITY b "&a;&a;">]>'
OUTSIDE_ENTITY = '<!DOCTYPE graphml [<!ENTITY a SYSTEM "other.xml">]>'
LONG_ENTITY = f'<!DOCTYPE graphml [<!ENTITY a "{"x" * 50_000}">]>'
FAULTS = {
    "line 3: .*mismatched tag": "\n" + graphml("\n<edge>"),
    "<hyperedge> .*--via": graphml('<hyperedge><endpoint node="a"/></hyperedge>'),
    "in another file": graphml('<node id="c"><locator href="c.graphml"/></node>'),
    "directed is 'maybe'": graphml('<edge source="a" target="b" directed="maybe"/>'),
    "edge 1 has no target": graphml('<edge source="a"/>'),
    "no <graph>": "<gexf/>",
    "entity 'b' is not plain text": graphml("&b;", prolog=NESTED_ENTITIES),
    "entity 'a' is not plain text": graphml("&a;", prolog=OUTSIDE_ENTITY),
    "more than the limit": graphml("&a;" * 10_000, prolog=LONG_ENTITY),
    "elements are nested deeper": graphml("<a>" * 500),
    "lists are nested deeper": gml("a [ " * 500),
    "line 1: .*never closed; is the file cut short": gml("")[:-1],
    "line 4: .*quote is never closed": gml('node [ id 3 label "c ]'),
    "two nodes have the id '2'": gml('node [ id 2 label "c" ]'),
    "'5' stands where a key should": gml("edge [ source 1 target 2 weight 1 5 ]"),
    "line 5: .*needs two vertices": TWO_VERTICES + "*Arcs\n1\n",
    "more vertices than the 2": TWO_VERTICES + "3 4\n",
    "matrix has 3 cells": TWO_VERTICES + "*Matrix\n0 1\n1\n",
    "not a section of edges": TWO_VERTICES + "*Lines\n1 2\n",
    "takes more than": "*Vertices 99999999999\n",
    "a fifth of the memory": "p sp 99999999999 0\n",
    "holds 1 edge, and its `p` line announces 3": "p sp 2 3\na 1 2 1\n",
    "line 3: .*starts with 'q'": "p sp 2 1\na 1 2 1\nq\n",
    "edge 1 is not an object": node_link(["a", "b"]),
    "both edges and links": node_link({"source": "a"}) | {"edges": [{"source": "b"}]},
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_is_named(words, monkeypatch):
    monkeypatch.setattr("seqsel.tables.loading.limits.usable_memory", lambda: 1 << 30)
    with pytest.raises(InputError, match=words):
        opened(FAULTS[words])


def test_a_document_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("seqsel.tables.loading.limits.usable_memory", lambda: 1 << 20)
    with pytest.raises(InputError, match="a fifth of the memory at hand"):
        opened(graphml(" " * (5 << 20)))


@pytest.mark.parametrize(
    "text",
    [
        graphml('<edge source="a" target="b"><data key="w">2</data></edge>', '<key id="w"/>'),
        gexf('<edge source="1" target="2" weight="2" type="mutual"/>'),
        gml('edge [ source 1 target 2 weight 2 note "x &#233;" ]'),
        TWO_VERTICES + '*Arcs :1 "r"\n1 2 3 c Red\n*Edgeslist\n1 2\n*Matrix\n0 1\n1 0\n',
        "c x\np sp 2 2\nn 1 2\na 1 2 3\ne 2 1\n",
        json.dumps(node_link({"source": "a", "target": 1, "weight": [2]}) | {"directed": True}),
        json.dumps({"elements": [{"data": {"id": 1}}, {"data": {"source": 1, "target": 1}}]}),
    ],
    ids=document_kind,
)
def test_a_damaged_document_is_read_or_refused_in_words(text):
    rng, pieces = random.Random(0), re.findall(r'"\w*"|\w+|\W', text)
    for _ in range(500):
        damaged = list(pieces)
        for _ in range(rng.randint(1, 2)):
            others = [rng.choice(pieces), "", "null", "[]", "{}", '""', "0"]
            damaged[rng.randrange(len(pieces))] = rng.choice(others)
        if document_kind("".join(damaged)):
            with suppress(InputError):
                opened("".join(damaged))
