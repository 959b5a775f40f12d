"""The value of a sequence over paths of any length, and what is left of it after the worst skips."""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.compiled import Flags, Floats, Ints, Record, helper, kernel, plain_int, record
from seqsel.base.primitives import sort_by
from seqsel.problem.paths import Paths
from seqsel.problem.utilities import combine, marginal, worth

NOWHERE = -1


class Skips(NamedTuple):
    """The search for the worst skips, over the picks in falling order of what each can cost."""

    picks: Ints
    stakes: Floats  # negative, for sorting
    tried: Ints  # per level, an index into `picks`
    left: Floats  # per level, the value without the picks above it
    worst: Ints


class Scorer(NamedTuple):
    paths: Paths
    base: Floats
    place: Ints  # per item, in the sequence at hand
    active: Ints  # its active paths
    state: Floats
    stake: Floats  # per pick: at least what skipping it can cost
    is_skipped: Flags
    skips: Skips
    tally: Record


def new_scorer(code: int, paths: Paths, base: Floats, longest: int, may_skip: int) -> Scorer:
    return Scorer(
        paths=paths,
        base=base,
        place=np.full(len(base), NOWHERE),
        active=np.zeros(len(paths.weight), np.int64),
        state=np.zeros(len(base)),
        stake=np.zeros(len(base)),
        is_skipped=np.zeros(len(base), bool),
        skips=Skips(
            picks=np.zeros(longest, np.int64),
            stakes=np.zeros(longest),
            tried=np.zeros(may_skip + 1, np.int64),
            left=np.zeros(may_skip + 1),
            worst=np.zeros(may_skip, np.int64),
        ),
        tally=record(code=code, active=0, work=0),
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
            scorer.active[scorer.tally.active] = path
            scorer.tally.active += 1
    scorer.tally.work += 2 * len(candidates)


@helper
def value_left(scorer: Scorer, sequence: Ints) -> float:
    """Of the active paths, without the skipped picks."""
    code, paths, total = scorer.tally.code, scorer.paths, 0.0
    for item in sequence:
        scorer.state[item] = scorer.base[item]
    for path in scorer.active[: scorer.tally.active]:
        is_cut, head = False, np.uint32(paths.item[paths.start[path + 1] - 1])
        for entry in range(paths.start[path], paths.start[path + 1] - 1):
            is_cut |= scorer.is_skipped[np.uint32(paths.item[entry])]
        scorer.state[head] = combine(code, scorer.state[head], 0.0 if is_cut else paths.weight[path])
    for item in sequence:
        total += 0.0 if scorer.is_skipped[item] else worth(code, scorer.state[item])
    scorer.tally.work += len(sequence) + 2 * scorer.tally.active
    return total


@helper
def weigh_stakes(scorer: Scorer, sequence: Ints) -> None:
    """After `value_left` with nothing skipped. By diminishing returns, no path adds more than it would alone."""
    code, paths = scorer.tally.code, scorer.paths
    for item in sequence:
        scorer.stake[item] = worth(code, scorer.state[item])
    for path in scorer.active[: scorer.tally.active]:
        alone = marginal(code, scorer.base[paths.item[paths.start[path + 1] - 1]], paths.weight[path])
        for entry in range(paths.start[path], paths.start[path + 1] - 1):
            scorer.stake[paths.item[entry]] += alone
    scorer.tally.work += len(sequence) + 2 * scorer.tally.active


@helper
def worst_value(scorer: Scorer, sequence: Ints, too_low: float) -> float:
    """The least value over all skips; but any value under `too_low` is returned as soon as it is found."""
    skips, count = scorer.skips, min(len(scorer.skips.worst), len(sequence))
    whole = value_left(scorer, sequence)
    if count == 0 or whole < too_low:
        return whole
    weigh_stakes(scorer, sequence)
    for place in range(len(sequence)):
        skips.picks[place], skips.stakes[place] = sequence[place], -scorer.stake[sequence[place]]
    sort_by(skips.stakes, skips.picks, len(sequence))
    scorer.tally.work += 6 * len(sequence)
    least, level, skips.tried[0], skips.left[0] = math.inf, 0, 0, whole
    while level >= 0:
        at, at_least = skips.tried[level], skips.left[level]
        for stake in skips.stakes[at : min(len(sequence), at + count - level)]:
            at_least += stake
        if at + count - level > len(sequence) or at_least >= least or least < too_low:
            level -= 1  # later picks have still less at stake
        else:
            scorer.is_skipped[skips.picks[at]] = True
            skips.left[level + 1], skips.tried[level + 1] = value_left(scorer, sequence), at + 1
            if level + 1 < count:
                level += 1
                continue
            if skips.left[count] < least:
                least = skips.left[count]
                for above in range(count):
                    skips.worst[above] = skips.picks[skips.tried[above]]
        if level >= 0:
            scorer.is_skipped[skips.picks[skips.tried[level]]] = False
            skips.tried[level] += 1
    return least


@kernel
def score(scorer: Scorer, sequence: Ints, candidates: Ints) -> float:
    """The worst value of a sequence, whose active paths are among the `candidates`."""
    for place in range(len(sequence)):
        scorer.place[sequence[place]] = place
    scorer.tally.active = 0
    activate(scorer, candidates)
    return worst_value(scorer, sequence, -math.inf)
