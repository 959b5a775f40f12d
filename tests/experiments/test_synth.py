"""The synthetic experiment gives the paper's results."""

import json
from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest

from seqsel import Graph
from seqsel.experiments.generators import GENERATORS
from seqsel.solvers.registry import SOLVERS
from tests import literal
from tests.graphs import random_case
from tests.processes import rows_of

POINT = {"n": 6, "out_degree": 2, "edge_weights": (2, 3), "loop_weights": (0, 1)}


def pairs(generator, seed):
    edges = Graph(GENERATORS[generator].make(POINT, np.random.default_rng(seed))).edges()
    assert all(
        0 <= weight <= 1 if tail == head else 2 <= weight <= 3 for tail, head, weight in edges
    )
    assert sum(tail == head for tail, head, _ in edges) == 6
    return [(int(tail[1:]), int(head[1:])) for tail, head, _ in edges if tail != head]


def test_the_papers_graphs_draw_later_items_uniformly():
    assert Counter(tail for tail, _ in pairs("dag", 0)) == {1: 2, 2: 2, 3: 2, 4: 2, 5: 1}
    for (tail, head), count in Counter(
        pair for seed in range(1000) for pair in pairs("dag", seed)
    ).items():
        assert tail < head and count / 1000 == pytest.approx(min(1, 2 / (6 - tail)), abs=0.06)


def test_cyclic_and_hub_graphs():
    assert Counter(tail for tail, _ in pairs("cyclic", 0)) == dict.fromkeys(range(1, 7), 2)
    assert any(tail > head for tail, head in pairs("cyclic", 0))
    heads = Counter(head for seed in range(200) for _, head in pairs("hubs", seed))
    assert heads[1] > 2 * heads[6]


def test_the_graphs_of_theorem_1_defeat_greedy(cli):
    cli("synth", "--config", "theorem1.yaml")
    for row in pd.read_csv("results/theorem1.csv").itertuples():
        lookahead = row.k if row.solver == "omega" else min(row.k, int(row.solver[-1]))
        assert (row.k, row.optimum, row.value) == (row.n / 2, row.k + 1, lookahead + 1)


def test_figure_2_agrees_with_an_independent_implementation(cli, shared):
    for name in ("fig2a", "fig2b"):
        cli("synth", "--config", name, "--set", "instances=300")
    rows = pd.concat(pd.read_csv(f"results/{name}.csv") for name in ("fig2a", "fig2b"))
    assert (rows["optimum_is"] == "proven").all()
    keys = ["utility", "out_degree", "solver"]
    both = pd.read_csv(shared / "figure2-reference.csv").join(
        rows.groupby(keys)["ratio"].agg(["mean", "std"]), on=keys
    )
    z = (both["mean"] - both["mean_ratio"]) / np.sqrt((both["sd"] ** 2 + both["std"] ** 2) / 300)
    assert z.count() == 80 and z.abs().max() < 4 and (z**2).mean() < 1.7


def test_a_seed_comes_from_a_tasks_identity(cli, tmp_path):
    for out, settings in {
        "all": [],
        "part": ["out_degree=3", "instances=2", "solvers=random"],
        "other": ["seed=1"],
    }.items():
        cli(
            "synth",
            "--config",
            "smoke",
            "--out",
            out,
            *(f"--set={setting}" for setting in settings),
        )
    every, part, other = (rows_of(tmp_path / out / "smoke.csv") for out in ("all", "part", "other"))
    assert (
        len(part) == 4
        and all(row in every for row in part)
        and not any(row in every for row in other)
    )


def test_every_solver_runs_on_graph_files(cli, write):
    case = random_case(0, 7, 0.5, acyclic=False)
    write("".join(f"{a},{b},{weight}\n" for (a, b), weight in case.weights.items()), "sweep/=g.csv")
    config = write(
        f"graph: =g.csv\nk: 4\nutility: sqrt\nsolvers: [{', '.join(SOLVERS)}]\n", "sweep/files.yaml"
    )
    cli("synth", "--config", config)
    rows = pd.read_csv("results/files.csv")
    assert len(rows) == len(SOLVERS) and set(rows["graph"]) == {"'=g"}
    for row in rows.itertuples():
        assert row.value == pytest.approx(literal.f("sqrt", case.weights, row.sequence.split()))
        assert row.optimum == pytest.approx(literal.optimum("sqrt", case.weights, case.items, 4))


def test_an_unproven_optimum_is_called_best_found(cli, write):
    config = write(
        "generator: cyclic\nn: 300\nk: 20\nout_degree: 9\nsolvers: omega\n"
        "optimum_time_limit: 0.01\n"
    )
    assert "best found" in cli("synth", "--config", config).out
    assert set(pd.read_csv("results/input.csv")["optimum_is"]) == {"best-found"}


