"""`seqsel plot` draws what is there, names what is missing, and mixes nothing."""

import json

import matplotlib.figure
import pandas as pd
import pytest
from scipy import stats

from seqsel.report import markup

LOG = ("movielens", "--data", "examples/viewing.csv", "--splits", 3)


@pytest.fixture
def drawn(monkeypatch):
    """The figures that were saved."""
    figures, save = [], matplotlib.figure.Figure.savefig

    def spy(figure, *arguments, **options):
        figures.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(matplotlib.figure.Figure, "savefig", spy)
    return figures


def test_figure_2_shows_the_csvs_means(cli, tmp_path, drawn):
    cli("synth", "--config", "fig2a", "--set", "instances=3")
    (tmp_path / "results/fig2a.json").unlink()
    err = cli("plot", "results").err
    assert "Figure 2b is missing" in err and "Table 1 is missing" in err
    means = pd.read_csv("results/fig2a.csv").groupby(["solver", "out_degree"])["ratio"].mean()
    assert list(drawn[0].axes[0].lines[0].get_ydata()) == pytest.approx(list(means["omega"]))
    cli("synth", "--config", "fig2b", "--set", "instances=3")
    cli("plot", "results", "--out", "figures")
    assert [axes.get_title()[:7] for axes in drawn[-1].axes] == ["(a) mod", "(b) cov"]
    assert (tmp_path / "figures/figure2.png").read_bytes()[1:4] == b"PNG"
    assert (tmp_path / "figures/figure2.pdf").read_bytes()[1:4] == b"PDF"


def test_any_sweep_says_best_found_and_partial(cli, write, drawn):
    write(
        "solver,ratio,utility,optimum_is\n$\\bad{,0.5,max,best-found\n_b,1,max,proven\n",
        "results/mine.csv",
    )
    write(json.dumps({"tasks": 9, "tasks_done": 2}), "results/mine.json")
    write("a,b\n1,2\n", "results/other.csv")
    write("", "results/long.0123456789abcdef.journal")
    err = cli("plot", "results").err
    assert all(
        part in err for part in ("2 of 9 tasks", "skipped results", "long has an unfinished run")
    )
    assert (drawn[0].axes[0].get_ylabel(), drawn[0].get_suptitle()) == (
        "value / best found",
        "mine (partial)",
    )
    assert [text.get_text() for text in drawn[0].legends[0].texts] == ["$\\bad{", "_b"]


def test_runs_of_different_z_both_show_with_the_papers_figures(cli, tmp_path):
    for z in (1, 5):
        cli(*LOG, "--dataset", "ml-1m", "--z", z)
    ran = cli("plot", "results")
    assert ran.out.count("Prec@k on") == 1 and "lacks z = 2, z = ∞" in ran.err
    assert (
        "| 5 (paper) | 0.25 | 0.31 | 0.31 | 0.35 |" in (tmp_path / "results/table1.md").read_text()
    )
    assert r"k & FREQ & BG & z = 1 & z = 5 \\" in (tmp_path / "results/table1.tex").read_text()
    values = pd.read_csv("results/movielens-ml-1m-z5.csv").query("model == 'freq' and k == 1")[
        "precision"
    ]
    first = pd.read_csv("results/table1.csv").iloc[0]
    assert first["splits"] == 3
    assert first["mean_precision"] + first["margin_95"] == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval().high, abs=2e-4
    )


def test_different_data_or_protocols_are_never_averaged(cli, write):
    cli(*LOG, "--z", 1)
    cli(*LOG, "--z", 2, "--set", "window=2")
    cli(
        "movielens",
        "--data",
        write("".join(f"u{n} a b c\n" for n in range(20))),
        "--dataset",
        "viewing",
        "--z",
        5,
    )
    out = cli("plot", "results").out
    assert out.count("Prec@k on viewing") == 3 and "(paper)" not in out


