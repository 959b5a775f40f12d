"""`seqsel inspect` shows what `fit` and `solve` would read."""

import json


def test_inspect_describes_a_log(cli, write):
    log = write("event,user,item,ts\nbuy,u,b,2\nbuy,u,a,1\nview,u,x,1\nbuy,u,a,2\nbuy,,a,3\n")
    ran = cli("inspect", log, "--where", "event=buy", "--json")
    found = json.loads(ran.out)
    assert [(column["role"], column["sample"]) for column in found["columns"]][:2] == [
        (None, "buy"),
        ("user", "u"),
    ]
    assert [found[key] for key in ("kind", "users", "items", "events", "repeats", "ties")] == [
        "log",
        1,
        2,
        3,
        1 / 3,
        1 / 3,
    ]
    assert found["first_events"] == {"user": "u", "items": ["a", "b"]}
    assert ran.err.startswith("warning: ") and "skipped 1 row" in found["doubts"][0]
    assert "kept 4 of 5 rows" in cli("inspect", log, "--where", "event=buy").out


def test_a_graphs_weights_are_shown_without_exponents(cli, write):
    graph = write("source,target,weight\na,a,481516\na,b,2342\n")
    ran = cli("inspect", graph)
    assert "2 items, 2 edges (1 self-loop), weights from 2342 to 481516" in ran.out and not ran.err
    assert " ".join(cli("solve", graph, "-k", 2).out.split()[5:12]) == "1 a 481516 2 b 2342 a"


def test_an_error_in_reading_comes_with_the_columns(cli, write):
    ran = cli("inspect", write("who,item\nann,\x1b[2J\n"), "--as", "log", status=2)
    assert "ann" in ran.out and "\x1b" not in ran.out and "--user" in ran.err


def test_options_tell_whether_a_file_is_a_log_or_a_graph(cli, write):
    table = write("1,2\n2,3\n1,3\n")
    assert "read as a graph" in cli("inspect", table, "--undirected").out
    assert "read as a log" in cli("inspect", table, "--user", 2).out
    assert "one kind of file" in cli("inspect", table, "--user", 2, "--undirected", status=2).err
