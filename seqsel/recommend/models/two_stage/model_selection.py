"""What validation decides about a blend."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags
from seqsel.base.cores import in_threads
from seqsel.recommend.models.two_stage.examples import CutPoints, first_stage_merit
from seqsel.recommend.models.two_stage.features import COLUMNS, FIRST_SCORE
from seqsel.recommend.models.two_stage.log_statistics import LogStatistics
from seqsel.recommend.models.two_stage.network import (
    Examples,
    Network,
    averaged,
    fit_network,
    losses,
)

_PULLS, _DECAYS = (4.0, 0.0, 2.0, 8.0, 16.0), (0.8, 0.3, 0.6, 0.9)  # the first wins a tie
_TRIAL_CUTS = 1500  # enough to tell these apart where it matters
_FEWEST_USERS = 30  # with fewer, a network would learn only noise
_JUDGES = 6  # one user in so many judges the networks, and does not train them
_UNITS = 32  # of one network's hidden layer
_NETWORKS = 2  # averaged; fixed, so that the result does not depend on the machine


class SecondStage(NamedTuple):
    network: Network
    low_rank: bool
    triples: bool


def choose_pull(evidence: LogStatistics, cuts: CutPoints, repeats: bool) -> float:
    return max(_PULLS, key=lambda pull: first_stage_merit(evidence, _sample(cuts), pull, repeats))


def choose_decay(evidence: LogStatistics, cuts: CutPoints, pull: float, repeats: bool) -> float:
    return max(
        _DECAYS,
        key=lambda decay: first_stage_merit(evidence.decaying(decay), _sample(cuts), pull, repeats),
    )


def _sample(cuts: CutPoints) -> CutPoints:
    return cuts.part(slice(None, None, 1 + len(cuts.users) // _TRIAL_CUTS))


def first_score_alone(width: int) -> SecondStage:
    nothing = np.zeros(0, np.float32)
    direct = (np.arange(width) == FIRST_SCORE).astype(np.float32)
    return SecondStage(
        Network(direct, nothing.reshape(width, 0), nothing, nothing), low_rank=False, triples=False
    )


def choose_second_stage(examples: Examples, epochs: int, seed: int) -> SecondStage:
    """Low-rank scores, triples and a hidden layer each stay only if they lower the judges' loss."""
    users, width = (
        np.random.default_rng(seed).permutation(np.unique(examples.users)),
        examples.features.shape[-1],
    )
    untrained = first_score_alone(width)
    if len(users) < _FEWEST_USERS:
        return untrained
    is_judge = np.isin(examples.users, users[::_JUDGES])
    training, judges = np.flatnonzero(~is_judge), examples.taking(is_judge)

    def loss(network: Network) -> float:
        return float(losses(network, judges).mean())

    def plain_loss(used: Flags) -> float:
        return loss(fit_network(examples, training, used, units=0, epochs=1, seed=seed))

    whole, *lacking = in_threads(
        plain_loss, [_all_but(width, *left) for left in ([], ["cosines"], ["triples"])]
    )
    low_rank, triples = (whole < other for other in lacking)
    used = _all_but(width, *["cosines"] * (not low_rank), *["triples"] * (not triples))
    seeds = range(seed, seed + _NETWORKS)
    layered = averaged(
        in_threads(lambda each: fit_network(examples, training, used, _UNITS, epochs, each), seeds)
    )
    if loss(layered) < min(whole, *lacking, loss(untrained.network)):
        return SecondStage(layered, low_rank, triples)
    if loss(untrained.network) <= min(whole, *lacking):
        return untrained
    return SecondStage(
        fit_network(examples, np.arange(len(is_judge)), used, 0, 2, seed), low_rank, triples
    )


def _all_but(width: int, *groups: str) -> Flags:
    used = np.ones(width, bool)
    for group in groups:
        used[COLUMNS[group]] = False
    return used