def test_results_saved_again_by_a_spreadsheet_plot_the_same(cli, tmp_path):
    cli(*LOG)
    before = cli("plot", "results", "--out", "figures").out
    path = tmp_path / "results/movielens-viewing.csv"
    pd.read_csv(path).to_csv(path, sep=";", decimal=",", encoding="utf-16", lineterminator="\r\n")
    assert cli("plot", "results", "--out", "figures").out == before


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"notes.txt": ""}, "no result CSV"),
        ({"a.csv": "solver,ratio\nomega,1\nomega,high\n"}, "line 3"),
        ({"a.csv": "solver,ratio\nomega,1\nomega,\n"}, "line 3"),
        ({"a.csv": "n,solver,ratio\n5,omega,1\n5,,1\n"}, "line 3: the solver is empty"),
        ({"a.csv": "solver,ratio\nomega,1\n", "a.json": '{"format_version": 2}'}, "newer seqsel"),
        ({"a.csv": "model,k,ndcg,result_version\nfreq,10,0.1,2\n"}, "newer seqsel"),
        ({"a.csv": "model,k,ndcg_margin,result_version\nfreq,10,-0.1,1\n"}, "line 2"),
    ],
)
def test_a_folder_without_sound_results_is_refused(files, message, cli, write):
    for name, text in files.items():
        write(text, f"results/{name}")
    assert message in cli("plot", "results", status=2).err


def test_cells_are_escaped_in_every_table_format():
    grid = [["name"], ["=a|<b>*c* \\x{$1}\x1b[2J"]]
    assert markup.for_terminal(grid).endswith(r"\x1b[2J")
    assert markup.for_markdown(grid).endswith(r"| =a\|\<b\>\*c\* \\x{\$1}\\x1b\[2J |")
    assert (
        r"=a\textbar{}\textless{}b\textgreater{}*c* \textbackslash{}x\{\$1\}"
        in markup.for_latex(grid)
    )
    assert markup.for_csv(grid).splitlines()[1].startswith("\"'=a")


def test_a_data_sets_name_cannot_lead_outside_the_folder(cli, write, tmp_path):
    write("dataset,model,z,split,k,precision\n../../up,freq,,0,1,0.5\n", "results/a.csv")
    cli("plot", "results", "--out", "deep/figures")
    assert {path.parent.name for path in tmp_path.rglob("table*")} == {"figures"}


def test_a_comparison_is_drawn_with_the_csvs_intervals(cli, tmp_path, drawn):
    ran = cli(
        "evaluate",
        "examples/viewing.csv",
        "--protocol",
        "next",
        "--model",
        "bigram",
        "--model",
        "freq",
    )
    assert cli("plot", "results").out.strip() == ran.out.strip()
    name = "evaluate-viewing-next-bigram-freq"
    rows = pd.read_csv(f"results/{name}.csv").sort_values("ndcg")
    panel = drawn[0].axes[1]
    bars = [end for segment in panel.collections[0].get_segments() for end in segment[:, 0]]
    ends = [row.ndcg + side * row.ndcg_margin for row in rows.itertuples() for side in (-1, 1)]
    assert bars == pytest.approx(ends) and panel.get_xlabel() == "NDCG@10"
    assert [text.get_text() for text in drawn[0].axes[0].get_yticklabels()] == ["FREQ", "BG"]
    best = rows.iloc[-1]
    assert (
        f"| BG | {best.hit_rate:.3f} ± {best.hit_rate_margin:.3f} |"
        in (tmp_path / f"results/table-{name}.md").read_text()
    )
    assert (
        rf"BG & {best.hit_rate:.3f} $\pm$" in (tmp_path / f"results/table-{name}.tex").read_text()
    )
    assert pd.read_csv(f"results/table-{name}.csv")["ndcg_lead"][0] == pytest.approx(
        -best.ndcg_lead, abs=1e-4
    )
    assert "skipped" not in cli("plot", "results").err


def test_a_comparison_with_only_its_names_still_plots(cli, write):
    write("model,k,result_version\n$\\bad{,10,1\n", "results/a.csv")
    assert "n/a" in cli("plot", "results").out
