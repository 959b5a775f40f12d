"""GREEDY (Algorithm 1): append the best extension of up to `lookahead` items, until there are k.

An extension is never empty and repeats no item. Ties go to the first in dictionary order.
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import offsets
from seqsel.base.errors import InputError
from seqsel.base.jit import Record, helper, kernel, record
from seqsel.base.primitives import TIE, WORK_PER_CALL
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine, worth
from seqsel.solvers.contract import Options, Outcome
from seqsel.solvers.published.hyperedges import UNPLACED, missing_items, split_hyperedges

MOST_EXTENSIONS = 10**11  # minutes of work, at a few nanoseconds each
_LONGEST_LOOKAHEAD = 20  # far past that limit already, so larger factorials need not be worked out
_NO_GAIN = -1.0


class _Walk(NamedTuple):
    """A depth-first walk over extensions. Row d of `state` holds after d items of the path."""

    state: Floats
    place: Ints  # per item, in the sequence and its extension
    path: Ints
    gain: Floats
    best: Ints  # the best extension so far
    sequence: Ints
    hyperedges: Hyperedges  # by their last item but one, which arms them
    armed_by: Ints  # where each item's hyperedges start
    counters: Record


def checked_lookahead(size: int, k: int, wanted: int, most: int = MOST_EXTENSIONS) -> int:
    lookahead = min(wanted, k)
    if (
        lookahead > _LONGEST_LOOKAHEAD
        or math.perm(size, lookahead) * math.ceil(k / lookahead) > most
    ):
        raise InputError(
            f"greedy with lookahead {wanted} on {size:,} items would try more extensions "
            f"than the limit of {most:.0e}; lower the lookahead, or use the search solver"
        )
    return lookahead


def greedy(problem: Problem, options: Options) -> Outcome:
    depth = checked_lookahead(problem.size, problem.k, options.lookahead)
    instance, hyperedges = split_hyperedges(problem)
    arming = hyperedges.item[hyperedges.start[1:] - 2]
    walk = _Walk(
        state=instance.base[None].repeat(depth, 0),
        place=np.full(problem.size, UNPLACED, np.int32),
        path=np.full(depth, -1),
        gain=np.zeros(depth),
        best=np.zeros(depth, np.int64),
        sequence=np.zeros(problem.k, np.int64),
        hyperedges=hyperedges.taking(np.argsort(arming, kind="stable")),
        armed_by=offsets(np.bincount(arming, minlength=problem.size)),
        counters=record(placed=0, depth=0, best_length=0, best_gain=_NO_GAIN),
    )
    while walk.counters.placed < problem.k:
        _extend(instance, walk)
    return Outcome(walk.sequence.tolist())


@kernel
def _extend(instance: Instance, walk: _Walk) -> None:
    size, depth, work = len(instance.base), walk.counters.depth, 0
    while walk.counters.placed < instance.k and work < WORK_PER_CALL:
        last = depth + 1 == min(len(walk.path), instance.k - walk.counters.placed)
        item = walk.path[depth] + 1
        work += size
        while item < size:
            if walk.place[item] == UNPLACED:
                gain = walk.gain[depth] + worth(instance.code, walk.state[depth, item])
                walk.path[depth] = item
                if gain > walk.counters.best_gain * (1 + TIE):
                    walk.counters.best_gain, walk.counters.best_length = gain, depth + 1
                    for place in range(depth + 1):
                        walk.best[place] = walk.path[place]
                if not last:
                    walk.gain[depth + 1] = gain
                    break
            item += 1
        if item < size:
            for other in range(size):
                walk.state[depth + 1, other] = walk.state[depth, other]
            depth += 1
            _append(instance, walk, item, depth)
            work += walk.armed_by[item + 1] - walk.armed_by[item]
            walk.path[depth] = -1
        elif depth > 0:
            depth -= 1
            walk.place[walk.path[depth]] = UNPLACED
        else:
            _take_best(instance, walk, depth)
    walk.counters.depth = depth


@helper
def _take_best(instance: Instance, walk: _Walk, root: int) -> None:
    """Append the best extension to the sequence, and start the next walk."""
    for item in walk.best[: walk.counters.best_length]:
        _append(instance, walk, item, root)
        walk.sequence[walk.counters.placed] = item
        walk.counters.placed += 1
    walk.path[root], walk.counters.best_gain = -1, _NO_GAIN


@helper
def _append(instance: Instance, walk: _Walk, item: int, row: int) -> None:
    outgoing, hyperedges = instance.outgoing, walk.hyperedges
    walk.place[item] = walk.counters.placed + max(row - 1, 0)
    for edge in range(outgoing.start[item], outgoing.start[item + 1]):
        head = outgoing.item[edge]
        walk.state[row, head] = combine(instance.code, walk.state[row, head], outgoing.weight[edge])
    for path in range(walk.armed_by[item], walk.armed_by[item + 1]):
        if missing_items(hyperedges, path, walk.place, True) == 1:
            head = hyperedges.item[hyperedges.start[path + 1] - 1]
            walk.state[row, head] = combine(
                instance.code, walk.state[row, head], hyperedges.weight[path]
            )
