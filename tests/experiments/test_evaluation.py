"""The recommendation protocol, on small logs and on the real ones."""

import pandas as pd
import pytest

from tests.logs import random_histories


def precision(tmp_path, k=5):
    rows = pd.read_csv(next((tmp_path / "results").glob("*.csv")), dtype={"z": str}).fillna({"z": ""})
    return rows[rows["k"] == k].groupby(rows["model"] + rows["z"])["precision"].mean().to_dict()


def test_table_1_agrees_with_an_independent_implementation(cli, shared, tmp_path):
    cli("movielens", "--config", "table1.yaml", "--data", shared / "data/ml-1m/sequences.txt")
    independent = {
        "freq": 0.252,
        "bigram": 0.291,
        "coverage1": 0.292,
        "coverage2": 0.312,
        "coverage5": 0.331,
        "coverageinf": 0.278,
    }
    assert precision(tmp_path) == pytest.approx(independent, abs=0.015)


def test_tuned_beats_the_papers_model_on_real_data(cli, shared, tmp_path):
    models = ["--model", "coverage", "--model", "tuned", "--z", 5]
    cli("movielens", "--data", shared / "data/ml-100k", "--test-users", 200, "--splits", 3, *models)
    assert precision(tmp_path)["tuned"] > precision(tmp_path)["coverage5"] + 0.05


def test_a_log_of_short_users_is_still_evaluated(cli, write, tmp_path):
    histories = random_histories(0, 100, longest=5)
    ran = cli(
        "evaluate",
        write("".join(f"{user} {' '.join(items)}\n" for user, items in histories.items())),
        "--splits",
        2,
    )
    short = sum(len(items) < 2 for items in histories.values())
    assert f"{short} users with under 2 events" in ran.err
    assert f"{(100 - short) // 5} test users" in ran.out and "tuned (ours) less the best baseline" in ran.out
    assert precision(tmp_path, 1)["tuned"] > precision(tmp_path, 1)["freq"]


def test_window_threshold_and_normalisation_are_config_keys(cli, write):
    log = write("".join(f"{user} {' '.join(items)}\n" for user, items in random_histories(1, 600).items()))

    def table(*settings):
        return cli("movielens", "--data", log, "--splits", 1, *settings).out.split("\n\n")[1]

    changed = [table("--set", setting) for setting in ("window=1", "threshold=60", "normalisation=users")]
    assert len({table(), *changed}) == 4
