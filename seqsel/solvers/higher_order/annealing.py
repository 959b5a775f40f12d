"""Annealing by whole sequences: propose a change that looks good, score it exactly, and take it or not."""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.csr import CSR
from seqsel.base.jit import Record, helper, kernel, record
from seqsel.base.primitives import noise, random_below, random_state, random_unit
from seqsel.base.tournament import draw
from seqsel.problem.instance import Instance, Problem
from seqsel.problem.scoring import NOWHERE, Scorer, activate, bound_removal_losses, whole_value
from seqsel.problem.skipping import Skips, worst_value
from seqsel.problem.utilities import worth
from seqsel.solvers.higher_order.membership import Pool, new_pool, post, toggle
from seqsel.solvers.search.schedule import new_schedule, temperature_of, weighted_mean

_REORDERING, _AT_RANDOM = (
    0.2,
    0.03,
)  # shares of the moves; the others bring in an outsider by its hope
_BOLDNESS = (
    0.6  # of a typical weight, the most noise in a proposal: the best-looking one is often refused
)
_GAP_BOLDNESS = 0.1
_WORK_PER_MOVE = 100  # its draws, in edge visits


class _Sequences(NamedTuple):
    present: Ints
    trial: Ints
    best: Ints


class Walk(NamedTuple):
    pool: Pool
    scorer: Scorer
    skips: Skips
    sequences: _Sequences
    stake: Floats  # per member of the present sequence
    gaps: Floats  # scratch
    rng: Ints
    counters: Record


class WalkAnnealer:
    def __init__(self, problem: Problem, through: CSR, sweep: int) -> None:
        self.instance, self.schedule, self.sweep, room = (
            problem.instance,
            new_schedule(),
            sweep,
            problem.k + 2,
        )
        weights = np.r_[problem.paths.weight, problem.instance.base]
        self._typical = worth(problem.instance.code, weighted_mean(weights))
        scorer, skips = problem.new_scorer(room)
        self.walk = Walk(
            pool=new_pool(problem.paths, through, problem.instance.base),
            scorer=scorer,
            skips=skips,
            sequences=_Sequences(*np.zeros((3, room), np.int64)),
            stake=np.zeros(problem.size),
            gaps=np.zeros(room + 1),
            rng=random_state(0),
            counters=record(
                length=0,
                value=0.0,
                best_length=0,
                best_value=0.0,
                is_new=True,
                boldness=weighted_mean(weights),
            ),
        )

    def restart(self, start: Ints, seed: int, price: float) -> None:
        self.walk.rng[:], self.walk.counters.best_value = random_state(seed), -1.0
        self.walk.sequences.trial[: len(start)] = start
        _run(self.instance, self.walk, self.schedule, 0, len(start))

    def typical(self) -> float:
        return self._typical

    def advance(self, work: int) -> None:
        _run(self.instance, self.walk, self.schedule, work, -1)

    def best(self) -> tuple[float, Ints]:
        return self.walk.counters.best_value, self.walk.sequences.best[
            : self.walk.counters.best_length
        ].copy()


@kernel
def _run(instance: Instance, walk: Walk, schedule: Record, work: int, loaded: int) -> None:
    """Take the first `loaded` items of the trial as they are; or if that is negative, anneal."""
    pool, scorer, trial = walk.pool, walk.scorer, walk.sequences.trial
    for item in range(len(walk.stake) if walk.counters.is_new else 0):
        post(pool, item)
    walk.counters.is_new = False
    if loaded >= 0:
        _enter(walk, loaded)
        _keep(walk, worst_value(scorer, walk.skips, trial[:loaded], -math.inf))
    pause = min(schedule.length, schedule.done + work)
    while loaded < 0 and schedule.done < pause:
        temperature, before = temperature_of(schedule), pool.counters.work + scorer.counters.work
        item, length = _propose(instance, walk, temperature)
        if length >= 0 and _keeps_needs(instance, scorer, trial[:length]):
            scorer.counters.active = 0
            activate(scorer, pool.inside[: pool.counters.inside])
            if not pool.is_member[item]:
                activate(
                    scorer,
                    pool.through.item[pool.through.start[item] : pool.through.start[item + 1]],
                )
            too_low = (
                walk.counters.value
                + temperature * math.log(random_unit(walk.rng))
                - 1e-12 * walk.counters.value
            )
            value = worst_value(scorer, walk.skips, trial[:length], too_low)
            if value >= too_low:
                _enter(walk, length)
                _keep(walk, value)
        scorer.place[item] = NOWHERE
        _number(scorer, walk.sequences.present[: walk.counters.length])
        schedule.done += (
            pool.counters.work
            + scorer.counters.work
            - before
            + _WORK_PER_MOVE
            + 4 * walk.counters.length
        )


