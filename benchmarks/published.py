"""`auto` on public instances of special cases of our problem, beside their best known values."""

import csv
from collections.abc import Iterator
from fnmatch import fnmatchcase
from itertools import groupby
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from benchmarks.measure import Folders, row
from seqsel import Graph, Selection, read_graph, select

_REACHED = 1e-7  # a gap this small is the rounding of the published figure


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
    return list(csv.DictReader(path.read_text().splitlines()))
