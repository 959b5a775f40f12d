"""Pareto selection (Qian, Feng and Tang 2018).

An archive keeps the best sequence of each length below 2k that no shorter one matches. A random one is
mutated by a Poisson(1) number of random insertions and deletions, and reordered if the graph is acyclic.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.jit import helper, is_interpreted, kernel
from seqsel.base.primitives import WORK_PER_CALL, random_below, random_state, random_unit
from seqsel.problem.instance import Instance, Problem, sequence_value
from seqsel.solvers.contract import Deadline, Options, Outcome
from seqsel.solvers.reorder import ranks
from seqsel.solvers.status import showing

_MOST_MUTATIONS = (
    1_000_000  # without a time limit; the paper's 4ek²n² is out of reach on all but small graphs
)
_MOST_LENGTHS = 6000  # the archive holds the square of this; growing so long takes tens of millions of mutations
_MOST_INSERTIONS = 64  # room for a child to grow; a Poisson(1) draw never comes near it


class _Archive(NamedTuple):
    acyclic: bool
    rank: Ints
    rng: Ints
    sequences: Ints  # row L holds the sequence of length L
    values: Floats  # negative where a length has none
    child: Ints
    marks: Flags  # scratch, all False between uses


@dataclass
class _Standing:
    value: float = 0.0
    bound: float = math.inf


def pareto(problem: Problem, options: Options) -> Outcome:
    k, deadline = problem.k, Deadline(options.time_limit)
    lengths, incoming = min(2 * k, _MOST_LENGTHS), problem.instance.incoming
    archive = _Archive(
        acyclic=problem.topological is not None,
        rank=ranks(problem, options),
        rng=random_state(options.seed),
        sequences=np.zeros((lengths, lengths), np.int32),
        values=np.full(lengths, -1.0),
        child=np.zeros(lengths + _MOST_INSERTIONS, np.int32),
        marks=np.zeros(problem.size, bool),
    )
    archive.values[0] = 0.0
    left = (
        math.inf
        if deadline.is_set
        else min(_MOST_MUTATIONS, math.ceil(4 * math.e * (k * problem.size) ** 2))
    )
    work = WORK_PER_CALL // (
        200 if is_interpreted() else 1
    )  # plain Python must look at the clock as often
    per_call = max(
        1, work // (lengths + min(lengths * int(incoming.lengths().max()), len(incoming.item)))
    )
    standing = _Standing()
    with showing(standing, deadline):
        while True:
            _evolve(problem.instance, archive, int(min(left, per_call)))
            left -= per_call
            length = int(archive.values[: k + 1].argmax())
            standing.value = float(archive.values[length])
            if left <= 0 or deadline.passed():
                break
    notes = (
        [f"pareto keeps sequences of up to {length:,} items"] if length == lengths - 1 < k else []
    )
    return Outcome(archive.sequences[length, :length].tolist(), notes=notes)


@kernel
def _evolve(instance: Instance, archive: _Archive, mutations: int) -> None:
    values = archive.values
    for _ in range(mutations):
        length = random_below(archive.rng, len(values))
        while values[length] < 0:
            length = random_below(archive.rng, len(values))
        for place in range(length):
            archive.child[place] = archive.sequences[length, place]
        chance = random_unit(archive.rng)
        while chance > 1 / math.e and length < len(archive.child):
            length = _mutate(archive, length)
            chance *= random_unit(archive.rng)
        if length >= len(values):
            continue
        value, dominated = sequence_value(instance, archive.child[:length], archive.marks), False
        for other in range(length + 1):
            dominated |= values[other] > value or (values[other] == value and other < length)
        if not dominated:
            for other in range(length, len(values)):
                if values[other] <= value:
                    values[other] = -1.0
            values[length] = value
            for place in range(length):
                archive.sequences[length, place] = archive.child[place]


@helper
def _mutate(archive: _Archive, length: int) -> int:
    """Delete or insert one random item, and return the new length."""
    child = archive.child
    if random_below(archive.rng, 2):
        for place in range(random_below(archive.rng, length), length - 1):
            child[place] = child[place + 1]
        return max(0, length - 1)
    item, before = random_below(archive.rng, len(archive.marks)), 0
    for member in child[:length]:
        if member == item:
            return length
        before += archive.rank[member] < archive.rank[item]
    at = before if archive.acyclic else random_below(archive.rng, length + 1)
    for place in range(length, at, -1):
        child[place] = child[place - 1]
    child[at] = item
    return length + 1
