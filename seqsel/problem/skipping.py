"""What is left of a sequence's value after the worst skips."""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import helper, kernel
from seqsel.base.primitives import sort_by
from seqsel.problem.scoring import Scorer, activate, bound_removal_losses, whole_value
from seqsel.problem.utilities import combine, worth

_END = -1  # of a linked list
_ROUNDING = 1e-12  # of a value: more than subtracting a loss from it can be off by

# An active path, in the list of its head; and an item on it before the head, in the list of that item.
_PATH = np.dtype([("next", np.int32), ("skipped", np.int32), ("weight", float)], align=True)
_TAIL = np.dtype(
    [("next", np.int32), ("path", np.uint32), ("head", np.uint32), ("worth_before", float)],
    align=True,
)


class _Web(NamedTuple):
    """The active paths by head and by tail, so that a skip costs only what it touches."""

    paths: np.ndarray
    tails: np.ndarray
    first_path: Ints
    first_tail: Ints
    worth: Floats  # per pick, after the skips so far


class Skips(NamedTuple):
    """The search for the worst skips, over the picks in falling order of what each can cost."""

    web: _Web
    picks: Ints
    stakes: Floats  # negative, for sorting
    tried: Ints  # per level, an index into `picks`
    own: Floats  # per level, what that pick was worth
    left: Floats  # per level, the value without the picks above it
    worst: Ints


def new_skips(scorer: Scorer, longest: int, may_skip: int) -> Skips:
    size, paths = len(scorer.base), scorer.paths
    return Skips(
        web=_Web(
            paths=np.zeros(len(paths.weight), _PATH),
            tails=np.zeros(len(paths.item), _TAIL),
            first_path=np.zeros(size, np.int32),
            first_tail=np.zeros(size, np.int32),
            worth=np.zeros(size),
        ),
        picks=np.zeros(longest, np.int64),
        stakes=np.zeros(longest),
        tried=np.zeros(may_skip + 1, np.int64),
        own=np.zeros(may_skip),
        left=np.zeros(may_skip + 1),
        worst=np.zeros(may_skip, np.int64),
    )


@helper
def worst_value(scorer: Scorer, skips: Skips, sequence: Ints, too_low: float) -> float:
    """The least value over all skips; but any value under `too_low` is returned as soon as it is found."""
    web, count = skips.web, min(len(skips.worst), len(sequence))
    whole = whole_value(scorer, sequence)
    if count == 0 or whole < too_low:
        return whole
    bound_removal_losses(scorer, sequence)
    _weave(scorer, web, sequence)
    for place in range(len(sequence)):
        skips.picks[place], skips.stakes[place] = (
            sequence[place],
            -scorer.removal_loss[sequence[place]],
        )
    sort_by(skips.stakes, skips.picks, len(sequence))
    scorer.counters.work += 6 * len(sequence)
    least, level, skips.tried[0], skips.left[0] = math.inf, 0, 0, whole
    while level >= 0 and least >= too_low:
        at, at_least = skips.tried[level], skips.left[level]
        for stake in skips.stakes[at : min(len(sequence), at + count - level)]:
            at_least += stake
        if at + count - level > len(sequence) or at_least >= least:
            level -= 1  # later picks have still less at stake
        else:
            skips.own[level] = web.worth[skips.picks[at]]
            left = skips.left[level] - _skip(scorer, web, skips.picks[at])
            if level + 1 < count:
                level += 1
                skips.left[level], skips.tried[level] = _sum_left(scorer, web, sequence), at + 1
                continue
            if left < least + _ROUNDING * skips.left[level]:
                left = _sum_left(scorer, web, sequence)
            if left < least:
                least = left
                for above in range(count):
                    skips.worst[above] = skips.picks[skips.tried[above]]
        if level >= 0:
            _restore(web, skips.picks[skips.tried[level]], skips.own[level])
            skips.tried[level] += 1
    return least


@helper
def _weave(scorer: Scorer, web: _Web, sequence: Ints) -> None:
    paths, tails = scorer.paths, 0
    for item in sequence:
        web.first_path[item] = web.first_tail[item] = _END
        web.worth[item] = worth(scorer.counters.code, scorer.state[item])
    for slot in range(scorer.counters.active):
        path, entry = scorer.active[slot], web.paths[slot]
        head = paths.item[paths.start[path + 1] - 1]
        entry["next"], entry["skipped"], entry["weight"] = (
            web.first_path[head],
            0,
            paths.weight[path],
        )
        web.first_path[head] = slot
        for item in paths.item[paths.start[path] : paths.start[path + 1] - 1]:
            tail = web.tails[tails]
            tail["next"], tail["path"], tail["head"] = web.first_tail[item], slot, head
            web.first_tail[item], tails = tails, tails + 1
    scorer.counters.work += len(sequence) + scorer.counters.active + tails


@helper
def _skip(scorer: Scorer, web: _Web, item: int) -> float:
    """Returns the loss."""
    code, loss, link, work = scorer.counters.code, web.worth[item], web.first_tail[item], 4
    web.worth[item] = 0.0
    while link != _END:
        tail = web.tails[np.uint32(link)]
        head, link, cut = tail["head"], tail["next"], web.paths[tail["path"]]
        cut["skipped"] += 1
        tail["worth_before"] = web.worth[head]
        if cut["skipped"] == 1 and web.worth[head] > 0:
            state, slot = scorer.base[head], web.first_path[head]
            while slot != _END:
                path = web.paths[np.uint32(slot)]
                state, slot = (
                    combine(code, state, 0.0 if path["skipped"] else path["weight"]),
                    path["next"],
                )
                work += 1
            # Another order of adding up must not let a skip raise a worth.
            web.worth[head] = min(web.worth[head], worth(code, state))
            loss += tail["worth_before"] - web.worth[head]
        work += 2
    scorer.counters.work += work
    return loss


@helper
def _restore(web: _Web, item: int, own: float) -> None:
    """Undo the latest skip."""
    link, web.worth[item] = web.first_tail[item], own
    while link != _END:
        tail = web.tails[np.uint32(link)]
        web.paths[tail["path"]]["skipped"] -= 1
        # Where two of its paths share a head, the first saw the most.
        web.worth[tail["head"]], link = (
            max(web.worth[tail["head"]], tail["worth_before"]),
            tail["next"],
        )


@helper
def _sum_left(scorer: Scorer, web: _Web, sequence: Ints) -> float:
    total = 0.0
    for item in sequence:
        total += web.worth[np.uint32(item)]
    scorer.counters.work += len(sequence) // 2
    return total


@kernel
def score(scorer: Scorer, skips: Skips, sequence: Ints, candidates: Ints) -> float:
    """The worst value of a sequence, whose active paths are among the `candidates`."""
    for place in range(len(sequence)):
        scorer.place[sequence[place]] = place
    scorer.counters.active = 0
    activate(scorer, candidates)
    return worst_value(scorer, skips, sequence, -math.inf)
