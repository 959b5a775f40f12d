"""What was released keeps working. Add to these lists and fixtures; never change or remove an entry."""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import seqsel
from seqsel.cli.main import seqsel as commands
from seqsel.problem.selection import Step
from seqsel.problem.utilities import UTILITIES
from seqsel.recommend.models.registry import MODELS
from seqsel.solvers.registry import SOLVERS
from tests.processes import rows_of

VERSION_1 = Path(__file__).parent / "fixtures/v1"

RUN = "--config --out --set --jobs --scheduler --dry-run"
LOG = "--user --item --time --layout --date-order --ties"
PROTOCOL = f"{RUN} {LOG} --z --model --dataset --splits --test-users --seed"
FLAGS = {
    "solve": "-k --utility --solver --time-limit --prefix --require --exclude --costs --budget "
    "--lookahead --order --seed --json --plot",
    "fit": f"-o --output --model --z --titles --edges --seed {LOG}",
    "recommend": f"--histories -k --order --json {LOG}",
    "evaluate": PROTOCOL,
    "movielens": f"{PROTOCOL} --data",
    "synth": RUN,
    "plot": "--out",
}
SIGNATURES = {
    "select": "(graph, k, utility='modular', solver='auto', *, lookahead=None, time_limit=None, seed=0, order=None, "
    "prefix=(), require=(), exclude=(), costs=None, budget=None)",
    "read_graph": "(path)",
    "save_model": "(model, path)",
    "load_model": "(path)",
    "Graph.from_edges": "(edges)",
    "Graph.from_dataframe": "(frame, *, source=None, target=None, weight=None)",
    "Graph.from_sparse": "(matrix, labels=None)",
    "Graph.from_networkx": "(graph, weight='weight')",
    "Graph.edges": "(self, sequence=None)",
    "Graph.value": "(self, sequence, utility='modular')",
    "Recommender.fit": "(log, model='tuned', *, z=None, user=None, item=None, time=None, titles=None, ties='file', "
    "date_order=None, seed=0)",
    "Recommender.recommend": "(self, history, k=5, *, order='consume')",
    "Recommender.explain": "(self, history, k=5, *, order='consume')",
    "Recommender.recommend_many": "(self, histories, k=5, *, order='consume', user=None, "
    "item=None, time=None, date_order=None)",
    "Recommender.graph": "(self)",
}
PROPERTIES = "Graph.items Graph.max_in_degree Graph.max_out_degree Graph.delta Recommender.items".split()
SELECTION = "sequence value upper_bound optimal solver seconds steps cost guarantee interrupted notes".split()


def test_the_flags_and_their_choices():
    found = {
        name: {opt for p in command.params for opt in p.opts if opt[0] == "-"}
        for name, command in commands.commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}
    assert set(SOLVERS) == set("auto omega greedy random exact search sequence-greedy pareto".split())
    assert set(UTILITIES) == set("modular coverage max sqrt capped".split())
    assert set(MODELS) == set("freq bigram coverage tuned ease item-knn".split())


def test_the_python_names():
    members = {
        f"{cls}.{name}" for cls in ("Graph", "Recommender") for name in dir(getattr(seqsel, cls)) if name[0] != "_"
    }
    assert {*seqsel.__all__, *members} == {
        *SIGNATURES,
        *PROPERTIES,
        "Graph",
        "Recommender",
        "Selection",
        "InputError",
    }
    assert [field.name for field in dataclasses.fields(seqsel.Selection)] == SELECTION
    assert [field.name for field in dataclasses.fields(Step)] == ["item", "gain", "owes"]
    assert issubclass(seqsel.InputError, ValueError)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_signature(name):
    function = seqsel
    for part in name.split("."):
        function = getattr(function, part)
    bare = [
        parameter.replace(annotation=parameter.empty) for parameter in inspect.signature(function).parameters.values()
    ]
    assert str(inspect.Signature(bare)) == SIGNATURES[name]


@pytest.mark.parametrize("config", ["sweep.yaml", "sweep.json"])
def test_a_version_1_config_gives_its_rows(config, cli, tmp_path):
    cli("synth", "--config", VERSION_1 / config)
    for new, old in zip(rows_of(tmp_path / "results/sweep.csv"), rows_of(VERSION_1 / "sweep.csv"), strict=True):
        assert new["sequence"] == old["sequence"] and float(new["value"]) == pytest.approx(float(old["value"]))


def test_version_1_results_open(cli, tmp_path):
    assert "Prec@k on viewing" in cli("plot", VERSION_1, "--out", ".").out
    assert (tmp_path / "sweep.png").exists()
    assert "# tasks: 2" in cli("evaluate", "--config", VERSION_1 / "evaluate-viewing-freq-tuned.json", "--dry-run").out


def test_a_version_1_model_opens():
    model = seqsel.load_model(VERSION_1 / "model.npz")
    assert model.recommend(["Pilot"], 2) == ["b", "c"]
    assert (model.items, model.titles, model.settings["model"]) == (list("abcd"), {"a": "Pilot"}, "tuned")


def test_help_and_import_load_nothing_heavy():
    program = "import sys, seqsel.cli.main as m; m.run(['fit', '--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "click" in loaded and not {"numpy", "pandas", "numba", "pydantic", "matplotlib", "scipy"} & set(loaded)
