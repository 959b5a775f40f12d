"""Hyperedges and skipped picks on 1,000 items: `auto` in 2 s against a long run, and against simpler answers."""

from benchmarks.measure import Folders, generated, row
from seqsel import Graph, select
from seqsel.problem.constraints import constrain
from seqsel.problem.graph import digraph_of
from seqsel.problem.instance import Problem

_ITEMS, _K, _LONG = 1000, 20, 60


def run(folders: Folders) -> None:
    for utility in ("modular", "coverage"):
        graph = generated("paths", _ITEMS, 8, seed=7, utility=utility)
        simpler = select(graph, _K, utility, "sequence-greedy").value
        _compare(f"hyperedges, {utility}", graph, utility, 0, "`sequence-greedy`", simpler)
    for family, utility, skips in (("cyclic", "modular", 2), ("dag", "coverage", 3)):
        graph = generated(family, _ITEMS, 8, seed=7, utility=utility)
        careless = select(graph, _K, utility, time_limit=2).sequence
        problem = Problem(
            digraph_of(graph), utility, constrain(digraph_of(graph), _K, may_skip=skips)
        )
        simpler = problem.value(digraph_of(graph).numbers(careless, "item"))
        _compare(
            f"{skips} skips, {family}, {utility}",
            graph,
            utility,
            skips,
            "ignoring the risk",
            simpler,
        )


def _compare(work: str, graph: Graph, utility: str, skips: int, rival: str, rivals: float) -> None:
    quick = select(graph, _K, utility, time_limit=2, may_skip=skips)
    long = select(graph, _K, utility, time_limit=_LONG, may_skip=skips, seed=1)
    measured = (
        f"{quick.value / long.value:.4f} of {_LONG} s; {quick.value / rivals:.3f} times {rival}"
    )
    row(work, f"{measured}; certificate {quick.value / quick.upper_bound:.2f}")
