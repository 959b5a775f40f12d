"""A user's function on the public Graph, as a solver. Nothing it does or returns is trusted."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np

from seqsel.base.clock import stopped
from seqsel.base.csr import offsets
from seqsel.base.errors import InputError, counted, quoted
from seqsel.base.user_code import Origin
from seqsel.problem.digraph import NO_LOOP, Digraph
from seqsel.problem.from_paths import digraph_from_paths
from seqsel.problem.graph import Graph
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.instance import Problem
from seqsel.problem.kind import Kind
from seqsel.problem.utilities import combine
from seqsel.solvers.contract import Options, Outcome
from seqsel.solvers.registry import HYPEREDGES, Solver
from seqsel.tables.values.ids import labels_of

_SEEDS = 2**32  # np.random.seed and scikit-learn take no larger one


@dataclass(frozen=True)
class UserSolver(Solver):
    @classmethod
    def calling(cls, function: Callable[..., Any], origin: Origin) -> "UserSolver":
        solve = partial(_solve, function, origin)
        return cls(dict.fromkeys(Kind, solve), (HYPEREDGES,))


def _solve(
    function: Callable[..., Any], origin: Origin, problem: Problem, options: Options
) -> Outcome:
    if problem.kind is Kind.CALLABLE and len(problem.constraints.prefix):
        raise InputError(f"{origin.what} does not support a prefix under a callable utility")
    with stopped():  # the time is the user's function's alone
        graph = _private_graph(problem)
        number = {label: item for item, label in enumerate(graph.labels)}
    with origin.running():
        answer = function(Graph(graph), problem.k, problem.utility, options.seed % _SEEDS)
        # Turning an id into text may run the user's code too.
        labels = labels_of(answer) if _is_list(answer) else None
    if labels is None:
        what = "None" if answer is None else f"a {type(answer).__name__}"
        raise origin.fault(f"returned {what}, not a list of ids")
    return Outcome(_checked(labels, number, problem.k, origin))


def _is_list(answer: object) -> bool:
    if isinstance(answer, np.ndarray):
        return answer.ndim == 1
    return isinstance(answer, list | tuple)


def _checked(labels: list[str], number: dict[str, int], k: int, origin: Origin) -> list[int]:
    sequence: dict[int, None] = {}  # an ordered set
    for label in labels:
        if label not in number:
            raise origin.fault(
                f"returned {quoted(label)}, which is not among the items of its graph"
            )
        if number[label] in sequence:
            raise origin.fault(f"returned {quoted(label)} twice")
        sequence[number[label]] = None
    if len(sequence) > k:
        raise origin.fault(f"returned {counted(len(sequence), 'item')}, but k is {k}")
    return list(sequence)


def _private_graph(problem: Problem) -> Digraph:
    """A copy with only the free items, in which a sequence is worth what it adds to the prefix."""
    if problem.size == len(problem.graph):
        return pickle.loads(pickle.dumps(problem.graph))
    instance = problem.instance
    labels = problem.labels(np.arange(problem.size))
    loops = np.where(instance.solo >= 0, instance.base, NO_LOOP)
    if problem.has_hyperedges:
        return _with_paths(problem, labels, loops.tolist())
    return Digraph.from_csr(labels, instance.outgoing, loops)


def _with_paths(problem: Problem, labels: list[str], loops: list[float]) -> Digraph:
    """The prefix may leave the same path of two hyperedges, whose weights are then combined."""
    weights: dict[tuple[int, ...], float] = {
        (item,): loop for item, loop in enumerate(loops) if loop >= 0
    }
    given = problem.higher_order.hyperedges
    items = given.item.tolist()
    spans = pairwise(given.start.tolist())
    for (first, end), weight in zip(spans, given.weight.tolist(), strict=True):
        path = tuple(items[first:end])
        weights[path] = combine(problem.instance.code, weights.get(path, 0.0), weight)
    paths = Hyperedges(
        start=offsets(np.array([len(path) for path in weights], np.int64)),
        item=np.fromiter(chain.from_iterable(weights), np.int32),
        weight=np.fromiter(weights.values(), np.float64),
    )
    return digraph_from_paths(labels, paths)
