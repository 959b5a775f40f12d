"""An ordinary problem on the same items, in which no sequence is worth less. It gives a bound, and a start.

An active path has all its steps active as edges. So under the modular utility its weight may be shared among its
steps, and under any other the last step may stand for it. The worst skips leave no more than random ones do on
average, under which a path survives only if all its items do. Nor do they leave more than skipping the picks
that are worth most, which takes at least their share of the value.
"""

import math
from dataclasses import replace

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.problem.digraph import Digraph
from seqsel.problem.instance import Problem
from seqsel.problem.utilities import MODULAR, utility_of
from seqsel.solvers.bounds.quick import quick_bound

_ROUNDING = 1 + 1e-12


class Projection:
    def __init__(self, problem: Problem) -> None:
        instance, paths, k, size = problem.instance, problem.paths, problem.k, problem.size
        lengths, kept = paths.lengths(), max(0, k - problem.constraints.may_skip)
        last = paths.start[1:] - 1
        if instance.code == MODULAR:
            survival = np.cumprod(
                np.maximum(0, kept - np.arange(k)) / (k - np.arange(k))
            )  # by length less one
            shares = (
                paths.weight
                * np.r_[survival, 0][np.minimum(lengths - 1, k)]
                / np.maximum(1, lengths - 1)
            )
            owners = paths.row_indices()
            ends: Ints = np.flatnonzero(
                (np.arange(len(owners)) > paths.start[owners]) | (lengths[owners] == 1)
            )
            weights, base, self._share = shares[owners[ends]], instance.base * survival[0], 1.0
            tails = paths.item[ends - (lengths[owners[ends]] > 1)]
        else:
            ends, weights, base, self._share = last, paths.weight, instance.base, kept / k
            tails = paths.item[last - (lengths > 1)]
        items = np.arange(size)
        pairs, pair = np.unique(
            np.r_[items, tails] * size + np.r_[items, paths.item[ends]], return_inverse=True
        )
        merged = utility_of(instance.code).fold_groups(pair, np.r_[base, weights])
        graph = Digraph(problem.labels(items), pairs // size, pairs % size, merged)
        constraints = replace(
            problem.constraints,
            k=k,
            prefix=items[:0],
            free=np.ones(size, bool),
            required=instance.required,
            needs=instance.needs,
            cost=instance.cost,
            may_skip=0,
        )
        self.problem = Problem(graph, problem.utility, constraints)

    def as_bound(self, bound: float) -> float:
        """A bound on this problem as one on the original."""
        return bound * self._share * _ROUNDING if bound < math.inf else bound

    def quick_bound(self) -> float:
        return self.as_bound(quick_bound(self.problem))
