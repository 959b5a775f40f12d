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
from seqsel.experiments.running.agreement import difference, is_same_experiment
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
            stream.write(
                json.dumps(provenance, indent=1, ensure_ascii=False).encode(errors="replace")
                + b"\n"
            )
            flush_to_disk(stream)
            remark = _make_way(experiment, table, draft, tasks_done)
        draft.replace(table)
    if remark:
        note(remark)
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
    plugins = getattr(experiment, "plugin_hashes", None)  # only synth has any
    return {
        "format_version": FORMAT_VERSION,
        "config": experiment.config.model_dump(mode="json", exclude_none=True),
        "seed": experiment.config.seed,
        "data_hash": experiment.data_hash,
        **({"plugins": plugins} if plugins else {}),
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


def _make_way(experiment: Experiment, table: Path, draft: Path, tasks_done: int) -> str | None:
    """Moves an earlier result aside, unless the new one holds all that it does. Returns what to tell the user."""
    old, sidecar = read_provenance(table), table.with_suffix(".json")
    if not is_same_experiment(old, experiment):
        earlier = next((path for path in (table, sidecar) if path.exists()), None)
        return (
            f"moved the earlier, different {earlier.name} to {_move_aside(table, sidecar)}"
            if earlier
            else None
        )
    if not table.exists():
        return None
    if old.get("tasks_done") in range(tasks_done + 1, experiment.task_count + 1):
        return f"the earlier {table.name} has more tasks done; moved it to {_move_aside(table, sidecar)}"
    differs = difference(table, draft, old_is_partial=old.get("tasks_done") in range(tasks_done))
    verdict = f"the values {'differ from' if differs else 'agree with'} the earlier {table.name}"
    verdict += f" of the same config and data ({differs or 'timings aside'})"
    if old.get("csv_sha256") != _file_hash(table):
        return f"{verdict}; it had been edited, so moved it to {_move_aside(table, sidecar)}"
    return (
        f"{verdict}; moved it to {_move_aside(table, sidecar)}"
        if differs
        else f"reproduced: {verdict}"
    )


def _move_aside(table: Path, sidecar: Path) -> Path:
    folder = make_folder(table.parent / PREVIOUS)
    names = (f"{table.stem}.{number}" for number in count(1))
    name = next(
        name
        for name in names
        if not any((folder / f"{name}{path.suffix}").exists() for path in (table, sidecar))
    )
    if sidecar.exists():
        shutil.copy2(sidecar, folder / f"{name}.json")
    return table.replace(folder / f"{name}.csv") if table.exists() else folder / f"{name}.json"
