"""The value of a sequence with hyperedges or skipped picks, for which every edge is a path."""

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR, gather, offsets
from seqsel.problem.constraints import Constraints
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.scoring import Scorer, new_scorer
from seqsel.problem.skipping import Skips, new_skips, score


class HigherOrderObjective:
    """`code`, `incoming` and `base` are the instance's, and `hyperedges` the graph's.

    `paths` holds all edges and hyperedges between the free items, sorted by head. The prefix may
    leave a hyperedge with two items, or with one. `paths_into` says where each head's paths start.
    """

    def __init__(
        self,
        code: int,
        incoming: CSR,
        base: Floats,
        hyperedges: Hyperedges | None,
        constraints: Constraints,
    ) -> None:
        self._code = code
        self._base = base
        self._may_skip = constraints.may_skip
        paths = Hyperedges.of_edges(incoming)
        if hyperedges is not None:
            paths = paths.joined(hyperedges.after(constraints.prefix, constraints.free))
            paths = paths.taking(np.argsort(paths.heads(), kind="stable"))
        self.paths = paths
        self.paths_into = offsets(np.bincount(paths.heads(), minlength=len(base)))

    def value(self, sequence: Ints | list[int]) -> float:
        """What `sequence` adds to the prefix's value, after the worst skips."""
        return self.worst_case(sequence)[0]

    def worst_case(self, sequence: Ints | list[int]) -> tuple[float, list[int]]:
        """The value after the worst skips, and the skipped picks in the sequence's order."""
        picks = np.asarray(sequence, np.int64)
        scorer, skips = self.new_scorer(len(picks))
        _, paths_into_picks = gather(self.paths_into[picks], self.paths_into[picks + 1])
        value = score(scorer, skips, picks, paths_into_picks)
        is_skipped = np.isin(picks, skips.worst[: len(picks)])
        return float(value), picks[is_skipped].tolist()

    def new_scorer(self, longest: int) -> tuple[Scorer, Skips]:
        """The scratch space in which kernels score sequences of up to `longest` picks."""
        scorer = new_scorer(self._code, self.paths, self._base)
        return scorer, new_skips(scorer, longest, self._may_skip)
