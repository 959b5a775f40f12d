"""Fitted weights: non-negative least squares from a history to the later items, on the edges that exist.

Stochastic gradient steps over random cuts of the users keep it sparse for any size of catalogue. Items
already seen carry no error, since they are never recommended.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.cores import blocks, in_threads
from seqsel.base.csr import CSR
from seqsel.base.jit import helper, kernel
from seqsel.base.notes import progress
from seqsel.recommend.log import Histories
from seqsel.recommend.models.scoring import GraphRanker, add_evidence, clear_heads

_RATE = 0.025  # the first step; it falls to zero over a run, so that the weights settle
_START_SCALE = 0.7  # counted weights overlap between recent items, so the fit starts below them
_START_EXPOSURE = 10.0  # keeps a rare tail's first steps short
_CUT_RANGE = (0.05, 0.95)  # of a user's events, so that both sides of a cut have some
_FEWEST_CUTS = 100  # so that a tiny log is fitted at all
_CLEARING_COST = 16  # zeroing a scattered item, in steps of a pass over all items
_RUNS = 2  # averaged; fixed, so that the result does not depend on the machine
_CUTS_PER_CALL = 5000  # then a pause, for the progress bar and Ctrl-C


class _Run(NamedTuple):
    edges: CSR
    exposure: Floats  # per tail, the sum of its squared inputs, which slows its steps
    users: Ints
    cuts: Ints
    error: Floats  # scratch, zero between steps


class _Fixed(NamedTuple):
    """What the runs share, and none changes."""

    base: Floats
    recency: Floats
    start: Ints  # of each user's events
    events: Ints


def fitted(
    start: GraphRanker, sequences: Histories, cuts_per_event: float, seed: int
) -> GraphRanker:
    lengths = sequences.lengths()
    chance, total = (
        np.sqrt(lengths) * (lengths > 1),
        max(_FEWEST_CUTS, int(cuts_per_event * len(sequences.events))),
    )
    recency, size, runs = start.recency(int(lengths.max())), len(start.base), []
    for number in range(_RUNS):
        rng = np.random.default_rng([seed, number])
        users = rng.choice(len(lengths), total, p=chance / chance.sum())
        cuts = np.clip(
            rng.uniform(*_CUT_RANGE, total) * lengths[users], 1, lengths[users] - 1
        ).astype(np.int64)
        edges = start.edges._replace(weight=start.edges.weight * np.float32(_START_SCALE))
        runs.append(
            _Run(
                edges=edges,
                exposure=np.full(size, _START_EXPOSURE),
                users=users,
                cuts=cuts,
                error=np.zeros(size, np.float32),
            )
        )
    fixed = _Fixed(base=start.base, recency=recency, start=sequences.start, events=sequences.events)
    with progress("fitting weights", total, "cut") as bar:
        for block in blocks(total, _CUTS_PER_CALL):
            in_threads(partial(_descend, fixed, block.start, block.stop), runs)
            bar.update(block.stop - block.start)
    edges = start.edges._replace(weight=np.mean([run.edges.weight for run in runs], axis=0))
    return replace(start, edges=edges.where(edges.weight > 0))


@kernel
def _descend(fixed: _Fixed, first: int, last: int, run: _Run) -> None:
    for step in range(first, last):
        user, cut = run.users[step], run.cuts[step]
        sequence = fixed.events[fixed.start[user] : fixed.start[user + 1]]
        recent = sequence[:cut][::-1][: len(fixed.recency)]
        entries = add_evidence(run.edges, recent, fixed.recency, run.error)
        for item in sequence[cut:]:
            run.error[item] -= 1
        for item in sequence[:cut]:
            run.error[item] = -fixed.base[item]
        _correct(fixed, run, recent, _RATE * (1 - step / len(run.users)))
        if _CLEARING_COST * entries > len(run.error):
            for item in range(len(run.error)):
                run.error[item] = 0
        else:
            clear_heads(run.edges, recent, run.error)
            for item in sequence:
                run.error[item] = 0


@helper
def _correct(fixed: _Fixed, run: _Run, recent: Ints, pace: float) -> None:
    """Move the recent items' edges against their heads' errors."""
    edges, error, base = run.edges, run.error, fixed.base
    for back in range(len(recent)):
        tail, factor = recent[back], fixed.recency[back]
        span = slice(edges.start[tail], edges.start[tail + 1])
        items, weights = edges.item[span], edges.weight[span]
        run.exposure[tail] += factor * factor
        # Without the widening, plain Python would round this product to float32, and compiled code would not.
        rate = np.float32(pace * np.float64(factor) / np.sqrt(run.exposure[tail]))
        for entry in range(len(items)):
            item = np.uint32(items[entry])
            weights[entry] = max(np.float32(0), weights[entry] - rate * (error[item] + base[item]))
