"""The bundled sweeps of hyperedges and skips prove their optima, and are drawn by setting."""

import matplotlib.figure
import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("name", "x", "meaning"),
    [
        ("hyperedges", "out_degree", "value / optimum"),
        ("skipping", "may_skip", "worst-case value / optimum"),
    ],
)
def test_the_figure_shows_the_csvs_means(name, x, meaning, cli, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        matplotlib.figure.Figure, "savefig", lambda figure, *_, **__: drawn.append(figure)
    )
    cli(
        "synth",
        "--config",
        name,
        "--set=instances=2",
        "--set=utility=modular",
        "--set=solvers=random",
    )
    cli("plot", "results")
    means, axes = pd.read_csv(f"results/{name}.csv").groupby(x)["ratio"].mean(), drawn[0].axes[0]
    assert axes.lines[0].get_xydata() == pytest.approx(means.reset_index().to_numpy())
    assert axes.get_ylabel() == meaning
