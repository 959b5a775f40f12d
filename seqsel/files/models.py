"""Saved models: a NumPy .npz file with no pickle."""

import json
import os
import tokenize
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from seqsel.base.bundled import PathLike
from seqsel.base.errors import InputError
from seqsel.base.version import __version__
from seqsel.files.atomic import replacing
from seqsel.files.model_arrays import (
    arrays_of,
    checked,
    require,
    rows_from,
    two_stage_arrays,
    two_stage_from,
)
from seqsel.recommend.fitted_model import FittedModel
from seqsel.recommend.models.scoring import GraphRanker
from seqsel.recommend.models.two_stage.model import TwoStageRanker
from seqsel.recommend.recommender import Recommender, fitted_model_of
from seqsel.tables.source import ARCHIVE_ERRORS, check_unpacked_size, reading

FORMAT_VERSION = 2  # version 1 is the same without a blend
_FORMAT = "seqsel-model"


def save_model(model: Recommender, path: PathLike) -> None:
    """Write a model. An earlier file at `path` is replaced only once the new one is whole."""
    if not isinstance(model, Recommender):
        raise InputError("save_model takes the model first, then the path")
    fitted = fitted_model_of(model)
    weights = fitted.ranker.graph
    description = {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "seqsel": __version__,
        "settings": model.settings,
        "utility": weights.utility,
        "history": weights.history,
        "decay": weights.decay,
        "items": model.items,
        "titles": model.titles,
    }
    arrays = arrays_of("edges", weights.edges) | arrays_of("precedence", fitted.precedence)
    if isinstance(blend := fitted.ranker, TwoStageRanker):
        description["blend"] = {"pull": blend.pull, "repeats": blend.repeats}
        arrays |= two_stage_arrays(blend)
    arrays["description"] = np.frombuffer(json.dumps(description).encode(), np.uint8)
    with replacing(path) as stream:
        np.savez(stream, base=weights.base, **arrays)


def load_model(path: PathLike) -> Recommender:
    """Read a model written by `seqsel fit` or `save_model`."""
    name = os.fspath(path)
    with reading(name), Path(path).open("rb") as stream:
        try:
            unpacked = sum(part.file_size for part in zipfile.ZipFile(stream).infolist())
            check_unpacked_size(name, Path(path).stat().st_size, unpacked)
            stream.seek(0)
            return _model_from(np.load(stream, allow_pickle=False), name)
        except InputError:
            raise
        except (
            ValueError,
            LookupError,
            TypeError,
            MemoryError,
            OSError,
            tokenize.TokenError,
            *ARCHIVE_ERRORS,
        ):
            raise InputError(
                f"{name}: not a seqsel model, or a damaged one; make it again with seqsel fit"
            ) from None


def _model_from(arrays: Any, name: str) -> Recommender:
    description = json.loads(arrays["description"].tobytes())
    require(description["format"] == _FORMAT and description["format_version"] >= 1)
    if description["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{name}: written by a newer seqsel (model format {description['format_version']}); upgrade"
        )
    items, titles, base = (
        description["items"],
        dict(description["titles"]),
        checked(arrays["base"], np.float32, None),
    )
    require(
        isinstance(items, list)
        and all(isinstance(text, str) for text in [*items, *titles.values()])
    )
    require(
        len(set(items)) == len(items) == len(base) > 0
        and description["utility"] in ("modular", "coverage")
    )
    require(
        isinstance(description["history"], int)
        and description["history"] >= 0 <= description["decay"] <= 1
    )
    edges, precedence = (rows_from(arrays, part, len(items)) for part in ("edges", "precedence"))
    weights = GraphRanker(
        base, edges, description["history"], description["decay"], description["utility"]
    )
    ranker = (
        two_stage_from(arrays, description["blend"], weights) if "blend" in description else weights
    )
    settings = dict(description["settings"])
    return Recommender(
        FittedModel(
            items=items, ranker=ranker, precedence=precedence, settings=settings, titles=titles
        )
    )
