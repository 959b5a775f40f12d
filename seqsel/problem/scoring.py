"""The value of a whole sequence under hyperedges, worked out from scratch.

Here an edge is a hyperedge of two items. The caller sets `place`, lists the active hyperedges with
`activate`, and then asks for `whole_value`. The cost is linear in the sequence and in the items of
the hyperedges that were tested. `skipping` goes on from there to the worst case.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import Record, helper, plain_int, record
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.utilities import combine, marginal, worth

UNPLACED = -1  # the place of an item that is not in the sequence; below every real place

_WORK_PER_HYPEREDGE = 2  # in edge visits, to go through its items


class HyperedgeScorer(NamedTuple):
    hyperedges: Hyperedges
    base: Floats  # per item, its state with no active hyperedge
    place: Ints  # per item, in the sequence at hand
    active: Ints  # the first `counters.active` are that sequence's active hyperedges
    state: Floats  # per item of the sequence, as a head
    removal_loss: Floats  # per item of the sequence, an upper bound on what is lost without it
    counters: Record


def new_scorer(code: int, hyperedges: Hyperedges, base: Floats) -> HyperedgeScorer:
    return HyperedgeScorer(
        hyperedges=hyperedges,
        base=base,
        place=np.full(len(base), UNPLACED),
        active=np.zeros(len(hyperedges.weight), np.int64),
        state=np.zeros(len(base)),
        removal_loss=np.zeros(len(base)),
        counters=record(code=code, active=0, work=0),
    )


@helper
def set_places(scorer: HyperedgeScorer, sequence: Ints) -> None:
    for place in range(len(sequence)):
        scorer.place[sequence[place]] = place


@helper
def _is_active(scorer: HyperedgeScorer, hyperedge: int) -> bool:
    hyperedges = scorer.hyperedges
    previous_place = UNPLACED
    for entry in range(hyperedges.start[hyperedge], hyperedges.start[hyperedge + 1]):
        # An unsigned index spares numba's test for a negative one.
        place = scorer.place[np.uint32(hyperedges.item[entry])]
        if place <= previous_place:  # unplaced, or out of order
            return False
        previous_place = place
    return True


@helper
def activate(scorer: HyperedgeScorer, candidates: Ints) -> None:
    """Append to `active` those of the candidate hyperedges whose items are placed in order."""
    for hyperedge in candidates:
        if _is_active(scorer, plain_int(hyperedge)):
            scorer.active[scorer.counters.active] = hyperedge
            scorer.counters.active += 1
    scorer.counters.work += _WORK_PER_HYPEREDGE * len(candidates)


@helper
def whole_value(scorer: HyperedgeScorer, sequence: Ints) -> float:
    """The value with nothing skipped, given the active hyperedges. It also sets `state`."""
    code, hyperedges = scorer.counters.code, scorer.hyperedges
    for item in sequence:
        scorer.state[item] = scorer.base[item]
    for hyperedge in scorer.active[: scorer.counters.active]:
        head = np.uint32(hyperedges.item[hyperedges.start[hyperedge + 1] - 1])
        scorer.state[head] = combine(code, scorer.state[head], hyperedges.weight[hyperedge])
    total = 0.0
    for item in sequence:
        total += worth(code, scorer.state[item])
    scorer.counters.work += len(sequence) + scorer.counters.active
    return total


@helper
def bound_removal_losses(scorer: HyperedgeScorer, sequence: Ints) -> None:
    """Set `removal_loss`, after `whole_value`.

    With an item go its own worth and the hyperedges of which it is a tail. By diminishing returns,
    none of those adds more than it would alone.
    """
    code, hyperedges = scorer.counters.code, scorer.hyperedges
    for item in sequence:
        scorer.removal_loss[item] = worth(code, scorer.state[item])
    for hyperedge in scorer.active[: scorer.counters.active]:
        head_entry = hyperedges.start[hyperedge + 1] - 1
        head = hyperedges.item[head_entry]
        gain_alone = marginal(code, scorer.base[head], hyperedges.weight[hyperedge])
        for entry in range(hyperedges.start[hyperedge], head_entry):
            scorer.removal_loss[hyperedges.item[entry]] += gain_alone
    scorer.counters.work += len(sequence) + _WORK_PER_HYPEREDGE * scorer.counters.active