@pytest.mark.parametrize(
    "command",
    [
        ["synth", "--config", "smoke", "--set", "seed=3"],
        ["evaluate", "examples/viewing.csv", "--splits", 2, "--z", "inf"],
    ],
)
def test_the_provenance_runs_the_experiment_again(command, cli, tmp_path):
    cli(*command)
    (provenance,) = (tmp_path / "results").glob("*.json")
    assert json.loads(provenance.read_text()).keys() >= {
        "format_version",
        "config",
        "seed",
        "data_hash",
        "versions",
        "machine",
    }
    assert "differs" not in cli(command[0], "--config", provenance, "--out", "again").err
    table = provenance.with_suffix(".csv")
    assert rows_of(tmp_path / "again" / table.name) == rows_of(table)


def test_the_paths_generator_extends_each_pair_by_any_third_item():
    thirds = Counter()
    for seed in range(300):
        graph = GENERATORS["paths"].make(POINT, np.random.default_rng(seed))
        triples = graph.hyperedges.item.reshape(-1, 3).tolist()
        assert (
            sorted(triple[:2] for triple in triples)
            == np.c_[graph.outgoing.row_indices(), graph.outgoing.item].tolist()
        )
        assert len(triples) == 12 and all(len(set(triple)) == 3 for triple in triples)
        assert ((graph.hyperedges.weight >= 2) & (graph.hyperedges.weight <= 3)).all()
        thirds.update((third - first) % 6 for first, _, third in triples)
    assert [thirds[step] / 3600 for step in range(1, 6)] == pytest.approx([0.2] * 5, abs=0.03)
    for too_few in ({"n": 2}, {"out_degree": 0}):
        assert (
            GENERATORS["paths"].make(POINT | too_few, np.random.default_rng(0)).hyperedges is None
        )


def worst_case(paths, sequence, skips):
    """Of the modular utility, word for word."""
    left = combinations(sequence, max(0, len(sequence) - skips))
    return min(
        sum(w for path, w in paths.items() if path in combinations(kept, len(path)))
        for kept in left
    )


def test_a_sweep_of_skips_on_a_file_of_hyperedges(cli, write):
    rng, items = np.random.default_rng(1), "abcdef"
    paths = [path for size in (2, 3) for path in permutations(items, size) if rng.random() < 0.3]
    paths = {path: int(rng.integers(1, 9)) for path in paths}
    lines = [
        f"{path[0]},{''.join(path[1:-1])},{path[-1]},{weight}\n" for path, weight in paths.items()
    ]
    write("source,middle,target,weight\n" + "".join(lines), "g.csv")
    solvers = "[auto, exact, greedy-2, sequence-greedy, random, best-insertion]"
    config = write(
        f"graph: g.csv\nvia: middle\nk: 4\nmay_skip: [0, 1, 2]\nsolvers: {solvers}\n", "s.yaml"
    )
    cli("synth", "--config", config, "--plugin", "examples/plugin.py")
    rows = pd.read_csv("results/s.csv")
    optima = [
        max(worst_case(paths, each, skips) for each in permutations(items, 4)) for skips in range(3)
    ]
    assert len(rows) == 18 and set(rows["optimum_is"]) == {"proven"}
    for row in rows.itertuples():
        assert (row.value, row.optimum) == (
            worst_case(paths, row.sequence.split(), row.may_skip),
            optima[row.may_skip],
        )
    assert set(rows.query("solver in ('auto', 'exact')")["ratio"]) == {1}
    assert (
        "does not support hyperedges"
        in cli("synth", "--config", config, "--set=solvers=omega", status=2).err
    )


def test_each_value_of_may_skip_meets_the_same_graphs(cli, tmp_path):
    cli("synth", "--config", "smoke", "--out", "plain")
    cli("synth", "--config", "smoke", "--set=may_skip=[0, 1]")
    plain, rows = rows_of(tmp_path / "plain/smoke.csv"), rows_of(tmp_path / "results/smoke.csv")
    none, one = ([row for row in rows if row["may_skip"] == skips] for skips in "01")
    assert none == [row | {"may_skip": "0"} for row in plain] and "may_skip" not in plain[0]
    assert [row["sequence"] for row in one] == [row["sequence"] for row in none]
    assert all(
        float(risky["value"]) < float(safe["value"]) for risky, safe in zip(one, none, strict=True)
    )


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("generator=paths", "solvers: the omega solver does not support hyperedges"),
        ("may_skip=[1, 3]", "may_skip: nothing is left if 3 of 3"),
        ("via=middle", "via: is for reading"),
    ],
)
def test_an_impossible_sweep_is_refused_before_it_starts(setting, message, cli):
    assert message in cli("synth", "--config", "smoke", "--set", setting, "--dry-run", status=2).err


def test_omega_takes_the_weighted_order(cli, write):
    path = write("a,b,1\nb,a,9\nb,c,1\nc,b,9\n", "g.csv")
    cli(
        "synth",
        "--config",
        write(f"graph: {path}\nk: 3\nsolvers: {{solver: omega, order: weighted}}\n", "s.yaml"),
    )
    (row,) = pd.read_csv("results/s.csv").itertuples()
    assert (row.solver, row.sequence) == ("omega-weighted", "c b a")
