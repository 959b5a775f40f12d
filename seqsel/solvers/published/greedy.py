"""GREEDY with lookahead: Algorithm 1 of Tschiatschek, Singla and Krause (2017).

It appends the best extension of up to `lookahead` items until there are k. An extension is never
empty and repeats no item. Ties go to the first in lexicographic order.

Extensions are enumerated depth first. Invariant: `state[d, item]` is the state that the item would
have as a head if it came after the sequence and the first d items of the extension. So scoring an
extension takes constant time, and a step of the algorithm costs O(n^lookahead).
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import offsets
from seqsel.base.errors import InputError
from seqsel.base.jit import Record, helper, kernel, plain_int, record
from seqsel.base.primitives import TIE, WORK_PER_CALL
from seqsel.problem.hyperedges import Hyperedges
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.utilities import combine, worth
from seqsel.solvers.contract import Options, Outcome
from seqsel.solvers.published.hyperedges import UNPLACED, missing_items, split_hyperedges

MOST_EXTENSIONS = 10**11  # minutes of work, at a few nanoseconds each
_LONGEST_LOOKAHEAD = 20  # far past that limit already, so larger factorials need not be worked out
_NO_GAIN = -1.0  # below every real gain
_BEFORE_FIRST = -1  # in `extension`: no item has been tried at this depth


class _GreedyState(NamedTuple):
    """Entry d of `state` and `gain` holds after the first d items of `extension`."""

    state: Floats  # [depth, item]
    gain: Floats
    extension: Ints
    best_extension: Ints
    sequence: Ints
    place: Ints  # per item, in the sequence followed by the extension
    hyperedges: Hyperedges  # sorted by their last tail, the item before the head
    by_last_tail: Ints  # CSR offsets into `hyperedges`
    counters: Record


def checked_lookahead(size: int, k: int, wanted: int, most: int = MOST_EXTENSIONS) -> int:
    """The lookahead to use. Raises InputError if it would try more than `most` extensions."""
    lookahead = min(wanted, k)
    steps = math.ceil(k / lookahead)
    if lookahead > _LONGEST_LOOKAHEAD or steps * math.perm(size, lookahead) > most:
        raise InputError(
            f"greedy with lookahead {wanted} on {size:,} items would try more extensions "
            f"than the limit of {most:.0e}; give a lower k, lower the lookahead, "
            "or use the search solver"
        )
    return lookahead


def greedy(problem: Problem, options: Options) -> Outcome:
    lookahead = checked_lookahead(problem.size, problem.k, options.lookahead)
    instance, hyperedges = split_hyperedges(problem)
    hyperedges, by_last_tail = _grouped_by_last_tail(hyperedges, problem.size)
    search = _GreedyState(
        state=instance.base[None].repeat(lookahead, 0),
        gain=np.zeros(lookahead),
        extension=np.full(lookahead, _BEFORE_FIRST),
        best_extension=np.zeros(lookahead, np.int64),
        sequence=np.zeros(problem.k, np.int64),
        place=np.full(problem.size, UNPLACED, np.int32),
        hyperedges=hyperedges,
        by_last_tail=by_last_tail,
        counters=record(placed=0, depth=0, best_length=0, best_gain=_NO_GAIN),
    )
    while not _extend(instance, search):
        pass  # back in Python, Ctrl-C is heard
    return Outcome(search.sequence.tolist())


def _grouped_by_last_tail(hyperedges: Hyperedges, size: int) -> tuple[Hyperedges, Ints]:
    """A hyperedge starts to count for its head at the moment that its last tail is placed."""
    if len(hyperedges.weight) == 0:  # on a small graph, sorting nothing takes longer than solving
        return hyperedges, np.zeros(size + 1, np.int64)
    head_entries = hyperedges.start[1:] - 1
    last_tails = hyperedges.item[head_entries - 1]
    order = np.argsort(last_tails, kind="stable")
    return hyperedges.taking(order), offsets(np.bincount(last_tails, minlength=size))


@kernel
def _extend(instance: Instance, search: _GreedyState) -> bool:
    """Continue the enumeration. True once there are k items; False for a pause."""
    size = len(instance.base)
    counters = search.counters
    depth = counters.depth
    work = 0
    while counters.placed < instance.k and work < WORK_PER_CALL:
        # Score the next items at this depth. Short of the deepest, stop at the first to descend.
        # As a helper, this loop is slower.
        is_deepest = depth + 1 == min(len(search.extension), instance.k - counters.placed)
        item = search.extension[depth] + 1
        while item < size:
            if search.place[item] == UNPLACED:
                gain = search.gain[depth] + worth(instance.code, search.state[depth, item])
                search.extension[depth] = item
                if gain > counters.best_gain * (1 + TIE):
                    counters.best_gain = gain
                    counters.best_length = depth + 1
                    for place in range(depth + 1):
                        search.best_extension[place] = search.extension[place]
                if not is_deepest:
                    search.gain[depth + 1] = gain
                    break
            item += 1
        work += size
        if item < size:  # descend
            for other in range(size):
                search.state[depth + 1, other] = search.state[depth, other]
            search.place[item] = counters.placed + depth
            depth += 1
            _activate_edges(instance, search, item, depth)
            work += search.by_last_tail[item + 1] - search.by_last_tail[item]
            search.extension[depth] = _BEFORE_FIRST
        elif depth > 0:  # backtrack
            depth -= 1
            search.place[search.extension[depth]] = UNPLACED
        else:
            _append_best_extension(instance, search)
    counters.depth = depth
    return counters.placed == instance.k


@helper
def _append_best_extension(instance: Instance, search: _GreedyState) -> None:
    """At depth 0, once all extensions are tried. The enumeration then starts again."""
    counters = search.counters
    for item in search.best_extension[: counters.best_length]:
        search.place[item] = counters.placed
        _activate_edges(instance, search, item, plain_int(0))
        search.sequence[counters.placed] = item
        counters.placed += 1
    search.extension[0] = _BEFORE_FIRST
    counters.best_gain = _NO_GAIN


@helper
def _activate_edges(instance: Instance, search: _GreedyState, item: int, depth: int) -> None:
    """Fold into `state[depth]` the edges and hyperedges that, with `item`, lack only their head."""
    code, state = instance.code, search.state
    outgoing, hyperedges = instance.outgoing, search.hyperedges
    for edge in range(outgoing.start[item], outgoing.start[item + 1]):
        head = outgoing.item[edge]
        state[depth, head] = combine(code, state[depth, head], outgoing.weight[edge])
    for hyperedge in range(search.by_last_tail[item], search.by_last_tail[item + 1]):
        if missing_items(hyperedges, hyperedge, search.place, forward=True) == 1:
            head = hyperedges.item[hyperedges.start[hyperedge + 1] - 1]
            state[depth, head] = combine(code, state[depth, head], hyperedges.weight[hyperedge])
