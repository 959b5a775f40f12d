"""Configs mean what was typed, and a fault is one line with its place."""

import math
import pickle

import pytest

from seqsel.experiments.config import BadKey, load_config
from seqsel.experiments.evaluation_config import DEFAULTS, EvaluationConfig
from seqsel.experiments.synth_config import SynthConfig
from tests.processes import rows_of

SWEEP = "n: 8\nk: 3\nout_degree: [1, 2]\nsolvers: [omega]\n"


def test_numbers_scalars_and_overrides(write):
    path = write(
        (SWEEP + "edge_weights: [1e-3, .5]\ninstances: 1e2\n")
        .replace("\n", "\r\n")
        .encode("utf-16"),
        "my.yaml",
    )
    config, _ = load_config(
        SynthConfig, "synth", str(path), ["seed=7", "k=[2, 4]", "solvers=greedy-2"]
    )
    assert (config.name, config.seed, config.n, config.k, config.instances) == (
        "my",
        7,
        [8],
        [2, 4],
        100,
    )
    assert (config.edge_weights, config.solvers[0].lookahead, config.task_count) == (
        [(0.001, 0.5)],
        2,
        400,
    )


@pytest.mark.parametrize("name", ["010", "no", "2024-01-01", "null", "1e3"])
def test_a_name_is_text(name, write):
    assert load_config(SynthConfig, "synth", str(write(f"{SWEEP}name: {name}\n")))[0].name == name


@pytest.mark.parametrize("text", ["inf", ".inf", "∞", "[Inf]"])
def test_infinite_z(text, write):
    config, _ = load_config(
        EvaluationConfig, "movielens", str(write(f"z: {text}\n")), defaults=DEFAULTS["movielens"]
    )
    assert config.z == [math.inf]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            SWEEP + "instanses: 5\n",
            "line 5: unknown key 'instanses'; the nearest valid key is 'instances'",
        ),
        (
            SWEEP.replace("solvers", "solver"),
            "line 4: unknown key 'solver'; the nearest valid key is 'solvers'",
        ),
        (
            SWEEP.replace("[omega]", "\n- omega\n- {solver: search, timelimit: 1}"),
            "line 6: unknown key 'timelimit'; the nearest valid key is 'time_limit'",
        ),
        (SWEEP + "n: 9\n", "line 5: the key 'n' is already on line 1"),
        (SWEEP.replace(" [omega]", "\n\t- omega"), "line 5: a tab"),
        (SWEEP + "seed: [\n", "not valid YAML"),
        (SWEEP + "instances: 0\n", "line 5: instances: should be greater than or equal to 1"),
        (SWEEP + "instances: 2.5\n", "line 5: instances: should be a valid integer"),
        (SWEEP.replace("k: 3", "k: 9"), "line 2: k: 9 is more than the 8 items"),
        (SWEEP.replace("k: 3\n", ""), "k: is missing"),
        (SWEEP.replace("[1, 2]", "[]"), "line 3: out_degree: must not be empty"),
        (SWEEP.replace("omega", "omga"), "line 4: solver: 'omga' is not one of"),
        (SWEEP.replace("omega", "greedy, greedy-1"), "two have the label 'greedy-1'"),
        (SWEEP.replace("omega", "{solver: omega, time_limit: 1}"), "does not support a time limit"),
        (
            SWEEP + "utility: coverage\nedge_weights: [0, 2]\n",
            "line 6: edge_weights: coverage takes weights up to 1",
        ),
        (SWEEP + "edge_weights: [1, 0]\n", "line 5: edge_weights: a range is [low, high]"),
        (SWEEP + "generator: theorem1\n", "line 3: out_degree: has no meaning"),
        (SWEEP + "name: ../elsewhere\n", "line 5: name: '../elsewhere' cannot name a file"),
        (SWEEP + "version: 2\n", "newer seqsel"),
        (SWEEP + "experiment: movielens\n", "run it with seqsel movielens"),
        ("- a\n", "key: value"),
    ],
)
def test_a_fault_is_one_line_and_writes_nothing(text, message, cli, write, tmp_path):
    (line,) = cli("synth", "--config", write(text, "my.yaml"), status=2).err.splitlines()
    assert "my.yaml" in line and message in line
    assert [path.name for path in tmp_path.iterdir()] == ["my.yaml"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["synth", "--config", "fig2c.yaml"], "no such file"),
        (["synth", "--config", "smoke", "--set", "sed=1"], "--set: unknown key 'sed'"),
        (["synth", "--config", "smoke", "--set", "seed"], "KEY=VALUE"),
        (["synth", "--config", "smoke", "--jobs", "0"], "--jobs"),
        (["movielens", "--z", "0"], "positive whole number or inf"),
        (["movielens", "--splits", "0"], "splits"),
        (["movielens", "--data", "absent.zip"], "absent.zip: no such file"),
        (["movielens", "--dataset", "ml-2m"], "nearest"),
        (["evaluate", "examples/viewing.csv", "--test-users", "500"], "lower --test-users"),
        (["evaluate"], "give a LOG"),
    ],
)
def test_bad_options_are_refused(arguments, message, cli):
    assert message in cli(*arguments, status=2).err


