"""OMEGA, greedy, search and exact for any monotone submodular h, which they can only call."""

import math
from collections.abc import Iterator
from itertools import chain, permutations

import numpy as np

from seqsel.base.errors import InputError
from seqsel.base.primitives import TIE, beats
from seqsel.problem.instance import Problem
from seqsel.solvers.contract import Deadline, Options, Outcome
from seqsel.solvers.incumbent import Incumbent, first_that_fit
from seqsel.solvers.plans import DEFAULT_TIME_LIMIT
from seqsel.solvers.published.greedy import checked_lookahead
from seqsel.solvers.published.omega import with_guarantee
from seqsel.solvers.reorder import ranks, reorder

MOST_CALLS = 10**7  # minutes, even for a cheap Python function
_AUTO_CALLS = 50_000  # `auto` tries every sequence while that costs little more than a search
_SEARCH_CALLS = 20_000  # one cooling, of about a second for a cheap function
_MOVES_PER_CHOICE = 50  # a small problem needs only so many tries of each item at each place
_HOT, _COLD = 0.1, 0.005  # of an item's mean worth: from often taking a loss to hardly ever
_LONGEST_COUNTED = 40  # the count is past every limit by then


def bound(problem: Problem) -> float:
    """By submodularity, the items' in-edges add at most the sum of what each item's add alone."""
    into = [{*always, *others.values()} for always, others in problem.edges_into]
    credits = sorted(problem.added_by(edges) for edges in into)
    return min(sum(credits[-problem.k :]), problem.added_by(set().union(*into)))


def omega(problem: Problem, options: Options) -> Outcome:
    rank, outgoing, chosen = ranks(problem, options), problem.instance.outgoing, set[int]()
    edges = [(item, item) for item in np.flatnonzero(problem.instance.solo >= 0).tolist()]
    edges += zip(outgoing.owners().tolist(), outgoing.item.tolist(), strict=True)
    while True:
        moves = {tuple(sorted(set(edge) - chosen)) for edge in edges}
        fitting = sorted(
            (move for move in moves if 0 < len(move) <= problem.k - len(chosen)), key=lambda m: (len(m), m)
        )
        if not fitting:
            return with_guarantee(problem, reorder(list(chosen), rank))
        best_value, best_place = -math.inf, 0
        for place, move in enumerate(fitting):
            value = problem.value(reorder([*chosen, *move], rank))
            if place == 0 or beats(value, place, best_value, best_place):
                best_value, best_place = value, place
        chosen.update(fitting[best_place])


def greedy(problem: Problem, options: Options) -> Outcome:
    lookahead, sequence = (
        checked_lookahead(problem.size, problem.k, options.lookahead, MOST_CALLS),
        list[int](),
    )
    while len(sequence) < problem.k:
        unused = [item for item in range(problem.size) if item not in sequence]
        lengths = range(1, min(lookahead, problem.k - len(sequence)) + 1)
        best_value, best = -1.0, sequence
        for extension in sorted(chain.from_iterable(permutations(unused, length) for length in lengths)):
            if (value := problem.value([*sequence, *extension])) > best_value + TIE * abs(best_value):
                best_value, best = value, [*sequence, *extension]
        sequence = best
    return Outcome(sequence)


def search(problem: Problem, options: Options) -> Outcome:
    deadline = Deadline(options.time_limit)
    return _start(problem, options).improved_by(lambda best: _anneal(best, options.seed, deadline))


def exact(problem: Problem, options: Options) -> Outcome:
    if _candidate_count(problem) > MOST_CALLS:
        raise InputError(
            f"exact would call this utility more often than the limit of {MOST_CALLS:,}; use the search solver"
        )
    deadline = Deadline(DEFAULT_TIME_LIMIT if options.time_limit is None else options.time_limit)

    def try_all(best: Incumbent) -> None:
        for sequence in _sequences(best, [], problem.instance.budget):
            if best.proven or deadline.passed():
                return
            best.offer(sequence)
        best.tighten(best.value)

    return _start(problem, options).improved_by(try_all)


def auto(problem: Problem, options: Options) -> Outcome:
    return (exact if _candidate_count(problem) <= _AUTO_CALLS else search)(problem, options)


def _start(problem: Problem, options: Options) -> Incumbent:
    return Incumbent(problem, ranks(problem, options), omega(problem, options).sequence, bound(problem))


def _candidate_count(problem: Problem) -> int:
    ways = math.perm if problem.topological is None else math.comb
    return sum(ways(problem.size, length) for length in range(1, min(problem.k, _LONGEST_COUNTED) + 1))


def _sequences(best: Incumbent, start: list[int], room: float) -> Iterator[list[int]]:
    """Every affordable sequence that has no room left; only sorted ones if the graph is acyclic."""
    problem = best.problem
    if len(start) == problem.k or (start and room < math.inf):
        yield start
    if len(start) < problem.k:
        after = best.rank[start[-1]] if start and problem.topological is not None else -1
        for item in range(problem.size):
            if best.rank[item] > after and item not in start and problem.instance.cost[item] <= room:
                yield from _sequences(best, [*start, item], room - problem.instance.cost[item])


def _anneal(best: Incumbent, seed: int, deadline: Deadline) -> None:
    """Put a random item at a random place; random members make room for it."""
    problem, rng = best.problem, np.random.default_rng(seed)
    moves = min(_SEARCH_CALLS, _MOVES_PER_CHOICE * problem.size * problem.k)
    while True:
        sequence, value = best.sequence, best.value
        for temperature in np.geomspace(_HOT, _COLD, moves) * best.value / problem.k:
            if best.proven or deadline.passed():
                return
            item = int(rng.integers(problem.size))
            kept = first_that_fit(problem, [item, *rng.permutation(sequence).tolist()])
            candidate = [member for member in sequence if member in kept and member != item]
            if item in kept:
                candidate.insert(int(rng.integers(len(candidate) + 1)), item)
            if problem.topological is not None:
                candidate = reorder(candidate, best.rank)
            if (new_value := problem.value(candidate)) >= value + temperature * math.log(1 - rng.random()):
                sequence, value = candidate, new_value
                if value > best.value:
                    best.offer(sequence)
        if not deadline.is_set:
            return
