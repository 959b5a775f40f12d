"""A problem's hyperedges, as the greedy solvers take them beside its edges."""

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.jit import helper
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine

UNPLACED = -1


def split_hyperedges(problem: Problem) -> tuple[Instance, Hyperedges]:
    """Those that the prefix leaves with one item go into the instance, like self-loops. The others come beside it."""
    instance = problem.instance
    if problem.graph.paths is None:
        return instance, Hyperedges(np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0))
    paths = problem.graph.paths.after(problem.constraints.prefix, problem.constraints.free)
    base, solo, is_single = instance.base.copy(), instance.solo.copy(), paths.lengths() == 1
    for head, weight in zip(
        paths.heads()[is_single].tolist(), paths.weight[is_single].tolist(), strict=True
    ):
        base[head], solo[head] = combine(instance.code, base[head], weight), max(solo[head], weight)
    return instance._replace(base=base, solo=solo), paths.taking(np.flatnonzero(~is_single))


@helper
def missing_items(paths: Hyperedges, path: int, place: Ints, forward: bool) -> int:
    """How many items the path lacks, if its placed items are its beginning, in order; otherwise -1.

    Backward, `place` counts from the end of the sequence, and the placed items must be the path's end.
    """
    first, last = paths.start[path], paths.start[path + 1] - 1
    missing, before = 0, UNPLACED
    for step in range(last - first + 1):
        here = place[paths.item[first + step if forward else last - step]]
        if here == UNPLACED:
            missing += 1
        elif missing or here < before:
            return -1
        before = here
    return missing
