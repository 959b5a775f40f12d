"""`auto` on public instances of special cases of our problem, beside their best known values."""

import csv
import gzip
import multiprocessing
import time
from collections.abc import Iterator
from fnmatch import fnmatchcase
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from benchmarks.measure import Folders, MissingInput, row
from seqsel import Graph, Selection, read_graph, select
from seqsel.base.csr import CSR
from seqsel.problem.graph import digraph_of

_REACHED = 1e-7  # a gap this small is the rounding of the published figure
_PROOF_SECONDS = 20
_IGRAPH_SECONDS = 60


class PublishedCase(NamedTuple):
    family: str
    name: str
    graph: Graph
    arguments: dict[str, Any]  # for `select`
    best: float
    ceiling: float | None  # the published problem minimises ceiling - value

    def solve(self, **options: Any) -> Selection:
        return select(self.graph, **self.arguments, **options)

    def gap(self, value: float) -> float:
        """As a share of the published objective; negative if `value` is better."""
        objective = self.best if self.ceiling is None else self.ceiling - self.best
        return (self.best - value) / objective


def published_cases(folder: Path, pattern: str = "*") -> Iterator[PublishedCase]:
    """The instances in `folder`/best.csv whose file names match `pattern`."""
    for line in _lines(folder / "best.csv"):
        if not fnmatchcase(line["file"], pattern):
            continue
        graph = read_graph(folder / line["file"])
        arguments: dict[str, Any] = {"k": int(line["k"]), "utility": line["utility"]}
        if line["costs"]:
            arguments["costs"] = {
                cost["item"]: float(cost["cost"]) for cost in _lines(folder / line["costs"])
            }
            arguments["budget"] = float(line["budget"])
        if line["required"]:
            arguments["require"] = [
                item for item in graph.items if fnmatchcase(item, line["required"])
            ]
        if line["needs"]:
            needs = arguments["needs"] = {}
            for need in _lines(folder / line["needs"]):
                needs.setdefault(need["item"], []).append(need["needs"])
        name = line["file"].removesuffix(".csv.gz")
        ceiling = float(line["ceiling"]) if line["ceiling"] else None
        yield PublishedCase(line["family"], name, graph, arguments, float(line["best"]), ceiling)


def run(folders: Folders, time_limit: float = 2) -> None:
    for family, cases in groupby(
        published_cases(folders.data("published")), lambda case: case.family
    ):
        results = [(case, case.solve(time_limit=time_limit)) for case in cases]
        row(f"{family}, {len(results)} instances, {time_limit:g} s", summary(results))


def run_longer(folders: Folders) -> None:
    run(folders, time_limit=20)


def run_circuits(folders: Folders) -> None:
    """The circuits at the default effort, and the time to each one's proof beside igraph's."""
    cases = list(published_cases(folders.data("published"), "circuit-*"))
    results = [(case, case.solve()) for case in cases]
    row(f"circuit, {len(results)} instances, default effort", summary(results))
    if find_spec("igraph") is None:
        raise MissingInput("igraph")
    for case in cases:
        found = case.solve(time_limit=_PROOF_SECONDS)
        ours = f"proved in {found.seconds:.2f} s"
        if not found.optimal:
            ours = f"gap {case.gap(found.value):.4%} after {found.seconds:.0f} s"
        row(f"{case.name}, time to a proof", f"{ours}; igraph {_igraph_result(case.graph)}")


def _igraph_result(graph: Graph) -> str:
    """igraph has no time limit, so it runs in a process that can be stopped."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        running = pool.apply_async(_igraph_seconds, [digraph_of(graph).outgoing])
        try:
            return f"{running.get(_IGRAPH_SECONDS):.2f} s"
        except multiprocessing.TimeoutError:
            return f"stopped after {_IGRAPH_SECONDS} s"


def _igraph_seconds(edges: CSR) -> float:
    import igraph

    ends = list(zip(edges.row_indices().tolist(), edges.item.tolist(), strict=True))
    graph = igraph.Graph(len(edges.start) - 1, ends, directed=True)
    weights = edges.weight.tolist()
    started = time.perf_counter()
    graph.feedback_arc_set(weights, method="ip")
    return time.perf_counter() - started


def summary(results: list[tuple[PublishedCase, Selection]]) -> str:
    gaps = [case.gap(selection.value) for case, selection in results]
    found = [selection for _, selection in results]
    reached = sum(gap <= _REACHED for gap in gaps)
    proved = sum(selection.optimal for selection in found)
    certificate = min(selection.value / selection.upper_bound for selection in found)
    longest = max(selection.seconds for selection in found)
    return (
        f"{reached} reach the published best, {proved} proved; mean gap {mean(gaps):.4%}; "
        f"least certificate {certificate:.4f}; longest {longest:.2f} s"
    )


def _lines(path: Path) -> list[dict[str, str]]:
    content = path.read_bytes()
    if path.suffix == ".gz":
        content = gzip.decompress(content)
    return list(csv.DictReader(content.decode().splitlines()))
