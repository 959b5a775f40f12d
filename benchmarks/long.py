"""Long sequences on sparse graphs, beside a plain baseline: peel down to k, sort by balance, reinsert."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numba
import numpy as np

from benchmarks.measure import Folders, generated, row
from seqsel import Graph, select
from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR
from seqsel.problem.digraph import Digraph
from seqsel.problem.graph import digraph_of

SIZES = ((2000, 2000), (20_000, 20_000), (20_000, 5000), (100_000, 10_000), (20_000, 500))
_ROUNDS = 30


class LongCase(NamedTuple):
    name: str
    graph: Graph
    k: int
    baseline: float


def long_cases(sizes: tuple[tuple[int, int], ...] = SIZES, seed: int = 0) -> Iterator[LongCase]:
    for n, k in sizes:
        graph = generated("cyclic", n, 8, seed)
        yield LongCase(f"n = {n:,}, k = {k:,}", graph, k, graph.value(baseline(graph, k)))


def run(folders: Folders) -> None:
    for case in long_cases():
        for effort, limit in (("2 s", 2), ("default effort", None)):
            found = select(case.graph, case.k, time_limit=limit)
            measured = f"{found.value / case.baseline:.4f} of the baseline in {found.seconds:.1f} s"
            row(
                f"{case.name}, {effort}",
                f"{measured}; certificate {found.value / found.upper_bound:.3f}",
            )


def baseline(graph: Graph, k: int) -> list[str]:
    """For the modular utility."""
    digraph = digraph_of(graph)
    kept = _peeled(digraph, k)
    outgoing, incoming = digraph.outgoing.among(kept), digraph.incoming.among(kept)
    order = np.argsort(_totals(incoming) - _totals(outgoing), kind="stable")
    for _ in range(_ROUNDS):
        place = order.argsort().astype(float)
        _reinsert_each(outgoing, incoming, order, place)
        order = place.argsort(kind="stable")
    return [digraph.labels[item] for item in kept[order]]


def _totals(rows: CSR) -> Floats:
    return np.bincount(rows.row_indices(), rows.weight, len(rows.start) - 1).astype(float)


def _peeled(graph: Digraph, k: int) -> Ints:
    """The k items left by dropping, one at a time, the one with the least weight on its loop and remaining edges."""
    attached = (
        np.maximum(graph.loop, 0) + _totals(graph.outgoing) + _totals(graph.incoming)
    ).tolist()
    left, heap = (
        set(range(len(graph))),
        sorted((weight, item) for item, weight in enumerate(attached)),
    )
    while len(left) > k:
        item = heapq.heappop(heap)[1]
        if item in left:
            left.remove(item)
            for others, weights in (graph.outgoing.row(item), graph.incoming.row(item)):
                for other, weight in zip(others.tolist(), weights.tolist(), strict=True):
                    if other in left:
                        attached[other] -= weight
                        heapq.heappush(heap, (attached[other], other))
    return np.array(sorted(left))


@numba.njit
def _reinsert_each(outgoing: CSR, incoming: CSR, order: Ints, place: Floats) -> None:
    """Move each item to the best gap among its neighbours."""
    for item in order:
        out = slice(outgoing.start[item], outgoing.start[item + 1])
        into = slice(incoming.start[item], incoming.start[item + 1])
        places = np.concatenate((place[outgoing.item[out]], place[incoming.item[into]]))
        passing = np.concatenate((-outgoing.weight[out], incoming.weight[into]))
        if len(places) == 0:
            continue
        along = np.argsort(places)
        gain, best, place[item] = 0.0, 0.0, places[along[0]] - 0.5
        for step, edge in enumerate(along):
            gain += passing[edge]
            following = places[along[step + 1]] if step + 1 < len(along) else places[edge] + 1
            if gain > best and following > places[edge]:
                best, place[item] = gain, (places[edge] + following) / 2
