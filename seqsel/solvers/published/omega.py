"""OMEGA (Algorithm 2), and conditional OMEGA when the problem has a prefix.

An edge is scored by f(REORDER(E + e)), which depends only on the one or two items that it brings in.
Ties go to one item over two, then to the items that come first in the graph.
"""

import math

from seqsel.base.arrays import Ints
from seqsel.problem.instance import Problem
from seqsel.solvers.contract import Deadline, Options, Outcome
from seqsel.solvers.published.omega_picks import new_picks, pick_edges
from seqsel.solvers.reorder import ranks

_PACE_SAMPLE = 0.15  # of the time allowed: enough to judge the pace by
_HOPELESS = 2.0  # times the time left; later picks can be quicker than early ones


def omega(problem: Problem, options: Options) -> Outcome:
    return with_guarantee(problem, omega_sequence(problem, ranks(problem, options)))


def with_guarantee(problem: Problem, sequence: list[int]) -> Outcome:
    """Theorems 2 to 4, in the form that their proofs give for any k."""
    if problem.topological is None:
        return Outcome(
            sequence, notes=["the graph has a cycle, so OMEGA's guarantee does not apply"]
        )
    if len(problem.constraints.prefix):
        return Outcome(sequence)
    only_loops = len(problem.instance.outgoing.item) == 0
    share = 1.0 if only_loops else (problem.k // 2) / (problem.graph.delta * problem.k)
    return Outcome(
        sequence, guarantee=share if problem.utility == "modular" else -math.expm1(-share)
    )


def omega_sequence(problem: Problem, rank: Ints) -> list[int]:
    sequence = omega_within(problem, rank, Deadline(None))
    assert sequence is not None
    return sequence


def omega_within(problem: Problem, rank: Ints, deadline: Deadline) -> list[int] | None:
    """OMEGA's sequence, or None as soon as it is plain that the deadline comes first."""
    allowed, picks = deadline.left(), new_picks(problem.instance, rank)
    first_pick = (
        None  # the time left and the items chosen then: the first pick costs more than the rest
    )
    while not pick_edges(problem.instance, picks):
        left, chosen = deadline.left(), int(picks.gains.counters.chosen)
        if left == 0:
            return None
        if deadline.is_set and chosen:
            first_pick = first_pick or (left, chosen)
            spent, picked = first_pick[0] - left, chosen - first_pick[1]
            if spent > _PACE_SAMPLE * allowed and spent * (
                problem.k - chosen
            ) > _HOPELESS * left * (picked + 2):
                return None
    items = picks.chosen.nonzero()[0]
    return items[rank[items].argsort()].tolist()
