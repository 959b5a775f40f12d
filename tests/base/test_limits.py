"""Limits on cores and memory, read from control groups as each kind of host lays them out."""

import os

import pytest

from seqsel.base import limits

MIB = 1 << 20
HOSTS = {
    "Docker, version 2": (
        "0::/",
        ["/ cgroup2 rw"],
        {"cpu.max": "150000 100000", "memory.max": 64 * MIB},
    ),
    "Slurm, a limit on the job above the task": (
        "0::/slurm/job_7/step_0/task_0",
        ["/ cgroup2 rw"],
        {
            "slurm/job_7/step_0/task_0/memory.max": "max",
            "slurm/job_7/step_0/task_0/cpu.max": "max 100000",
            "slurm/job_7/step_0/memory.max": 128 * MIB,
            "slurm/job_7/memory.max": 64 * MIB,
            "slurm/job_7/cpu.max": "200000 100000",
            "slurm/job_8/memory.max": MIB,
        },
    ),
    "systemd, with MemoryHigh": (
        "0::/system.slice/shop.service",
        ["/ cgroup2 rw"],
        {"system.slice/shop.service/memory.high": 64 * MIB, "system.slice/cpu.max": "20000 10000"},
    ),
    "Docker, version 1, with its own group mounted as the top": (
        "5:pids:/other\n4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f",
        ["/docker/1f cgroup rw,memory", "/docker/1f cgroup rw,cpu,cpuacct"],
        {
            "cpu.cfs_quota_us": 200000,
            "cpu.cfs_period_us": 100000,
            "memory.limit_in_bytes": 64 * MIB,
        },
    ),
    "version 1, nested": (
        "4:memory:/a/b\n3:cpu:/a/b",
        ["/ cgroup rw,memory", "/ cgroup rw,cpu"],
        {
            "a/b/cpu.cfs_quota_us": -1,
            "a/b/cpu.cfs_period_us": 100000,
            "a/cpu.cfs_quota_us": 120000,
            "a/cpu.cfs_period_us": 100000,
            "a/b/memory.limit_in_bytes": 9223372036854771712,
            "a/memory.limit_in_bytes": 64 * MIB,
        },
    ),
}


@pytest.fixture(autouse=True)
def sixteen_cores(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(16), raising=False)
    monkeypatch.setattr(limits, "_PROCESS", tmp_path / "proc")
    limits._cpu_quota.cache_clear()
    yield
    limits._cpu_quota.cache_clear()


@pytest.mark.parametrize("host", HOSTS)
def test_the_least_limit_on_the_way_to_the_top_holds(host, write, tmp_path):
    groups, mounts, files = HOSTS[host]
    mount_point = str(tmp_path / "control groups").replace("\\", r"\134").replace(" ", r"\040")
    lines = ["20 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw"]
    for root, file_system, options in map(str.split, mounts):
        lines.append(f"30 20 0:26 {root} {mount_point} rw - {file_system} cgroup {options}")
    write(groups + "\n", "proc/cgroup")
    write("\n".join(lines) + "\n", "proc/mountinfo")
    for name, content in files.items():
        write(f"{content}\n", f"control groups/{name}")
    assert (limits.usable_cores(), limits.usable_memory()) == (2, 64 * MIB)


def test_without_control_groups_the_machine_is_the_limit():
    assert limits.usable_cores() == 16
    assert limits.usable_memory() > 64 * MIB
