"""A model's parts as named arrays, and back. Kernels do not check their indices, so a file's are checked here."""

from typing import Any

import numpy as np

from seqsel.base.csr import CSR
from seqsel.recommend.models.scoring import GraphRanker
from seqsel.recommend.models.two_stage.embeddings import SPACES
from seqsel.recommend.models.two_stage.features import feature_count
from seqsel.recommend.models.two_stage.log_statistics import TRAITS, LogStatistics
from seqsel.recommend.models.two_stage.model import TwoStageRanker
from seqsel.recommend.models.two_stage.neighbours import GRAPHS, Neighbours
from seqsel.recommend.models.two_stage.network import Network
from seqsel.recommend.models.two_stage.triples import Triples

_ROW_TYPES = {"start": np.int64, "item": np.int32, "weight": np.float32}


def arrays_of(name: str, parts: Any) -> dict[str, Any]:
    return {f"{name}_{part}": values for part, values in parts._asdict().items()}


def two_stage_arrays(blend: TwoStageRanker) -> dict[str, Any]:
    evidence = blend.evidence
    arrays = arrays_of("neighbours", evidence.neighbours) | arrays_of("triples", evidence.triples)
    return (
        arrays
        | arrays_of("network", blend.network)
        | {"vectors": evidence.vectors, "traits": evidence.traits}
    )


def rows_from(arrays: Any, name: str, size: int) -> CSR:
    rows = CSR(
        *(checked(arrays[f"{name}_{part}"], kind, None) for part, kind in _ROW_TYPES.items())
    )
    _check_rows(rows.start, rows.item, size)
    require(len(rows.item) == len(rows.weight))
    return rows


def two_stage_from(arrays: Any, description: dict[str, Any], graph: GraphRanker) -> TwoStageRanker:
    size, pull, repeats = len(graph.base), description["pull"], description["repeats"]
    require(isinstance(repeats, bool) and 0 <= pull < np.inf)
    items, keys = (
        checked(arrays["neighbours_item"], np.int32, None),
        checked(arrays["triples_keys"], np.int64, None),
    )
    neighbours = Neighbours(
        start=checked(arrays["neighbours_start"], np.int64, None),
        item=items,
        counts=checked(arrays["neighbours_counts"], np.uint16, len(items), GRAPHS),
        unit=checked(arrays["neighbours_unit"], np.float32, size),
    )
    _check_rows(neighbours.start, items, size)
    require((keys[1:] > keys[:-1]).all())
    evidence = LogStatistics(
        graph=graph,
        neighbours=neighbours,
        vectors=checked(arrays["vectors"], np.float32, size, SPACES, None, signed=True),
        triples=Triples(keys, checked(arrays["triples_counts"], np.int32, len(keys))),
        traits=checked(arrays["traits"], np.float32, size, TRAITS, signed=True),
    )
    width, units = feature_count(repeats), len(arrays["network_bias"])
    shapes = {"direct": (width,), "hidden": (width, units), "bias": (units,), "output": (units,)}
    parts = {
        part: checked(arrays[f"network_{part}"], np.float32, *shape, signed=True)
        for part, shape in shapes.items()
    }
    return TwoStageRanker(evidence, Network(**parts), float(pull), repeats)


def _check_rows(start: Any, items: Any, size: int) -> None:
    require(len(start) == size + 1 and start[0] == 0 and (np.diff(start) >= 0).all())
    require(
        start[-1] == len(items) and items.max(initial=0) < size and np.diff(start).max() <= size
    )


def checked(values: Any, kind: Any, *shape: int | None, signed: bool = False) -> Any:
    """None in `shape` is any length."""
    values = np.ascontiguousarray(values.astype(kind, casting="equiv", copy=False))
    require(
        all(wanted in (None, length) for wanted, length in zip(shape, values.shape, strict=True))
    )
    require(np.isfinite(values).all() and (signed or (values >= 0).all()))
    return values


def require(condition: Any) -> None:
    if not condition:
        raise ValueError