def test_a_dry_run_prints_a_config_that_runs(cli, write, tmp_path):
    plan = cli("synth", "--config", "fig2b.yaml", "--set", "instances=3", "--dry-run").out
    assert plan.endswith("# tasks: 30\n") and not list(tmp_path.iterdir())
    assert cli("synth", "--config", write(plan), "--dry-run").out == plan


def test_a_bad_key_error_survives_pickling():
    error = pickle.loads(pickle.dumps(BadKey("k", "is too large")))
    assert (type(error), error.key, str(error)) == (BadKey, "k", "is too large")


def test_a_config_without_the_later_keys_is_hashed_without_them(write):
    sweep, _ = load_config(SynthConfig, "synth", str(write(SWEEP)))
    evaluation, _ = load_config(
        EvaluationConfig, "evaluate", None, ["item=song"], defaults=DEFAULTS["evaluate"]
    )
    assert not {"separator", "header", "where"} & sweep.as_hashed().keys()
    assert not {"separator", "header"} & evaluation.as_hashed().keys()
    assert (evaluation.as_hashed()["item"], evaluation.as_hashed()["where"]) == ("song", None)


def test_reading_keys_are_written_as_they_are_read(write):
    keys = ["separator=tab", "header=3", "item=[season, part]", "ties=reverse"]
    config, _ = load_config(EvaluationConfig, "evaluate", None, keys)
    written = config.as_hashed()
    assert [written[key] for key in ("separator", "header", "item")] == [
        "tab",
        3,
        ["season", "part"],
    ]
    assert EvaluationConfig.model_validate(written) == config


@pytest.mark.parametrize("assignment", ["header=0", "header=[1]", "separator=''"])
def test_a_bad_reading_key_is_named(assignment):
    with pytest.raises(ValueError, match=f"--set: {assignment.partition('=')[0]}: "):
        load_config(EvaluationConfig, "evaluate", None, [assignment, "ties=file"])


def test_synth_reads_its_graphs_by_the_reading_keys(cli, write, tmp_path):
    write("x~y~z\nsource~target~kind\na~b~road\nb~c~rail\nc~d~rail\n", "roads.txt")
    keys = "graph: roads.txt\nk: 4\nsolvers: exact\nweight: none\nwhere: kind=rail\nheader: 2\n"
    cli("synth", "--config", write(keys, "roads.yaml"), "--separator", "~", "--jobs", 1)
    assert rows_of(tmp_path / "results/roads.csv")[0]["sequence"] == "b c d"


def test_ties_that_are_not_stated_are_written_as_file_order_and_may_be_doubted():
    unstated, _ = load_config(EvaluationConfig, "evaluate", None, defaults=DEFAULTS["evaluate"])
    stated, _ = load_config(EvaluationConfig, "evaluate", None, ["ties=file"])
    assert (unstated.as_hashed()["ties"], unstated.log_options().ties) == ("file", None)
    assert stated.log_options().ties == "file"
