"""How many cores and how much memory this process may use.

Docker, Slurm and systemd set limits on a control group (cgroup), or on any group above it. The
machine's own figures show none of them.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
# The files of cgroup version 2, then of version 1. Above `memory.high` a process all but stops.
_MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = cores or 1
    return min(cores, _cpu_quota() or cores)


def usable_memory() -> int:
    """In bytes."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for group in _control_groups("memory"):
        for name in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # no such file, or "max"
                limits.append(int((group / name).read_text()))
    return int(min(limits))


@cache
def _cpu_quota() -> int | None:
    """The cores' worth of time that is allowed, rounded up."""
    quotas = []
    for group in _control_groups("cpu"):
        with suppress(OSError, ValueError):  # no such file, or "max"
            allowed, period = _quota_and_period(group)
            if allowed > 0 and period > 0:
                quotas.append(math.ceil(allowed / period))
    return min(quotas, default=None)


def _quota_and_period(group: Path) -> tuple[int, int]:
    if (group / "cpu.max").exists():
        quota, period = (group / "cpu.max").read_text().split()
    else:
        quota = (group / "cpu.cfs_quota_us").read_text()
        period = (group / "cpu.cfs_period_us").read_text()
    return int(quota), int(period)


def _control_groups(controller: str) -> list[Path]:
    """The folders of this process's group and of all above it, as far as they are mounted."""
    folders = []
    with suppress(OSError, ValueError):  # not Linux
        for file_system, group in _memberships(controller):
            for root, mount_point in _mounts(file_system, controller):
                # A container may see only its own group, mounted as the top.
                is_visible = group.is_relative_to(root) and ".." not in group.parts
                below = group.relative_to(root) if is_visible else PurePosixPath()
                folders += [mount_point / level for level in (below, *below.parents)]
    return folders


def _memberships(controller: str) -> Iterator[tuple[str, PurePosixPath]]:
    """The file system and path of each group that the controller may have this process in."""
    for line in os.fsdecode((_PROCESS / "cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            yield "cgroup2", PurePosixPath(path)
        elif controller in controllers.split(","):
            yield "cgroup", PurePosixPath(path)


def _mounts(file_system: str, controller: str) -> Iterator[tuple[PurePosixPath, Path]]:
    """The group at the top of each mount, and where it is mounted. See proc_pid_mountinfo(5)."""
    for line in os.fsdecode((_PROCESS / "mountinfo").read_bytes()).splitlines():
        mount, _, source = line.partition(" - ")
        mounted_system, *_, options = source.split(" ")
        has_controller = file_system == "cgroup2" or controller in options.split(",")
        if mounted_system == file_system and has_controller:
            root, mount_point = map(_unescaped, mount.split(" ")[3:5])
            yield PurePosixPath(root), Path(mount_point)


def _unescaped(path: str) -> str:
    """A space or backslash is written in octal, as in `\\040`."""
    return re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), path)
