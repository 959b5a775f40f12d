"""The value of a sequence over paths of any length."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import Record, helper, plain_int, record
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.utilities import combine, marginal, worth

NOWHERE = -1


class Scorer(NamedTuple):
    paths: Hyperedges
    base: Floats
    place: Ints  # per item, in the sequence at hand
    active: Ints  # its active paths
    state: Floats
    removal_loss: Floats  # per pick: at least what skipping it can cost
    counters: Record


def new_scorer(code: int, paths: Hyperedges, base: Floats) -> Scorer:
    return Scorer(
        paths=paths,
        base=base,
        place=np.full(len(base), NOWHERE),
        active=np.zeros(len(paths.weight), np.int64),
        state=np.zeros(len(base)),
        removal_loss=np.zeros(len(base)),
        counters=record(code=code, active=0, work=0),
    )


@helper
def is_active(scorer: Scorer, path: int) -> bool:
    before, paths = NOWHERE, scorer.paths
    for entry in range(paths.start[path], paths.start[path + 1]):
        place = scorer.place[np.uint32(paths.item[entry])]
        if place <= before:
            return False
        before = place
    return True


@helper
def activate(scorer: Scorer, candidates: Ints) -> None:
    """Add those of the paths that `place` makes active."""
    for path in candidates:
        if is_active(scorer, plain_int(path)):
            scorer.active[scorer.counters.active] = path
            scorer.counters.active += 1
    scorer.counters.work += 2 * len(candidates)


@helper
def whole_value(scorer: Scorer, sequence: Ints) -> float:
    """Of the active paths, with nothing skipped."""
    code, paths, total = scorer.counters.code, scorer.paths, 0.0
    for item in sequence:
        scorer.state[item] = scorer.base[item]
    for path in scorer.active[: scorer.counters.active]:
        head = np.uint32(paths.item[paths.start[path + 1] - 1])
        scorer.state[head] = combine(code, scorer.state[head], paths.weight[path])
    for item in sequence:
        total += worth(code, scorer.state[item])
    scorer.counters.work += len(sequence) + scorer.counters.active
    return total


@helper
def bound_removal_losses(scorer: Scorer, sequence: Ints) -> None:
    """After `whole_value`. By diminishing returns, no path adds more than it would alone."""
    code, paths = scorer.counters.code, scorer.paths
    for item in sequence:
        scorer.removal_loss[item] = worth(code, scorer.state[item])
    for path in scorer.active[: scorer.counters.active]:
        alone = marginal(
            code, scorer.base[paths.item[paths.start[path + 1] - 1]], paths.weight[path]
        )
        for entry in range(paths.start[path], paths.start[path + 1] - 1):
            scorer.removal_loss[paths.item[entry]] += alone
    scorer.counters.work += len(sequence) + 2 * scorer.counters.active
