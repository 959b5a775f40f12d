"""Fitting a blend. Its network learns from events that the counts beneath it have not seen."""

from dataclasses import replace

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.cores import one_blas_thread
from seqsel.base.csr import gather
from seqsel.base.notes import note
from seqsel.recommend.log import Histories
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.scoring import GraphRanker
from seqsel.recommend.models.two_stage import model_selection
from seqsel.recommend.models.two_stage.examples import CutPoints, examples_of, joined
from seqsel.recommend.models.two_stage.features import feature_count
from seqsel.recommend.models.two_stage.log_statistics import LogStatistics, compute_statistics
from seqsel.recommend.models.two_stage.model import TwoStageRanker
from seqsel.recommend.models.two_stage.model_selection import SecondStage
from seqsel.recommend.models.two_stage.network import Examples
from seqsel.recommend.models.two_stage.triples import Triples

_TAIL, _LONGEST_TAIL = (
    0.06,
    10,
)  # of a user's events, held out: near the end, where a model is asked
_HELD = 0.1  # of all events at a time, so that the counts stay like the final ones
_MOST_CUTS = 25_000  # 250 MB of features; twice as many gain next to nothing
_ENOUGH_EXAMPLES, _MOST_FOLDS = 15_000, 3  # a small log is counted again with other events held out
_MOST_RECOUNTED = 3_000_000  # events over all folds, since counting is most of a large log's time
_LATER_CUTS, _MOST_LATER_CUTS = 30, 25_000  # for each user, and in all
_EPOCHS, _LATER_EPOCHS = (
    6,
    3,
)  # one user's cuts share their later items, and so are learned by heart sooner


def blend_for_next(counter: PairCounter, repeats: bool, seed: int) -> TwoStageRanker:
    rng, sequences = np.random.default_rng(seed), counter.sequences
    waiting, parts = rng.permutation(np.flatnonzero(sequences.lengths() > 1)), list[Examples]()
    if not len(waiting):
        return untrained_blend(counter, repeats, seed)
    folds = max(1, min(_MOST_FOLDS, _MOST_RECOUNTED // len(sequences.events)))
    note("learning the blend from held-out events")
    with one_blas_thread():
        while (
            len(waiting)
            and len(parts) < folds
            and sum(len(part.users) for part in parts) < _ENOUGH_EXAMPLES
        ):
            kept, cuts = _hold_out(sequences, waiting, repeats, rng)
            waiting = waiting[~np.isin(waiting, cuts.users)]
            evidence = compute_statistics(PairCounter(kept, counter.item_count), seed, None)
            if not parts:
                pull = model_selection.choose_pull(evidence, cuts, repeats)
                decay = model_selection.choose_decay(evidence, cuts, pull, repeats)
            parts.append(examples_of(evidence.decaying(decay), cuts, pull, repeats, seed))
        examples = joined(parts)
        del parts, kept
        blend = _assembled(
            evidence.decaying(decay),
            model_selection.choose_second_stage(examples, _EPOCHS, seed),
            pull,
            repeats,
        )
    del examples
    note("counting all events")
    return recounted(blend, counter, None, seed)


def _hold_out(
    sequences: Histories, users: Ints, repeats: bool, rng: np.random.Generator
) -> tuple[Histories, CutPoints]:
    """The log without the last events of the first of `users`, and a cut before each of those."""
    lengths = sequences.lengths()
    tails = np.minimum(np.ceil(lengths[users] * _TAIL).astype(np.int64), _LONGEST_TAIL)
    # A user's own pairs speak for a repeat, but a new visitor's are not counted. So half go whole.
    lost = np.where(repeats & (rng.random(len(users)) < 0.5), lengths[users], tails)
    count = 1 + min(
        lost.cumsum().searchsorted(_HELD * len(sequences.events)),
        tails.cumsum().searchsorted(_MOST_CUTS),
    )
    users, tails = users[:count], tails[:count]
    given = gather(lengths[users] - tails, lengths[users])[1]
    lengths[users] -= lost[:count]
    return sequences.cut(lengths)[0], CutPoints(
        sequences, users.repeat(tails), given, only_next=True
    )


def blend_for_later(
    counter: PairCounter, held: Histories, graph: GraphRanker | None, repeats: bool, seed: int
) -> TwoStageRanker:
    """On `counter`, and on `graph` if it is given. Neither has seen the `held` users, of two events or more."""
    rng, lengths = np.random.default_rng(seed), held.lengths()
    users = np.arange(len(held)).repeat(
        np.minimum(lengths - 1, min(_LATER_CUTS, 1 + _MOST_LATER_CUTS // len(held)))
    )
    cuts = CutPoints(held, users, rng.integers(1, lengths[users]), only_next=False)
    with one_blas_thread():
        evidence = compute_statistics(counter, seed, graph)
        pull = model_selection.choose_pull(evidence, cuts, repeats)
        if graph is None:
            evidence = evidence.decaying(
                model_selection.choose_decay(evidence, cuts, pull, repeats)
            )
        second = model_selection.choose_second_stage(
            examples_of(evidence, cuts, pull, repeats, seed), _LATER_EPOCHS, seed
        )
    return _assembled(evidence, second, pull, repeats)


def untrained_blend(counter: PairCounter, repeats: bool, seed: int) -> TwoStageRanker:
    note("too few users to learn a blend from; using its first stage alone")
    evidence = compute_statistics(counter, seed, None, low_rank=False, triples=False)
    return TwoStageRanker(
        evidence, model_selection.first_score_alone(feature_count(repeats)).network, 0.0, repeats
    )


def recounted(
    blend: TwoStageRanker, counter: PairCounter, graph: GraphRanker | None, seed: int
) -> TwoStageRanker:
    """The same network on the counts of another log."""
    low_rank, triples = bool(blend.evidence.vectors.size), bool(len(blend.evidence.triples.keys))
    with one_blas_thread():
        evidence = compute_statistics(counter, seed, graph, low_rank=low_rank, triples=triples)
    return replace(blend, evidence=evidence if graph else evidence.decaying(blend.graph.decay))


def _assembled(
    evidence: LogStatistics, second: SecondStage, pull: float, repeats: bool
) -> TwoStageRanker:
    if not (second.low_rank or pull):
        evidence = replace(evidence, vectors=evidence.vectors[..., :0].copy())
    if not second.triples:
        evidence = replace(evidence, triples=Triples.none())
    return TwoStageRanker(evidence, second.network, pull, repeats)
