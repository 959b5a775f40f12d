"""EASE and item-kNN: order-blind models from outside the paper's class, for comparison only."""

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.base.csr import CSR, offsets
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.scoring import WHOLE_HISTORY, GraphRanker
from seqsel.recommend.models.training_task import Learned, TrainingTask
from seqsel.recommend.models.validation import Validation

EASE_ITEMS = 4000  # EASE is dense, so it sees only the most popular items
_EASE_PENALTIES = (50.0, 400.0, 3200.0)
_KNN_NEIGHBOURS = (20, 100, 500)


def chosen_ease(counter: PairCounter, task: TrainingTask) -> Learned:
    validation = Validation(counter, task.seed, task.goal)
    penalty = max(
        _EASE_PENALTIES, key=lambda value: validation.score(ease(validation.counter, value))
    )
    return Learned(ease(counter, penalty), {})


def chosen_item_knn(counter: PairCounter, task: TrainingTask) -> Learned:
    validation = Validation(counter, task.seed, task.goal)
    cap = max(
        _KNN_NEIGHBOURS, key=lambda value: validation.score(item_knn(validation.counter, value))
    )
    return Learned(item_knn(counter, cap), {})


def ease(counter: PairCounter, penalty: float) -> GraphRanker:
    """Steck (2019): ridge regression from a user's items to each item, with a zero diagonal."""
    from scipy import linalg, sparse
    from threadpoolctl import threadpool_limits

    size, sequences = min(EASE_ITEMS, counter.item_count), counter.sequences

    def count_shared_users() -> Floats:
        ones, shape = (
            np.ones(len(sequences.events), np.float32),
            (len(sequences), counter.item_count),
        )
        used = sparse.csr_array((ones, sequences.events, sequences.start), shape)[:, :size]
        return (used.T @ used).toarray()

    gram = counter.remembered("gram", count_shared_users)
    # With one thread, the rounding does not depend on the number of workers.
    # `one_blas_thread` knows only the libraries that were loaded at its first use, and SciPy's may come later.
    with threadpool_limits(1, "blas"):
        inverse = linalg.inv(gram + np.float32(penalty) * np.eye(size, dtype=np.float32))
    start = offsets(size * (np.arange(counter.item_count) < size))
    weights = -inverse / np.diag(inverse) + np.eye(size, dtype=np.float32)
    edges = CSR(start, np.tile(np.arange(size, dtype=np.int32), size), weights.ravel())
    return GraphRanker(np.zeros(counter.item_count, np.float32), edges, WHOLE_HISTORY)


def item_knn(counter: PairCounter, neighbours: int) -> GraphRanker:
    """The sum of the cosine similarities to the history's items."""
    anywhere, root = np.ones(counter.longest), np.sqrt(np.maximum(counter.counts, 1))
    pairs = counter.pairs(anywhere, anywhere, neighbours, scale=1 / root)
    edges = pairs._replace(weight=(pairs.weight / root[pairs.row_indices()]).astype(np.float32))
    return GraphRanker(np.zeros(counter.item_count, np.float32), edges, WHOLE_HISTORY)
