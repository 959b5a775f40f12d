"""GREEDY (Algorithm 1): append the best extension of up to `lookahead` items, until there are k.

An extension is never empty and repeats no item. Ties go to the first in dictionary order.
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.compiled import Flags, Floats, Ints, helper, kernel
from seqsel.base.errors import InputError
from seqsel.base.primitives import TIE, WORK_PER_CALL
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine, worth
from seqsel.solvers.contract import Options, Outcome

MOST_EXTENSIONS = 10**11


class _Walk(NamedTuple):
    """A depth-first walk over extensions. Row d of `state` holds after d items of the path."""

    state: Floats
    used: Flags
    path: Ints
    gain: Floats
    best: Ints
    best_gain: Floats
    sequence: Ints
    counts: Ints  # items in the sequence, depth, items in the best extension


def checked_lookahead(size: int, k: int, wanted: int, most: int = MOST_EXTENSIONS) -> int:
    lookahead = min(wanted, k)
    if lookahead > 20 or math.perm(size, lookahead) * math.ceil(k / lookahead) > most:
        raise InputError(
            f"greedy with lookahead {wanted} on {size:,} items would try more extensions "
            f"than the limit of {most:.0e}; lower the lookahead, or use the search solver"
        )
    return lookahead


def greedy(problem: Problem, options: Options) -> Outcome:
    depth = checked_lookahead(problem.size, problem.k, options.lookahead)
    walk = _Walk(
        problem.instance.base[None].repeat(depth, 0), np.zeros(problem.size, bool), np.full(depth, -1),
        np.zeros(depth), np.zeros(depth, np.int64), np.full(1, -1.0), np.zeros(problem.k, np.int64),
        np.zeros(3, np.int64),
    )  # fmt: skip
    while walk.counts[0] < problem.k:
        _extend(problem.instance, walk)
    return Outcome(walk.sequence.tolist())


@kernel
def _extend(instance: Instance, walk: _Walk) -> None:
    size, depth, work = len(instance.base), walk.counts[1], 0
    while walk.counts[0] < instance.k and work < WORK_PER_CALL:
        last = depth + 1 == min(len(walk.path), instance.k - walk.counts[0])
        item = walk.path[depth] + 1
        work += size
        while item < size:
            if not walk.used[item]:
                gain = walk.gain[depth] + worth(instance.code, walk.state[depth, item])
                walk.path[depth] = item
                if gain > walk.best_gain[0] * (1 + TIE):
                    walk.best_gain[0], walk.counts[2] = gain, depth + 1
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
            walk.path[depth] = -1
        elif depth > 0:
            depth -= 1
            walk.used[walk.path[depth]] = False
        else:
            for place in range(walk.counts[2]):
                _append(instance, walk, walk.best[place], depth)
                walk.sequence[walk.counts[0]] = walk.best[place]
                walk.counts[0] += 1
            walk.path[0], walk.best_gain[0] = -1, -1.0
    walk.counts[1] = depth


@helper
def _append(instance: Instance, walk: _Walk, item: int, row: int) -> None:
    outgoing = instance.outgoing
    walk.used[item] = True
    for edge in range(outgoing.start[item], outgoing.start[item + 1]):
        head = outgoing.item[edge]
        walk.state[row, head] = combine(instance.code, walk.state[row, head], outgoing.weight[edge])
