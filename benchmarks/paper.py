"""OMEGA against the literal algorithm, and whole commands against the cost of starting Python."""

import os
import statistics
import tempfile
from collections.abc import Callable
from functools import partial

from benchmarks.measure import Folders, command, generated, python, row, seconds
from seqsel import select
from tests import literal

_IMPORT = "import numba, pandas"
_CYCLIC = "instances/cyclic-modular-n200-d10.csv"


def run(folders: Folders) -> None:
    graph = generated("dag", 1000, 10)
    weights, slow = {(tail, head): weight for tail, head, weight in graph.edges()}, []
    literal_time = seconds(
        lambda: slow.extend(literal.omega("modular", weights, graph.items, 50, graph.items))
    )
    assert set(slow) == set(select(graph, 50, solver="omega").sequence)
    fast = seconds(lambda: select(graph, 50, solver="omega"), 21)
    measured = f"{literal_time / fast:,.0f} times as fast ({fast * 1000:.1f} ms against {literal_time:.0f} s)"
    row("OMEGA against the literal version; n = 1,000, out-degree 10, k = 50", measured)

    figure = ["synth", "--config", "fig2a.yaml", "--out", folders.scratch]
    _whole_process(folders, "`synth --config fig2a.yaml`", figure)
    table = ["movielens", "--config", "table1.yaml", "--splits", 1, "--out", folders.scratch]
    _whole_process(
        folders, "Table 1, one split", [*table, "--data", folders.data("data/ml-1m/sequences.txt")]
    )


def run_first(folders: Folders) -> None:
    """Whole commands with an empty compile cache."""
    for work, arguments in {
        "`solve examples/courses.csv -k 5`": ["solve", "examples/courses.csv", "-k", 5],
        "`fit examples/viewing.csv`": [
            "fit",
            "examples/viewing.csv",
            "-o",
            folders.scratch / "model.npz",
        ],
        "`solve` of cyclic-modular-n200-d10, k = 15": ["solve", folders.data(_CYCLIC), "-k", 15],
    }.items():
        first_run = partial(_command_with_no_cache, folders, arguments)
        row(f"{work} against `{_IMPORT}`", _over_the_import(first_run, runs=3, imports_per_run=3))


def _whole_process(folders: Folders, work: str, arguments: list[object]) -> None:
    in_one_new_cache = partial(command, *arguments, env=_empty_cache(folders))
    row(
        f"{work}: compiling, first run only",
        f"{seconds(in_one_new_cache) - seconds(in_one_new_cache):.1f} s",
    )
    command(*arguments)
    row(f"{work} against `{_IMPORT}`", _over_the_import(partial(command, *arguments), runs=7))


def _over_the_import(work: Callable[[], None], runs: int, imports_per_run: int = 1) -> str:
    """Medians of runs taken in turn, so that both meet the same load."""
    pairs = [
        (seconds(work), seconds(partial(python, "-c", _IMPORT), imports_per_run))
        for _ in range(runs)
    ]
    ours, imports = map(statistics.median, zip(*pairs, strict=True))
    return f"{ours / imports:.1f} times ({ours:.2f} s against {imports:.2f} s)"


def _command_with_no_cache(folders: Folders, arguments: list[object]) -> None:
    command(*arguments, env=_empty_cache(folders))


def _empty_cache(folders: Folders) -> dict[str, str]:
    return {**os.environ, "NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folders.scratch)}
