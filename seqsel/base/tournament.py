"""A priority queue for scores that change far more often than the top is asked for.

Items are the leaves of a wide tree, in which a node is at least as high as its children. Raising a score
raises the nodes above it. Lowering one costs nothing until a draw comes that way and finds a node too high.
"""

import math

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import helper
from seqsel.base.primitives import NOISE_TOP, noise

ABSENT = -math.inf
_WIDTH = 16  # children of a node: two cache lines


def new_tournament(size: int) -> Floats:
    """With every item absent. A block of `_WIDTH` nodes follows for each node above the leaves."""
    return np.full(
        _WIDTH * (1 + _WIDTH * (size // (_WIDTH * (_WIDTH - 1)) + (size > _WIDTH))), ABSENT
    )


@helper
def enter(tournament: Floats, item: int, score: float) -> None:
    node = np.uint64(
        len(tournament) // _WIDTH - 1 + item
    )  # unsigned, to spare the checks for negative ones
    tournament[node] = score
    while node >= np.uint64(_WIDTH):
        node = node // np.uint64(_WIDTH) - np.uint64(1)
        if tournament[node] >= score:
            break
        tournament[node] = score


@helper
def draw(tournament: Floats, temperature: float, rng: Ints) -> int:
    """The highest item, or -1. Above a temperature of 0, noise lets others win."""
    first_leaf, parent = len(tournament) // _WIDTH - 1, -1
    while parent < first_leaf:
        children = tournament[_WIDTH * (parent + 1) : _WIDTH * (parent + 2)]
        top, winner = ABSENT, 0
        for child in range(_WIDTH):
            if children[child] > top:
                top, winner = children[child], child
        if parent >= 0 and top < tournament[parent]:
            tournament[parent] = top
            parent = parent // _WIDTH - 1
            continue
        if top == ABSENT:
            return -1
        if temperature > 0:
            hopeless, top = top - temperature * NOISE_TOP, ABSENT
            for child in range(_WIDTH):
                if children[child] >= hopeless:
                    score = children[child] + temperature * noise(rng)
                    if score > top:
                        top, winner = score, child
        parent = _WIDTH * (parent + 1) + winner
    return parent - first_leaf
