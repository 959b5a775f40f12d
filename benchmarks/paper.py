"""OMEGA against the literal algorithm, and whole commands against the cost of starting Python."""

import os
import statistics
import tempfile

from benchmarks.measure import Bench, command, generated, python, row, seconds
from seqsel import select
from tests import literal

_CYCLIC = "instances/cyclic-modular-n200-d10.csv"


def run(bench: Bench) -> None:
    graph = generated("dag", 1000, 10)
    weights, slow = {(tail, head): weight for tail, head, weight in graph.edges()}, []
    literal_time = seconds(lambda: slow.extend(literal.omega("modular", weights, graph.items, 50, graph.items)))
    assert set(slow) == set(select(graph, 50, solver="omega").sequence)
    fast = seconds(lambda: select(graph, 50, solver="omega"), 21)
    measured = f"{literal_time / fast:,.0f} times as fast ({fast * 1000:.1f} ms against {literal_time:.0f} s)"
    row("OMEGA against the literal version; n = 1,000, out-degree 10, k = 50", measured)

    figure = ["synth", "--config", "fig2a.yaml", "--out", bench.scratch]
    _whole_process(bench, "`synth --config fig2a.yaml`", figure)
    table = ["movielens", "--config", "table1.yaml", "--splits", 1, "--out", bench.scratch]
    _whole_process(bench, "Table 1, one split", [*table, "--data", bench.data("data/ml-1m/sequences.txt")])


def run_first(bench: Bench) -> None:
    """Whole commands with an empty compile cache."""
    for work, arguments in {
        "`solve examples/courses.csv -k 5`": ["solve", "examples/courses.csv", "-k", 5],
        "`fit examples/viewing.csv`": ["fit", "examples/viewing.csv", "-o", bench.scratch / "model.npz"],
        "`solve` of cyclic-modular-n200-d10, k = 15": ["solve", bench.data(_CYCLIC), "-k", 15],
    }.items():
        pairs = [(_seconds_with_no_cache(bench, arguments), seconds(_import, 3)) for _ in range(3)]
        ours, imports = map(statistics.median, zip(*pairs, strict=True))
        row(work, f"{ours / imports:.1f} times `import numba, pandas` ({ours:.1f} s against {imports:.2f} s)")


def _import() -> None:
    python("-c", "import numba, pandas")


def _seconds_with_no_cache(bench: Bench, arguments: list[object]) -> float:
    empty_cache = {**os.environ, "NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=bench.scratch)}
    return seconds(lambda: command(*arguments, env=empty_cache))


def _first_run(bench: Bench, work: str, arguments: list[object]) -> None:
    empty_cache = {**os.environ, "NUMBA_CACHE_DIR": str(bench.scratch / f"cache-{arguments[0]}")}
    compiling = seconds(lambda: command(*arguments, env=empty_cache)) - seconds(
        lambda: command(*arguments, env=empty_cache)
    )
    row(f"{work}: compiling, first run only", f"{compiling:.1f} s")


def _whole_process(bench: Bench, work: str, arguments: list[object]) -> None:
    _first_run(bench, work, arguments)
    command(*arguments)
    pairs = [(seconds(lambda: command(*arguments)), seconds(_import)) for _ in range(7)]
    ours, imports = map(statistics.median, zip(*pairs, strict=True))
    measured = f"{ours / imports:.1f} times ({ours:.2f} s against {imports:.2f} s)"
    row(f"{work} against `import numba, pandas`", measured)
