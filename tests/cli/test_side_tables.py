"""Costs, needs and lists beside a graph or a model, and which options reach them."""

import json

import pytest

import seqsel

GRAPH = "source,target,weight\noar,oar,1\nmap,map,2\nboat,boat,9\n"
CATALOGUE = (
    "productID,productName,vendorID,{price},{other}\n"
    "oar,Ash oar,1,4.00,30\nmap,Lake map,1,8.00,2\nboat,Dinghy,2,20.00,1\n"
)


@pytest.fixture
def solve(cli, write):
    def run(*options, k=2, graph=GRAPH, status=0):
        return cli("solve", write(graph, "graph.csv"), "-k", k, "--json", *options, status=status)

    return run


@pytest.fixture
def model(tmp_path):
    fitted = seqsel.Recommender.fit([["oar", "map", "boat"]] * 3, "freq")
    seqsel.save_model(fitted, tmp_path / "model.npz")
    return tmp_path / "model.npz"


def value_and_cost(ran):
    found = json.loads(ran.out)
    return found["value"], found["cost"]


@pytest.mark.parametrize(
    ("price", "other"),
    [("unitPrice", "unitsInStock"), ("Price (EUR)", "rating"), ("price", "minutes")],
)
def test_a_rival_column_of_numbers_is_a_doubt_that_cost_settles(price, other, solve, write):
    options = ("--costs", write(CATALOGUE.format(price=price, other=other)), "--budget", 25)
    ran = solve(*options)
    assert value_and_cost(ran) == (10, 24) and "warning:" in ran.err and "--cost " in ran.err
    ran = solve(*options, "--cost", price)
    assert value_and_cost(ran) == (10, 24) and "warning:" not in ran.err
    assert value_and_cost(solve(*options, "--cost", 5)) == (11, 3)


@pytest.mark.parametrize(
    ("price", "other"), [("cost", "minutes"), ("price", "stock"), ("unitPrice", "shelfID")]
)
def test_a_clear_cost_is_no_doubt(price, other, solve, write):
    ran = solve("--costs", write(CATALOGUE.format(price=price, other=other)), "--budget", 25)
    assert value_and_cost(ran) == (10, 24) and "warning:" not in ran.err


@pytest.mark.parametrize(("price", "other"), [("effort", "stock"), ("net_price", "list_price")])
def test_equal_columns_of_numbers_are_a_question(price, other, solve, write):
    costs = write(CATALOGUE.format(price=price, other=other))
    assert f"--cost {price} or --cost {other}" in solve("--costs", costs, status=2).err


def test_costs_by_column_are_refused(solve, write):
    costs = write('{"oar": 4, "map": 8, "boat": 20}', "costs.json")
    assert "write a row for each item" in solve("--costs", costs, status=2).err


def test_cost_goes_with_costs(solve, cli, model):
    assert "add --costs" in solve("--cost", "price", status=2).err
    assert "add --costs" in cli("recommend", model, "oar", "--cost", "price", status=2).err


def test_recommend_takes_the_cost_column(cli, model, write):
    costs = write("thing,effort,stock\noar,1,1\nmap,9,1\nboat,2,9\n")
    options = ("--costs", costs, "--cost", "effort", "--budget", 3, "--json")
    assert json.loads(cli("recommend", model, "oar", *options).out)["items"] == ["boat"]


def test_numbered_needs_in_short_rows(solve, write):
    needs = write("Gear,PrerequisiteNumber,0,1\nmap,0\noar,1,map\nboat,1,oar\n")
    ran = solve("--needs", needs, k=3)
    assert json.loads(ran.out)["sequence"] == ["map", "oar", "boat"] and "warning:" not in ran.err


@pytest.mark.parametrize("mark", ["~", ","])
def test_the_separator_reaches_a_side_table_that_holds_it(mark, solve, write):
    costs = write("item,cost\noar,4\nmap,8\nboat,20\n".replace(",", mark))
    options = ("--separator", "~", "--costs", costs, "--budget", 25)
    assert value_and_cost(solve(*options, graph=GRAPH.replace(",", "~"))) == (10, 24)


def test_the_header_is_the_main_tables(solve, write):
    options = ("--header", 2, "--costs", write("item,cost\noar,4\nmap,8\nboat,20\n"))
    ran = solve(*options, "--budget", 25, graph=f"made,in,May\n{GRAPH}")
    assert value_and_cost(ran) == (10, 24)


def test_without_a_main_table_the_header_is_the_side_tables(cli, model, write):
    options = ("--among", write("map\nthing\nboat\n"), "--header", 2, "-k", 1, "--json")
    ran = cli("recommend", model, "oar", *options)
    assert json.loads(ran.out)["items"] == ["boat"] and "warning:" not in ran.err


@pytest.mark.parametrize(
    "text",
    [
        "oar,4\nitem,cost\noar,4\nmap,8\nboat,20\n",
        "item~cost\noar~4\nmap~8\nboat~20\n",
        "oar;4,5\nmap;8,5\nboat;20,5\n",
        "item,cost\noar,4\nmap,8,1\nboat,20\n",
        "item,cost\noar,4\nmap\nboat,20\n",
        "item,cost\n",
    ],
)
def test_no_option_is_offered_that_would_not_reach_a_side_table(text, write, capsys):
    from seqsel.cli.main import run

    run(["solve", str(write(GRAPH, "graph.csv")), "-k", "2", "--costs", str(write(text))])
    said = capsys.readouterr().err
    assert not any(flag in said for flag in ("--header", "--separator", "--where", "--item"))


def test_titles_are_found_beside_addresses(cli, write, tmp_path):
    log = write("user,item\nann,1\nann,2\nbob,1\nbob,2\n", "log.csv")
    titles = write("id\turl\tband\n1\thttp://a.invalid\tThe Oaks\n2\thttp://b.invalid\tThe Elms\n")
    cli("fit", log, "--model", "freq", "--titles", titles, "-o", "model.npz")
    assert seqsel.load_model(tmp_path / "model.npz").titles == {"1": "The Oaks", "2": "The Elms"}