@helper
def _propose(instance: Instance, walk: Walk, temperature: float) -> tuple[int, int]:
    """Fill the trial and its places. Returns the item that came or moved, and the length, or -1 if none fits."""
    trial, present, length, kind = (
        walk.sequences.trial,
        walk.sequences.present,
        walk.counters.length,
        random_unit(walk.rng),
    )
    boldness = temperature + _BOLDNESS * walk.counters.boldness * random_unit(walk.rng)
    item = (
        draw(walk.pool.joining, boldness, walk.rng)
        if kind > _REORDERING + _AT_RANDOM or length == 0
        else -1
    )
    if item < 0:
        item = (
            random_below(walk.rng, len(walk.stake))
            if kind > _REORDERING
            else present[random_below(walk.rng, length)]
        )
    count, spent = 0, instance.cost[item]
    for other in present[:length]:
        if other != item:
            trial[count] = other
            count, spent = count + 1, spent + instance.cost[other]
    while count >= instance.k or (spent > instance.budget and not walk.pool.is_member[item]):
        weakest, least = -1, math.inf
        for place in range(count):
            stake = walk.stake[trial[place]] - boldness * noise(walk.rng)
            if stake < least and not instance.required[trial[place]]:
                weakest, least = place, stake
        if weakest < 0:
            return item, -1
        walk.scorer.place[trial[weakest]] = NOWHERE
        count, spent = count - 1, spent - instance.cost[trial[weakest]]
        for place in range(weakest, count):
            trial[place] = trial[place + 1]
    _number(walk.scorer, trial[:count])
    # Mostly a small part of the boldness, but now and then enough for any gap: weights say little about skips.
    gap = _good_gap(
        walk, item, count, temperature + _GAP_BOLDNESS * boldness / random_unit(walk.rng) ** 2
    )
    for place in range(count, gap, -1):
        trial[place] = trial[place - 1]
    trial[gap] = item
    _number(walk.scorer, trial[: count + 1])
    return item, count + 1


@helper
def _good_gap(walk: Walk, item: int, count: int, temperature: float) -> int:
    """Drawn by the weight of the paths that the item would make active there."""
    paths, through, place, gaps = walk.pool.paths, walk.pool.through, walk.scorer.place, walk.gaps
    for gap in range(count + 2):
        gaps[gap] = 0.0
    for path in through.item[through.start[item] : through.start[item + 1]]:
        if walk.pool.missing[path] > (not walk.pool.is_member[item]):
            continue
        first, last, before, is_past = 0, count, NOWHERE, False
        for other in paths.item[paths.start[path] : paths.start[path + 1]]:
            if other == item:
                first, is_past = before + 1, True
            elif place[other] <= before:
                break
            else:
                before, last = place[other], min(last, place[other]) if is_past else last
        else:
            gaps[first] += paths.weight[path]
            gaps[last + 1] -= paths.weight[path]
    best, best_score, weight = 0, -math.inf, 0.0
    for gap in range(count + 1):
        weight += gaps[gap]
        score = weight + temperature * noise(walk.rng)
        if score > best_score:
            best, best_score = gap, score
    return best


@helper
def _number(scorer: Scorer, sequence: Ints) -> None:
    for place in range(len(sequence)):
        scorer.place[sequence[place]] = place


@helper
def _keeps_needs(instance: Instance, scorer: Scorer, sequence: Ints) -> bool:
    needs = instance.needs
    for item in sequence[: len(sequence) if len(needs.item) else 0]:
        for needed in needs.item[needs.start[item] : needs.start[item + 1]]:
            if not NOWHERE < scorer.place[needed] < scorer.place[item]:
                return False
    return True


@helper
def _enter(walk: Walk, length: int) -> None:
    """Make the trial the present sequence."""
    pool, scorer, counters, (present, trial, _) = (
        walk.pool,
        walk.scorer,
        walk.counters,
        walk.sequences,
    )
    for item in present[: counters.length]:
        scorer.place[item] = NOWHERE
    _number(scorer, trial[:length])
    for sequence in (present[: counters.length], trial[:length]):
        for item in sequence:
            if pool.is_member[item] != (scorer.place[item] != NOWHERE):
                toggle(pool, item)
    scorer.counters.active = 0
    activate(scorer, pool.inside[: pool.counters.inside])
    whole_value(scorer, trial[:length])
    bound_removal_losses(scorer, trial[:length])
    for place in range(length):
        present[place], walk.stake[trial[place]] = trial[place], scorer.removal_loss[trial[place]]
    counters.length = length


@helper
def _keep(walk: Walk, value: float) -> None:
    """Note the present sequence's value, and the sequence itself if it is the best."""
    counters, (present, _, best) = walk.counters, walk.sequences
    counters.value = value
    if value > counters.best_value:
        counters.best_value, counters.best_length = value, counters.length
        for place in range(counters.length):
            best[place] = present[place]
