"""The synthetic experiment: a task is one instance, solved by every solver and set against the optimum."""

import json
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from seqsel.base.clock import now
from seqsel.experiments.experiment import Row, digest, seed_for
from seqsel.experiments.generators import GENERATORS, Point
from seqsel.experiments.synth_config import READING_KEYS, SynthConfig
from seqsel.problem.constraints import constrain
from seqsel.problem.digraph import Digraph
from seqsel.problem.instance import Problem
from seqsel.problem.utilities import UTILITIES
from seqsel.solvers.contract import Options
from seqsel.solvers.incumbent import meets
from seqsel.solvers.published.greedy import checked_lookahead
from seqsel.solvers.registry import SOLVERS

PROVEN, BEST_FOUND = "proven", "best-found"
_SPACE_OR_QUOTE = re.compile(r'[\s"]')


class SynthExperiment:
    columns: tuple[str, ...] = (
        "generator",
        "graph",
        "utility",
        "n",
        "k",
        "out_degree",
        "edge_weights",
        "loop_weights",
        "instance",
        "solver",
        "value",
        "optimum",
        "optimum_is",
        "ratio",
        "seconds",
        "sequence",
    )

    def __init__(self, config: SynthConfig) -> None:
        self.config, self.name, self.task_count = config, config.name, config.task_count
        self._graphs = {path: self._read(path) for path in config.graph or []}
        self._hashes = {path: _graph_hash(graph) for path, graph in self._graphs.items()}
        self.data_hash = digest(*(text.encode() for text in self._hashes.values())) if self._graphs else None
        stems = [Path(path).stem for path in self._graphs]
        self._shown = dict(zip(self._graphs, stems if len(set(stems)) == len(stems) else self._graphs, strict=True))
        size = max(config.n or map(len, self._graphs.values()))
        for lookahead in filter(None, (entry.lookahead for entry in config.solvers)):
            checked_lookahead(size, min(size, max(config.k or [_default_k(size)])), lookahead)

    def _read(self, path: str) -> Digraph:
        from seqsel.files.graphs import read_digraph
        from seqsel.tables.edge_columns import GraphOptions

        options = GraphOptions(**self.config.model_dump(include=set(READING_KEYS), exclude_none=True))
        return read_digraph(path, options, min(UTILITIES[utility].largest_weight for utility in self.config.utility))

    def point(self, task: int) -> tuple[Point, int]:
        """The task's settings and instance number. The last key of the sweep changes fastest."""
        place, instance = divmod(task, self.config.instances)
        point: Point = {}
        for key, values in reversed(self.config.sweep.items()):
            place, chosen = divmod(place, len(values))
            point[key] = values[chosen]
        if "edge_weights" in GENERATORS[self.config.generator].may_have:
            point.setdefault("edge_weights", (0.0, 1.0))
            point.setdefault("loop_weights", (0.0, 0.1 if point["utility"] == "coverage" else 1.0))
        if "k" not in point:
            point["k"] = _default_k(point["n"])
        return point, instance

    def describe(self, task: int) -> str:
        point, instance = self.point(task)
        return ", ".join([*(f"{key}={point[key]}" for key in self.config.sweep), f"instance={instance}"])

    def run(self, task: int) -> Iterator[Row]:
        config, (point, instance) = self.config, self.point(task)
        path = point.pop("graph", None)
        seed = seed_for(config.seed, config.generator, self._hashes.get(path), point, instance)
        make = GENERATORS[config.generator].make
        graph = make(point, np.random.default_rng(seed)) if make else self._graphs[path]
        problem = Problem(graph, point["utility"], constrain(graph, point["k"]))
        reference = SOLVERS["auto" if config.optimum_time_limit is None else "exact"]
        best = reference.solve(problem, Options(seed + 1, config.optimum_time_limit))
        rows, optimum, bound = [], problem.value(best.sequence), best.bound
        for entry in config.solvers:
            options = Options(seed + 2, entry.time_limit, entry.lookahead or 1, entry.order or Options.order)
            _warm_up(entry.solver)
            started = now()
            outcome = SOLVERS[entry.solver].solve(problem, options)
            seconds, value = now() - started, problem.value(outcome.sequence)
            optimum, bound = max(optimum, value), min(bound, outcome.bound)
            rows.append((entry.shown_as, value, seconds, " ".join(map(_word, problem.labels(outcome.sequence)))))
        shared = {
            **{
                key: "{:g} to {:g}".format(*value) if key.endswith("weights") else value for key, value in point.items()
            },
            "generator": config.generator,
            "graph": self._shown.get(path),
            "n": len(graph),
            "instance": instance,
            "optimum": optimum,
            "optimum_is": PROVEN if meets(optimum, bound) else BEST_FOUND,
        }
        for solver, value, seconds, sequence in rows:
            measured = {
                "value": value,
                "ratio": value / optimum if optimum else 1.0,
                "seconds": round(seconds, 7),
            }
            yield {**shared, **measured, "solver": solver, "sequence": sequence}


def _default_k(n: int) -> int:
    """Theorem 1's."""
    return (n + 1) // 2


@cache
def _warm_up(solver: str) -> None:
    """A kernel's first call in a process takes a millisecond more, which would swamp a small solver's time."""
    graph = Digraph(list("abc"), np.array([0, 1]), np.array([1, 2]), np.ones(2))
    SOLVERS[solver].solve(Problem(graph, "modular", constrain(graph, 2)), Options())


def _word(label: str) -> str:
    """Items are separated by spaces, so one with a space or quote in it is written as a JSON string."""
    return json.dumps(label, ensure_ascii=False) if _SPACE_OR_QUOTE.search(label) else label


def _graph_hash(graph: Digraph) -> str:
    return digest(json.dumps(graph.labels).encode(), graph.loop, *graph.outgoing)
