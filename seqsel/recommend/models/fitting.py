"""Fitted weights: non-negative least squares from a history to the later items, on the edges that exist.

Stochastic gradient steps over random cuts of the users keep it sparse for any size of catalogue. Items
already seen carry no error, since they are never recommended.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seqsel.base.compiled import Floats, Ints, kernel
from seqsel.base.cores import blocks, in_threads
from seqsel.base.notes import progress
from seqsel.base.rows import Rows
from seqsel.recommend.log import Sequences
from seqsel.recommend.models.scoring import Weights

_RATE = 0.025
_START_SCALE = 0.7
_RUNS = 2  # averaged; fixed, so that the result does not depend on the machine
_CUTS_PER_CALL = 5000


class _Run(NamedTuple):
    edges: Rows
    exposure: Floats  # per tail, the sum of its squared inputs, which slows its steps
    users: Ints
    cuts: Ints
    error: Floats  # scratch, zero between steps


def fitted(start: Weights, sequences: Sequences, cuts_per_event: float, seed: int) -> Weights:
    lengths = sequences.lengths()
    chance, total = np.sqrt(lengths) * (lengths > 1), max(100, int(cuts_per_event * len(sequences.events)))
    recency, size, runs = start.recency(int(lengths.max())), len(start.base), []
    for number in range(_RUNS):
        rng = np.random.default_rng([seed, number])
        users = rng.choice(len(lengths), total, p=chance / chance.sum())
        cuts = np.clip(rng.uniform(0.05, 0.95, total) * lengths[users], 1, lengths[users] - 1).astype(np.int64)
        edges = start.edges._replace(weight=start.edges.weight * np.float32(_START_SCALE))
        runs.append(_Run(edges, np.full(size, 10.0), users, cuts, np.zeros(size, np.float32)))
    with progress("fitting weights", total, "cut") as bar:
        for block in blocks(total, _CUTS_PER_CALL):
            arguments = start.base, recency, sequences.start, sequences.events, block.start, block.stop
            in_threads(lambda run: _descend(run, *arguments), runs)  # noqa: B023 (used at once)
            bar.update(block.stop - block.start)
    edges = start.edges._replace(weight=np.mean([run.edges.weight for run in runs], axis=0))
    return replace(start, edges=edges.where(edges.weight > 0))


@kernel
def _descend(run: _Run, base: Floats, recency: Floats, start: Ints, events: Ints, first: int, last: int) -> None:
    edges, error = run.edges, run.error
    for step in range(first, last):
        sequence, cut = events[start[run.users[step]] : start[run.users[step] + 1]], run.cuts[step]
        recent, entries = sequence[:cut][::-1][: len(recency)], 0
        for back in range(len(recent)):
            span = slice(edges.start[recent[back]], edges.start[recent[back] + 1])
            items, weights, factor = edges.item[span], edges.weight[span], recency[back]
            for entry in range(len(items)):
                error[np.uint32(items[entry])] += factor * weights[entry]
            entries += len(items)
        for item in sequence[cut:]:
            error[item] -= 1
        for item in sequence[:cut]:
            error[item] = -base[item]
        for back in range(len(recent)):
            span = slice(edges.start[recent[back]], edges.start[recent[back] + 1])
            items, weights = edges.item[span], edges.weight[span]
            run.exposure[recent[back]] += recency[back] ** 2
            rate = np.float32(_RATE * (1 - step / len(run.users)) * recency[back] / np.sqrt(run.exposure[recent[back]]))
            for entry in range(len(items)):
                item = np.uint32(items[entry])
                weights[entry] = max(np.float32(0), weights[entry] - rate * (error[item] + base[item]))
        if 16 * entries > len(error):
            for item in range(len(error)):
                error[item] = 0
        else:
            for tail in recent:
                for item in edges.item[edges.start[tail] : edges.start[tail + 1]]:
                    error[item] = 0
            for item in sequence:
                error[item] = 0
