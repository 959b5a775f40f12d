"""A lazy tournament tree: a priority queue whose scores change far more often than it is asked.

Source: the tree of Knuth's tournament sort, here 16 wide and repaired lazily.
Invariant: items are the leaves, and a node is at least as high as its children.
Cost: raising a score raises the nodes above it, in log n steps. Lowering one costs nothing until a
draw comes that way and finds a node too high.
"""

import math

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import helper
from seqsel.base.primitives import NOISE_TOP, noise

ABSENT = -math.inf
_WIDTH = 16  # children of a node: two cache lines


def new_tournament(size: int) -> Floats:
    """With every item absent. The root's children come first, then each inner node's."""
    inner_blocks = size // (_WIDTH * (_WIDTH - 1))
    if size > _WIDTH:
        inner_blocks += 1
    inner_nodes = _WIDTH * inner_blocks
    return np.full(_WIDTH * (1 + inner_nodes), ABSENT)


@helper
def enter(tournament: Floats, item: int, score: float) -> None:
    first_leaf = len(tournament) // _WIDTH - 1
    node = np.uint64(first_leaf + item)  # unsigned, to spare the checks for negative indices
    tournament[node] = score
    while node >= np.uint64(_WIDTH):
        node = node // np.uint64(_WIDTH) - np.uint64(1)
        if tournament[node] >= score:
            break
        tournament[node] = score


@helper
def draw(tournament: Floats, temperature: float, rng: Ints) -> int:
    """The highest item, or -1. Above a temperature of 0, Gumbel noise lets others win."""
    first_leaf = len(tournament) // _WIDTH - 1
    parent = -1  # the root, which is not stored
    while parent < first_leaf:
        children = tournament[_WIDTH * (parent + 1) : _WIDTH * (parent + 2)]
        top, winner = ABSENT, 0
        for child in range(_WIDTH):
            if children[child] > top:
                top, winner = children[child], child
        is_stale = parent >= 0 and top < tournament[parent]
        if is_stale:
            tournament[parent] = top
            parent = parent // _WIDTH - 1
            continue
        if top == ABSENT:
            return -1
        if temperature > 0:
            least_to_win = top - temperature * NOISE_TOP
            top = ABSENT
            for child in range(_WIDTH):
                if children[child] >= least_to_win:
                    score = children[child] + temperature * noise(rng)
                    if score > top:
                        top, winner = score, child
        parent = _WIDTH * (parent + 1) + winner
    return parent - first_leaf
