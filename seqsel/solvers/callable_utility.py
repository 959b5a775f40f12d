"""OMEGA, greedy, search and exact for any monotone submodular h, which they can only call."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, permutations

import numpy as np

from seqsel.base.arrays import Flags, Ints
from seqsel.base.errors import InputError
from seqsel.base.primitives import TIE, beats
from seqsel.problem.instance import Problem
from seqsel.solvers.anytime import DEFAULT_TIME_LIMIT
from seqsel.solvers.contract import Deadline, Options, Outcome
from seqsel.solvers.incumbent import Incumbent, first_that_fit, needs_first
from seqsel.solvers.published.greedy import checked_lookahead
from seqsel.solvers.published.omega import with_guarantee
from seqsel.solvers.reorder import ranks, reorder
from seqsel.solvers.status import showing

MOST_CALLS = 10**7  # minutes, even for a cheap Python function
_AUTO_CALLS = 50_000  # `auto` tries every sequence while that costs little more than a search
_SEARCH_CALLS = 20_000  # one cooling, of about a second for a cheap function
_MOVES_PER_CHOICE = 50  # a small problem needs only so many tries of each item at each place
_HOT, _COLD = 0.1, 0.005  # of an item's mean worth: from often taking a loss to hardly ever
_BOUND_SHARE, _OMEGA_SHARE = 0.25, 0.6  # of the time left; the rest is for improving on the start
_LONGEST_COUNTED = 40  # the count is past every limit by then


def bound(problem: Problem, deadline: Deadline) -> float:
    """By submodularity, the items' in-edges add at most the sum of what each item's add alone."""
    whole, credits = problem.added_by(problem.all_edges()), []
    for item in range(problem.size):
        if deadline.passed():
            return whole
        always, others = problem.edges_into(item)
        credits.append(problem.added_by({*always, *others.values()}))
    return min(sum(sorted(credits)[-problem.k :]), whole)


def omega(problem: Problem, options: Options) -> Outcome:
    return with_guarantee(
        problem, _omega_within(problem, ranks(problem, options), Deadline(None))[0]
    )


def _omega_within(problem: Problem, rank: Ints, deadline: Deadline) -> tuple[list[int], bool]:
    """What OMEGA has chosen by the deadline, and whether it has finished."""
    outgoing, alone = problem.instance.outgoing, np.flatnonzero(problem.instance.solo >= 0)
    tails, heads = np.r_[alone, outgoing.row_indices()], np.r_[alone, outgoing.item]
    chosen, is_new = list[int](), np.ones(problem.size, bool)
    while not deadline.passed():
        best_value, best_place, best_move = -math.inf, 0, list[int]()
        for place, move in enumerate(_moves(tails, heads, is_new, problem.k - len(chosen))):
            if deadline.passed():
                return reorder([*chosen, *best_move], rank), False
            value = problem.value(reorder([*chosen, *move], rank))
            if place == 0 or beats(value, place, best_value, best_place):
                best_value, best_place, best_move = value, place, move
        if not best_move:
            return reorder(chosen, rank), True
        chosen += best_move
        is_new[best_move] = False
    return reorder(chosen, rank), False


def _moves(tails: Ints, heads: Ints, is_new: Flags, places: int) -> Iterator[list[int]]:
    """The new items that each edge would bring, if they fit: single ones first, and in item order."""
    is_pair = is_new[tails] & is_new[heads] & (tails != heads)
    ends = np.r_[tails[~is_pair], heads[~is_pair]]
    if places >= 1:
        yield from ([item] for item in np.unique(ends[is_new[ends]]).tolist())
    if places >= 2:
        pairs = np.sort(
            (np.minimum(tails, heads) * len(is_new) + np.maximum(tails, heads))[is_pair]
        )
        yield from (
            list(divmod(int(pair), len(is_new))) for pair in pairs[np.diff(pairs, prepend=-1) > 0]
        )


def greedy(problem: Problem, options: Options) -> Outcome:
    lookahead, sequence = (
        checked_lookahead(problem.size, problem.k, options.lookahead, MOST_CALLS),
        list[int](),
    )
    while len(sequence) < problem.k:
        unused = [item for item in range(problem.size) if item not in sequence]
        lengths = range(1, min(lookahead, problem.k - len(sequence)) + 1)
        best_value, best = -1.0, sequence
        for extension in sorted(
            chain.from_iterable(permutations(unused, length) for length in lengths)
        ):
            if (value := problem.value([*sequence, *extension])) > best_value + TIE * abs(
                best_value
            ):
                best_value, best = value, [*sequence, *extension]
        sequence = best
    return Outcome(sequence)


def search(problem: Problem, options: Options) -> Outcome:
    deadline = Deadline(options.time_limit)
    return _improved(problem, options, deadline, lambda best: _anneal(best, options.seed, deadline))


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
            if len(sequence) == problem.k or problem.instance.budget < math.inf:
                best.offer(sequence)
        best.tighten(best.value)

    return _improved(problem, options, deadline, try_all)


def auto(problem: Problem, options: Options) -> Outcome:
    return (exact if _candidate_count(problem) <= _AUTO_CALLS else search)(problem, options)


def _improved(
    problem: Problem, options: Options, deadline: Deadline, work: Callable[[Incumbent], None]
) -> Outcome:
    rank, upper = ranks(problem, options), bound(problem, deadline.share(_BOUND_SHARE))
    start, has_finished = _omega_within(problem, rank, deadline.share(_OMEGA_SHARE))
    best = Incumbent(problem, rank, start, upper)
    with showing(best, deadline):
        outcome = best.improved_by(work)
    if not has_finished:
        outcome.notes.append(
            "OMEGA could not finish within the time limit, so the solver went on without it"
        )
    return outcome


def _candidate_count(problem: Problem) -> int:
    ways = math.perm if problem.topological is None else math.comb
    return sum(
        ways(problem.size, length) for length in range(1, min(problem.k, _LONGEST_COUNTED) + 1)
    )


def _sequences(best: Incumbent, start: list[int], room: float) -> Iterator[list[int]]:
    """Every affordable sequence of up to k items that keeps the needs; only sorted ones if the graph is acyclic."""
    problem, instance = best.problem, best.problem.instance
    yield start
    if len(start) < problem.k:
        after = best.rank[start[-1]] if start and problem.topological is not None else -1
        for item in range(problem.size):
            fits = best.rank[item] > after and item not in start and instance.cost[item] <= room
            if fits and all(needed in start for needed in instance.needs.row(item)[0]):
                yield from _sequences(best, [*start, item], room - instance.cost[item])


def _anneal(best: Incumbent, seed: int, deadline: Deadline) -> None:
    """Put a random item at a random place, after its chain; random members make room for it."""
    problem, rng = best.problem, np.random.default_rng(seed)
    moves = min(_SEARCH_CALLS, _MOVES_PER_CHOICE * problem.size * problem.k)
    while True:
        sequence, value = best.sequence, best.value
        for temperature in np.geomspace(_HOT, _COLD, moves) * best.value / problem.k:
            if best.proven or deadline.passed():
                return
            item = int(rng.integers(problem.size))
            kept = set(first_that_fit(problem, [item, *rng.permutation(sequence).tolist()]))
            candidate = [member for member in sequence if member in kept and member != item]
            if item in kept:
                candidate.insert(int(rng.integers(len(candidate) + 1)), item)
            if problem.has_needs:
                candidate = needs_first(problem, np.array(candidate)).tolist()
            if problem.topological is not None:
                candidate = reorder(candidate, best.rank)
            if (new_value := problem.value(candidate)) >= value + temperature * math.log(
                1 - rng.random()
            ):
                sequence, value = candidate, new_value
                if value > best.value:
                    best.offer(sequence)
        if not deadline.is_set:
            return
