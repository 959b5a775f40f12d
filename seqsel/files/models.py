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
from seqsel.base.rows import Rows
from seqsel.base.version import __version__
from seqsel.files.atomic import replacing
from seqsel.recommend.models.scoring import Weights
from seqsel.recommend.picker import Picker
from seqsel.recommend.recommender import Recommender, picker_of
from seqsel.tables.source import ARCHIVE_ERRORS, check_unpacked_size, reading

FORMAT_VERSION = 1
_FORMAT = "seqsel-model"
_ROW_TYPES = {"start": np.int64, "item": np.int32, "weight": np.float32}


def save_model(model: Recommender, path: PathLike) -> None:
    """Write a model. An earlier file at `path` is replaced only once the new one is whole."""
    if not isinstance(model, Recommender):
        raise InputError("save_model takes the model first, then the path")
    picker = picker_of(model)
    weights = picker.ranker.graph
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
    arrays: dict[str, Any] = {"description": np.frombuffer(json.dumps(description).encode(), np.uint8)}
    for name, rows in (("edges", weights.edges), ("precedence", picker.precedence)):
        arrays |= {f"{name}_{part}": values for part, values in rows._asdict().items()}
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
            raise InputError(f"{name}: not a seqsel model, or a damaged one; make it again with seqsel fit") from None


def _model_from(arrays: Any, name: str) -> Recommender:
    description = json.loads(arrays["description"].tobytes())
    _require(description["format"] == _FORMAT and description["format_version"] >= 1)
    if description["format_version"] > FORMAT_VERSION:
        raise InputError(f"{name}: written by a newer seqsel (model format {description['format_version']}); upgrade")
    items, titles, base = (
        description["items"],
        dict(description["titles"]),
        _checked(arrays["base"], np.float32),
    )
    _require(isinstance(items, list) and all(isinstance(text, str) for text in [*items, *titles.values()]))
    _require(len(set(items)) == len(items) == len(base) > 0 and description["utility"] in ("modular", "coverage"))
    _require(isinstance(description["history"], int) and description["history"] >= 0 <= description["decay"] <= 1)
    edges, precedence = (_rows(arrays, part, len(items)) for part in ("edges", "precedence"))
    weights = Weights(base, edges, description["history"], description["decay"], description["utility"])
    settings = dict(description["settings"])
    return Recommender(Picker(items=items, ranker=weights, precedence=precedence, settings=settings, titles=titles))


def _rows(arrays: Any, name: str, size: int) -> Rows:
    """Kernels do not check their indices, so a file's must be checked here."""
    rows = Rows(*(_checked(arrays[f"{name}_{part}"], kind) for part, kind in _ROW_TYPES.items()))
    _require(len(rows.start) == size + 1 and rows.start[0] == 0 and (rows.lengths() >= 0).all())
    _require(rows.start[-1] == len(rows.item) == len(rows.weight) and rows.item.max(initial=0) < size)
    return rows


def _checked(values: Any, kind: Any) -> Any:
    values = values.astype(kind, casting="equiv")
    _require(values.ndim == 1 and np.isfinite(values).all() and (values >= 0).all())
    return values


def _require(condition: Any) -> None:
    if not condition:
        raise ValueError
