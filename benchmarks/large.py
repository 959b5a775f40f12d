"""Ten million edges, and 32 million events."""

import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Folders, command, generated, row, seconds, usage_of_command
from seqsel import Graph, read_graph, select
from seqsel.problem.graph import digraph_of


def run_graph(folders: Folders) -> None:
    path = folders.scratch / "graph.csv"
    select(generated("cyclic", 100, 5), 10, solver="omega")  # compile
    for family, utility in (("dag", "modular"), ("hubs", "coverage"), ("ties", "modular")):
        small = generated(family, 100_000, 9, utility=utility)
        graph = generated(family, 1_000_000, 9, utility=utility)
        edge_count = digraph_of(graph).edge_count
        _write_shuffled(graph, path)
        parsing = seconds(lambda: pd.read_csv(path, dtype={"source": str, "target": str}))
        if family == "dag":
            _measure_reading(path, edge_count, parsing)
        turns = [
            [seconds(partial(select, each, 100, utility, "omega")) for each in (small, graph)]
            for _ in range(5)
        ]
        tenth, whole = np.median(turns, axis=0)
        per_edge = _peak_bytes(graph, utility) / edge_count
        work = f"OMEGA, {family}, {utility}"
        row(
            f"{work}, {edge_count / 1e6:.1f} million edges, k = 100",
            f"{whole / parsing:.2f} of `read_csv`'s time ({whole:.2f} s); "
            f"{per_edge:.0f} bytes an edge",
        )
        row(f"{work}, a tenth of the graph", f"{tenth / whole:.2f} of the time")


def _measure_reading(path: Path, edge_count: int, parsing: float) -> None:
    reading = seconds(lambda: read_graph(path))
    measured = f"{reading / parsing:.2f} times ({reading:.1f} s against {parsing:.1f} s)"
    row("`read_graph` of 10 million rows against `pandas.read_csv`", measured)
    command("solve", "examples/courses.csv", "-k", 3, "--solver", "omega")  # compile
    usage = usage_of_command("solve", path, "-k", 100, "--solver", "omega")
    row(
        "the whole `solve` process on that file, reading included",
        f"{usage.peak_bytes / edge_count:.0f} bytes an edge at its peak",
    )


def _write_shuffled(graph: Graph, path: Path) -> None:
    digraph = digraph_of(graph)
    edges = digraph.outgoing
    labels = np.array(graph.items, object)
    loops = np.arange(len(graph))
    columns = {
        "source": labels[np.concatenate([loops, edges.row_indices()])],
        "target": labels[np.concatenate([loops, edges.item])],
        "weight": np.concatenate([digraph.loop, edges.weight]).round(6),
    }
    pd.DataFrame(columns).sample(frac=1, random_state=0).to_csv(path, index=False)


def _peak_bytes(graph: Graph, utility: str) -> int:
    """The graph with its labels, plus the most that solving allocates."""
    digraph = digraph_of(graph)
    arrays = sum(array.nbytes for array in (*digraph.outgoing, *digraph.incoming, digraph.loop))
    labels = sys.getsizeof(digraph.labels) + sum(map(sys.getsizeof, digraph.labels))
    tracemalloc.start()
    select(graph, 100, utility, "omega")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return arrays + labels + peak


def run_log(folders: Folders) -> None:
    path = folders.scratch / "log.csv"
    model = folders.scratch / "model.npz"
    _write_log(path, 200_000)
    for goal in ("later", "next"):
        usage = usage_of_command("fit", path, "-o", model, "--goal", goal)
        row(
            f"`fit --goal {goal}` on 32 million events, 200,000 users, 85,000 items",
            f"{usage.peak_bytes / 1e9:.1f} GB, {usage.seconds:.0f} s; "
            f"a model of {model.stat().st_size / 1e9:.1f} GB",
        )


def _write_log(path: Path, users: int, items: int = 85_000, per_user: int = 160) -> None:
    """Half the events follow popularity; half drift along the catalogue from a user's own start."""
    rng = np.random.default_rng(0)
    activity = rng.lognormal(0, 1, users)
    lengths = np.maximum(2, np.rint(activity * per_user / activity.mean()).astype(int))
    user = np.arange(users).repeat(lengths)
    drift = rng.integers(items, size=users)[user] + rng.integers(1, 6, len(user)).cumsum()
    popular = (items * rng.random(len(user)) ** 3).astype(int)
    item = np.where(rng.random(len(user)) < 0.5, popular, drift % items)
    rows = pd.DataFrame(
        {"user": user, "item": item, "timestamp": 1_500_000_000 + np.arange(len(user))}
    )
    rows.iloc[np.lexsort((item, user))].to_csv(path, index=False)  # sorted by item, as MovieLens is
