"""A result on disk: NAME.csv, and NAME.json with its provenance."""

import hashlib
import json
import platform
import shutil
import sys
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from seqsel.base.cores import machine_cores
from seqsel.base.notes import note
from seqsel.base.version import build
from seqsel.experiments.config import FORMAT_VERSION
from seqsel.experiments.experiment import Experiment, digest
from seqsel.files.atomic import draft_of, flush_to_disk, make_folder, remove_drafts, replacing

PREVIOUS = "previous"


def fingerprint(experiment: Experiment) -> str:
    """The same for two runs exactly when they must give the same rows. The data counts, not its path."""
    config = experiment.config.model_dump(mode="json", exclude={"data"})
    return digest(json.dumps([config, experiment.data_hash, build()], sort_keys=True).encode())


def publish(experiment: Experiment, folder: Path, lines: Iterable[bytes], tasks_done: int) -> Path:
    table, sidecar = folder / f"{experiment.name}.csv", folder / f"{experiment.name}.json"
    remove_drafts(table)
    remove_drafts(sidecar)
    with draft_of(table) as draft:
        with draft.open("wb") as stream:
            stream.write(",".join(experiment.columns).encode() + b"\n")
            stream.writelines(lines)
            flush_to_disk(stream)
        provenance = _provenance(experiment, tasks_done, _file_hash(draft))
        # Both files are whole before anything that was there is touched.
        with replacing(sidecar) as stream:
            stream.write(json.dumps(provenance, indent=1, ensure_ascii=False).encode(errors="replace") + b"\n")
            flush_to_disk(stream)
            _move_aside_unless_superseded(table, sidecar, provenance)
        draft.replace(table)
    return table


def read_provenance(table: Path) -> dict[str, Any]:
    """Empty if there is none to be read."""
    try:
        provenance = json.loads(table.with_suffix(".json").read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return provenance if isinstance(provenance, dict) else {}


def _provenance(experiment: Experiment, tasks_done: int, table_hash: str) -> dict[str, Any]:
    libraries = [name for name in ("numba", "numpy", "pandas", "scipy") if name in sys.modules]
    return {
        "format_version": FORMAT_VERSION,
        "config": experiment.config.model_dump(mode="json", exclude_none=True),
        "seed": experiment.config.seed,
        "data_hash": experiment.data_hash,
        "fingerprint": fingerprint(experiment),
        "tasks": experiment.task_count,
        "tasks_done": tasks_done,
        "csv_sha256": table_hash,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {
            "seqsel": build(),
            "python": platform.python_version(),
            **{name: sys.modules[name].__version__ for name in libraries},
        },
        "machine": {
            "system": platform.system(),
            "architecture": platform.machine(),
            "cores": machine_cores(),
        },
    }


def _file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _move_aside_unless_superseded(table: Path, sidecar: Path, new: dict[str, Any]) -> None:
    """Only an unedited result of the same experiment, with no more tasks done, may be overwritten."""
    old, existing = read_provenance(table), [path for path in (table, sidecar) if path.exists()]
    same = old.get("fingerprint") == new["fingerprint"] and old.get("tasks_done") in range(new["tasks_done"] + 1)
    if not existing or (same and (not table.exists() or old.get("csv_sha256") == _file_hash(table))):
        return
    folder = make_folder(table.parent / PREVIOUS)
    names = (f"{table.stem}.{number}" for number in count(1))
    name = next(
        name for name in names if not any((folder / f"{name}{path.suffix}").exists() for path in (table, sidecar))
    )
    if sidecar.exists():
        shutil.copy2(sidecar, folder / f"{name}.json")
    if table.exists():
        table.replace(folder / f"{name}.csv")
    note(f"moved the earlier, different {existing[0].name} to {folder / name}{existing[0].suffix}")
