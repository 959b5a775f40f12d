"""EASE and item-kNN: order-blind baselines from outside the paper's class, for comparison only.

EASE (Steck, "Embarrassingly Shallow Autoencoders for Sparse Data", 2019) inverts a dense matrix, in
O(items³). Item-kNN (Deshpande and Karypis, "Item-Based Top-N Recommendation Algorithms", 2004)
counts all pairs within each history, in O(Σ length²). Each is tuned on validation users.
"""

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.base.csr import CSR, offsets
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.graph_ranker import WHOLE_HISTORY, GraphRanker
from seqsel.recommend.models.training_task import Learned, TrainingTask
from seqsel.recommend.models.validation import Validation

EASE_ITEMS = 4000  # EASE is dense, so it sees only the most popular items
_EASE_PENALTIES = (50.0, 400.0, 3200.0)
_KNN_NEIGHBOURS = (20, 100, 500)


def tuned_ease(counter: PairCounter, task: TrainingTask) -> Learned:
    validation = Validation(counter, task.seed, task.goal)

    def score(penalty: float) -> float:
        return validation.score(ease(validation.counter, penalty))

    return Learned(ease(counter, max(_EASE_PENALTIES, key=score)), {})


def tuned_item_knn(counter: PairCounter, task: TrainingTask) -> Learned:
    validation = Validation(counter, task.seed, task.goal)

    def score(neighbours: int) -> float:
        return validation.score(item_knn(validation.counter, neighbours))

    return Learned(item_knn(counter, max(_KNN_NEIGHBOURS, key=score)), {})


def ease(counter: PairCounter, penalty: float) -> GraphRanker:
    """Ridge regression from a user's items to each item, with a zero diagonal."""
    from scipy import linalg
    from threadpoolctl import threadpool_limits

    size = min(EASE_ITEMS, counter.item_count)
    gram = counter.cached("gram", lambda: _gram_matrix(counter, size))
    # With one thread, the rounding does not depend on the number of workers. `one_blas_thread`
    # knows only the libraries that were loaded at its first use, and SciPy's may come later.
    with threadpool_limits(1, "blas"):
        inverse = linalg.inv(gram + np.float32(penalty) * np.eye(size, dtype=np.float32))
    weights = -inverse / np.diag(inverse) + np.eye(size, dtype=np.float32)
    row_lengths = np.where(np.arange(counter.item_count) < size, size, 0)
    heads = np.tile(np.arange(size, dtype=np.int32), size)
    edges = CSR(offsets(row_lengths), heads, weights.ravel())
    return GraphRanker(np.zeros(counter.item_count, np.float32), edges, WHOLE_HISTORY)


def _gram_matrix(counter: PairCounter, size: int) -> Floats:
    """How many users each pair of the first `size` items shares."""
    from scipy import sparse

    sequences = counter.sequences
    ones = np.ones(len(sequences.events), np.float32)
    shape = (len(sequences), counter.item_count)
    interactions = sparse.csr_array((ones, sequences.events, sequences.start), shape)[:, :size]
    return (interactions.T @ interactions).toarray()


def item_knn(counter: PairCounter, neighbours: int) -> GraphRanker:
    """The sum of the cosine similarities to the history's items."""
    any_distance = np.ones(counter.longest)
    norms = np.sqrt(np.maximum(counter.counts, 1))
    pairs = counter.pairs(any_distance, any_distance, neighbours, scale=1 / norms)
    cosines = (pairs.weight / norms[pairs.row_indices()]).astype(np.float32)
    edges = pairs._replace(weight=cosines)
    return GraphRanker(np.zeros(counter.item_count, np.float32), edges, WHOLE_HISTORY)
