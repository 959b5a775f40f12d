"""The synthetic experiment: a task is one instance, solved by every solver and set against the optimum."""

import json
import re
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from seqsel.base.clock import now
from seqsel.base.errors import InputError
from seqsel.experiments.experiment import Row, digest, seed_for
from seqsel.experiments.generators import GENERATORS, Point
from seqsel.experiments.plugins import Plugins
from seqsel.experiments.synth_config import READING_KEYS, SolverEntry, SynthConfig
from seqsel.problem.constraints import checked_skips, constrain
from seqsel.problem.digraph import Digraph
from seqsel.problem.instance import Problem
from seqsel.problem.utilities import UTILITIES
from seqsel.solvers.contract import Options, Outcome
from seqsel.solvers.incumbent import meets
from seqsel.solvers.published.greedy import checked_lookahead
from seqsel.solvers.registry import HYPEREDGES, MAY_SKIP, SOLVERS, solver_for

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
        "may_skip",
    )

    def __init__(self, config: SynthConfig, plugins: Plugins | None = None) -> None:
        self.config, self.name, self.task_count = config, config.name, config.task_count
        self.columns = tuple(name for name in self.columns if name != "may_skip" or config.may_skip)
        self._plugins = plugins or Plugins()
        self.plugin_hashes = {file.path: file.sha256 for file in self._plugins.files}
        self._graphs = {path: self._read(path) for path in config.graph or []}
        self._hashes = {path: _graph_hash(graph) for path, graph in self._graphs.items()}
        inputs = [*self._hashes.values(), *sorted(self.plugin_hashes.values())]
        self.data_hash = digest(*(text.encode() for text in inputs)) if inputs else None
        self._has_weight_ranges = "edge_weights" in GENERATORS[config.generator].may_have
        stems = [Path(path).stem for path in self._graphs]
        self._shown = dict(
            zip(self._graphs, stems if len(set(stems)) == len(stems) else self._graphs, strict=True)
        )
        _check_limits(config, config.n or [len(graph) for graph in self._graphs.values()])

    def _read(self, path: str) -> Digraph:
        from seqsel.files.graphs import read_digraph
        from seqsel.tables.edge_columns import GraphOptions

        options = GraphOptions(
            **self.config.model_dump(include=set(READING_KEYS), exclude_none=True)
        )
        graph = read_digraph(
            path, options, min(UTILITIES[utility].largest_weight for utility in self.config.utility)
        )
        if graph.paths is not None:
            try:
                self.config.check_hyperedges_are_taken()
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
        return graph

    def point(self, task: int) -> tuple[Point, int]:
        """The task's settings and instance number. The last key of the sweep changes fastest."""
        place, instance = divmod(task, self.config.instances)
        point: Point = {}
        for key, values in reversed(self.config.sweep.items()):
            place, chosen = divmod(place, len(values))
            point[key] = values[chosen]
        if self._has_weight_ranges:
            point.setdefault("edge_weights", (0.0, 1.0))
            point.setdefault("loop_weights", (0.0, 0.1 if point["utility"] == "coverage" else 1.0))
        if "k" not in point:
            point["k"] = _default_k(point["n"])
        return point, instance

    def describe(self, task: int) -> str:
        point, instance = self.point(task)
        return ", ".join(
            [*(f"{key}={point[key]}" for key in self.config.sweep), f"instance={instance}"]
        )

    def run(self, task: int) -> Iterator[Row]:
        config, (point, instance) = self.config, self.point(task)
        # may_skip is no part of the seed, so that each of its values meets the same graphs.
        path, may_skip = point.pop("graph", None), point.pop("may_skip", 0)
        seed = seed_for(config.seed, config.generator, self._hashes.get(path), point, instance)
        make = (
            self._plugins.definitions().generators.get(config.generator)
            or GENERATORS[config.generator]
        ).make
        graph = make(point, np.random.default_rng(seed)) if make else self._graphs[path]
        problem = Problem(graph, point["utility"], constrain(graph, point["k"], may_skip=may_skip))
        reference = SOLVERS["auto" if config.optimum_time_limit is None else "exact"]
        best = reference.solve(problem, Options(seed + 1, config.optimum_time_limit))
        rows, optimum, bound = [], problem.value(best.sequence), best.bound
        for entry in config.solvers:
            outcome, seconds = self._timed(entry, problem, seed + 2)
            value = problem.value(outcome.sequence)
            optimum, bound = max(optimum, value), min(bound, outcome.bound)
            rows.append(
                (
                    entry.shown_as,
                    value,
                    seconds,
                    " ".join(map(_word, problem.labels(outcome.sequence))),
                )
            )
        shared = {
            **{
                key: "{:g} to {:g}".format(*value) if key.endswith("weights") else value
                for key, value in point.items()
            },
            "generator": config.generator,
            "graph": self._shown.get(path),
            "n": point.get("n", len(graph)),
            "may_skip": may_skip,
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

    def _timed(self, entry: SolverEntry, problem: Problem, seed: int) -> tuple[Outcome, float]:
        """A solver that knows nothing of skips plans for none. Its bound holds all the same: skips add no value."""
        solver = self._plugins.definitions().solvers.get(entry.solver)
        if solver is None:
            solver = solver_for(entry.solver, {HYPEREDGES: problem.has_hyperedges})
            _warm_up(entry.solver)
        if problem.constraints.may_skip and not solver.supports(MAY_SKIP):
            problem = problem.ignoring_skips()
        options = Options(
            seed, entry.time_limit, entry.lookahead or 1, entry.order or Options.order
        )
        started = now()
        return solver.solve(problem, options), now() - started


def _check_limits(config: SynthConfig, sizes: list[int]) -> None:
    """At the ends of the sweep, so that it does not fail half way."""
    fewest, most = (
        min(end(sizes), end(config.k or [_default_k(end(sizes))])) for end in (min, max)
    )
    for lookahead in filter(None, (entry.lookahead for entry in config.solvers)):
        checked_lookahead(max(sizes), most, lookahead)
    for may_skip, picks in product(config.may_skip or [], (fewest, most)):
        try:
            checked_skips(may_skip, picks)
        except InputError as error:
            raise InputError(f"may_skip: {error}") from None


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
    return digest(
        json.dumps(graph.labels).encode(), graph.loop, *graph.outgoing, *(graph.paths or ())
    )
