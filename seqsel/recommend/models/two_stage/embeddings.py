"""A short vector for each item, such that items in like company point the same way, even if they never met."""

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.base.cores import in_threads
from seqsel.recommend.models.counting import PairCounter
from seqsel.recommend.models.two_stage.neighbours import SMOOTHING, WINDOWS, Neighbours

_TERMS = 128
_ROUNDS = 3  # of subspace iteration; the vectors need not converge to be of use
_GRAPHS = (
    1,
    2,
)  # of the reaches: an item's close company, which also serves the shortlist, and a wider one
SPACES = len(_GRAPHS)
_ITEMS_PER_TERM = 4  # with more terms, a small catalogue's vectors would only repeat its counts


def item_vectors(counter: PairCounter, neighbours: Neighbours, seed: int) -> Floats:
    """[item, space, term], each of length 1, or 0 for an item with no neighbours."""
    from scipy import sparse

    size = counter.item_count
    terms = max(1, min(_TERMS, size // _ITEMS_PER_TERM))
    unit = (
        (neighbours.unit * (counter.counts + SMOOTHING))
        .astype(np.float32)
        .repeat(np.diff(neighbours.start))
    )

    def vectors_of(graph: int) -> Floats:
        met = unit * neighbours.counts[:, graph] + unit * neighbours.counts[:, graph + len(WINDOWS)]
        pairs = sparse.csr_array((met, neighbours.item, neighbours.start), (size, size))
        pairs = pairs.maximum(pairs.T)
        pairs.eliminate_zeros()
        scale = (1 / np.sqrt(np.maximum(pairs.sum(axis=1), 1))).astype(np.float32)
        pairs.data = np.sqrt(
            pairs.data * scale[pairs.indices] * scale.repeat(np.diff(pairs.indptr))
        )
        basis = np.random.default_rng([seed, graph]).standard_normal((size, terms), np.float32)
        for _ in range(_ROUNDS):
            basis = _orthonormal(pairs @ basis)
        image = pairs @ basis
        squares, turn = np.linalg.eigh((image.T @ image).astype(np.float64))
        # Each direction counts by the root of its singular value.
        vectors = image @ (turn * np.maximum(squares, 1e-9) ** -0.25).astype(np.float32)
        return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-20)

    return np.stack(in_threads(vectors_of, _GRAPHS), axis=1)


def _orthonormal(vectors: Floats) -> Floats:
    """By their Gram matrix, which is far quicker than QR. Directions that rounding has lost become 0."""
    squares, turn = np.linalg.eigh((vectors.T @ vectors).astype(np.float64))
    is_real = squares > 1e-7 * squares[-1]
    return vectors @ (turn * is_real / np.sqrt(np.where(is_real, squares, 1.0))).astype(np.float32)
