"""The worst-case value of a sequence when some of its picks are skipped, by branch and bound.

The method is our own. A depth-first search chooses one skipped pick a level, from the picks in
falling order of their removal losses. Invariant: skipping a set of picks loses no more than the sum
of those. So a branch is pruned once its next few picks cannot beat the worst case found.

With s skips among k picks there are up to C(k, s) leaves. Each skip costs only the active
hyperedges that it touches, and is undone on the way back. Unsigned indices spare numba's tests for
negative ones.
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import helper, kernel
from seqsel.base.primitives import sort_by
from seqsel.problem.scoring import (
    HyperedgeScorer,
    activate,
    bound_removal_losses,
    set_places,
    whole_value,
)
from seqsel.problem.utilities import combine, worth

_END_OF_LIST = -1
_ROUNDING = 1e-12  # of a value: more than subtracting a loss from it can be off by
_CANCELLED = 1e-3  # of a value: a smaller remainder needs that margin; others may prune on a tie

# Work, in edge visits.
_SORT_WORK = 6  # a pick
_SKIP_WORK = 4
_TAIL_WORK = 2

# An active hyperedge, in the list of its head. `skipped` counts its tails that are skipped.
_HEAD_LINK = np.dtype([("next", np.int32), ("skipped", np.int32), ("weight", float)], align=True)
# An active hyperedge, in the list of one of its tails. `worth_before` is its head's, for undoing.
_TAIL_LINK = np.dtype(
    [("next", np.int32), ("head_link", np.uint32), ("head", np.uint32), ("worth_before", float)],
    align=True,
)


class _ActiveHyperedges(NamedTuple):
    """Per pick, linked lists of the active hyperedges of which it is the head, and a tail."""

    head_links: np.ndarray
    tail_links: np.ndarray
    first_as_head: Ints
    first_as_tail: Ints
    worth: Floats  # per pick, after the skips so far


class SkipSearch(NamedTuple):
    """The state of the search. Level d chooses a skip, given the d skips of the levels above."""

    active: _ActiveHyperedges
    picks: Ints  # in falling order of removal loss
    negated_losses: Floats  # of `picks`; negated, since `sort_by` sorts upward
    choice: Ints  # per level, an index into `picks`
    worth_before: Floats  # per level, of the chosen pick
    value_before: Floats  # per level, of the sequence
    worst: Ints  # the picks that are skipped in the worst case found


def new_skip_search(scorer: HyperedgeScorer, longest: int, may_skip: int) -> SkipSearch:
    size, hyperedges = len(scorer.base), scorer.hyperedges
    return SkipSearch(
        active=_ActiveHyperedges(
            head_links=np.zeros(len(hyperedges.weight), _HEAD_LINK),
            tail_links=np.zeros(len(hyperedges.item), _TAIL_LINK),
            first_as_head=np.zeros(size, np.int32),
            first_as_tail=np.zeros(size, np.int32),
            worth=np.zeros(size),
        ),
        picks=np.zeros(longest, np.int64),
        negated_losses=np.zeros(longest),
        choice=np.zeros(may_skip + 1, np.int64),
        worth_before=np.zeros(may_skip),
        value_before=np.zeros(may_skip + 1),
        worst=np.zeros(may_skip, np.int64),
    )


@kernel
def worst_case_value(
    scorer: HyperedgeScorer, skips: SkipSearch, sequence: Ints, candidates: Ints
) -> float:
    """The worst-case value of a sequence whose active hyperedges are among the `candidates`."""
    set_places(scorer, sequence)
    scorer.counters.active = 0
    activate(scorer, candidates)
    return worst_value(scorer, skips, sequence, -math.inf)


@helper
def worst_value(scorer: HyperedgeScorer, skips: SkipSearch, sequence: Ints, cutoff: float) -> float:
    """The least value over all choices of skips, or else the first one found below `cutoff`."""
    active = skips.active
    levels = min(len(skips.worst), len(sequence))
    whole = whole_value(scorer, sequence)
    if levels == 0 or whole < cutoff:
        return whole
    bound_removal_losses(scorer, sequence)
    _prepare(scorer, skips, sequence)
    least = math.inf
    level = 0
    skips.choice[0] = 0
    skips.value_before[0] = whole
    while level >= 0 and least >= cutoff:
        choice = skips.choice[level]
        end = choice + levels - level  # this level and those below skip at worst picks[choice:end]
        negated_losses = skips.negated_losses[choice : min(len(sequence), end)]
        lower_bound = _least_left(skips.value_before[level], negated_losses)
        if end > len(sequence) or lower_bound >= least:
            level -= 1  # later picks have smaller losses still
        else:
            pick = skips.picks[choice]
            skips.worth_before[level] = active.worth[pick]
            value = skips.value_before[level] - _skip(scorer, active, pick)
            if level + 1 < levels:
                level += 1
                skips.value_before[level] = _total_worth(scorer, active, sequence)
                skips.choice[level] = choice + 1
                continue
            # A difference may have cancelled, so a value that could count is summed afresh.
            if value < least + _ROUNDING * skips.value_before[level]:
                value = _total_worth(scorer, active, sequence)
            if value < least:
                least = value
                for each in range(levels):
                    skips.worst[each] = skips.picks[skips.choice[each]]
        if level >= 0:
            _undo_skip(active, skips.picks[skips.choice[level]], skips.worth_before[level])
            skips.choice[level] += 1
    return least


@helper
def _least_left(value: float, negated_losses: Floats) -> float:
    """With a margin where the losses cancel nearly all of the value."""
    left = value
    for negated_loss in negated_losses:
        left += negated_loss
    if left < _CANCELLED * value:
        left -= _ROUNDING * value
    return left


@helper
def _prepare(scorer: HyperedgeScorer, skips: SkipSearch, sequence: Ints) -> None:
    """Sort the picks by removal loss, and link each to its active hyperedges."""
    hyperedges, active = scorer.hyperedges, skips.active
    for place in range(len(sequence)):
        item = sequence[place]
        skips.picks[place] = item
        skips.negated_losses[place] = -scorer.removal_loss[item]
        active.first_as_head[item] = active.first_as_tail[item] = _END_OF_LIST
        active.worth[item] = worth(scorer.counters.code, scorer.state[item])
    sort_by(skips.negated_losses, skips.picks, len(sequence))
    scorer.counters.work += _SORT_WORK * len(sequence)

    tails = 0
    for index in range(scorer.counters.active):
        hyperedge = scorer.active[index]
        head_entry = hyperedges.start[hyperedge + 1] - 1
        head = hyperedges.item[head_entry]
        head_link = active.head_links[index]
        head_link["next"] = active.first_as_head[head]
        head_link["skipped"] = 0
        head_link["weight"] = hyperedges.weight[hyperedge]
        active.first_as_head[head] = index
        for tail in hyperedges.item[hyperedges.start[hyperedge] : head_entry]:
            tail_link = active.tail_links[tails]
            tail_link["next"] = active.first_as_tail[tail]
            tail_link["head_link"] = index
            tail_link["head"] = head
            active.first_as_tail[tail] = tails
            tails += 1
    scorer.counters.work += len(sequence) + scorer.counters.active + tails


@helper
def _skip(scorer: HyperedgeScorer, active: _ActiveHyperedges, item: int) -> float:
    """Take out `item` and the hyperedges of which it is a tail. Returns the loss."""
    code = scorer.counters.code
    loss = active.worth[item]
    active.worth[item] = 0.0
    work = _SKIP_WORK
    tail_index = active.first_as_tail[item]
    while tail_index != _END_OF_LIST:
        tail_link = active.tail_links[np.uint32(tail_index)]
        tail_index = tail_link["next"]
        head = tail_link["head"]
        broken = active.head_links[tail_link["head_link"]]
        broken["skipped"] += 1
        tail_link["worth_before"] = active.worth[head]
        was_intact = broken["skipped"] == 1
        if was_intact and active.worth[head] > 0:
            # `combine` has no inverse, so the head's state is folded again.
            state = scorer.base[head]
            head_index = active.first_as_head[head]
            while head_index != _END_OF_LIST:
                head_link = active.head_links[np.uint32(head_index)]
                weight = 0.0 if head_link["skipped"] else head_link["weight"]
                state = combine(code, state, weight)
                head_index = head_link["next"]
                work += 1
            # Another order of adding up must not let a skip raise a worth.
            active.worth[head] = min(active.worth[head], worth(code, state))
            loss += tail_link["worth_before"] - active.worth[head]
        work += _TAIL_WORK
    scorer.counters.work += work
    return loss


@helper
def _undo_skip(active: _ActiveHyperedges, item: int, worth_before: float) -> None:
    """`item` must be the latest skip."""
    active.worth[item] = worth_before
    tail_index = active.first_as_tail[item]
    while tail_index != _END_OF_LIST:
        tail_link = active.tail_links[np.uint32(tail_index)]
        tail_index = tail_link["next"]
        head = tail_link["head"]
        active.head_links[tail_link["head_link"]]["skipped"] -= 1
        # Where two of the hyperedges share a head, the first saw its highest worth.
        active.worth[head] = max(active.worth[head], tail_link["worth_before"])


@helper
def _total_worth(scorer: HyperedgeScorer, active: _ActiveHyperedges, sequence: Ints) -> float:
    total = 0.0
    for item in sequence:
        total += active.worth[np.uint32(item)]
    scorer.counters.work += len(sequence) // 2  # a plain sum takes half an edge visit an item
    return total
