"""The runner: what more cores and a cluster give, and what many rows cost."""

from tempfile import mkdtemp

from benchmarks.measure import Folders, command, row, seconds, seconds_to_stop, usage_of_command


def run(folders: Folders) -> None:
    from distributed import LocalCluster

    def fresh() -> list[str]:
        """A run that replaces a result also compares the two, which would count against whichever ran second."""
        return ["--out", mkdtemp(dir=folders.scratch)]

    sweep = ["synth", "--config", "fig2a.yaml"]
    command(*sweep, *fresh())
    figure = [
        seconds(lambda jobs=jobs: command(*sweep, *fresh(), "--jobs", jobs), 7) for jobs in (1, 2)
    ]
    row("Figure 2a, two cores against one", f"{figure[1] / figure[0]:.2f} of the time")
    slow = [
        *sweep,
        *fresh(),
        "--set",
        "n=3000",
        "--set",
        "solvers=greedy-3",
    ]  # each task is minutes of compiled code
    waited = max(seconds_to_stop(after, *slow) for after in (2, 5, 9))
    row("Ctrl-C inside compiled code, the worst of three", f"{waited:.2f} s")
    # Four rows an instance, and ten points.
    few, many = (
        usage_of_command(*sweep, *fresh(), "--set", f"instances={rows // 40}")
        for rows in (100_000, 1_000_000)
    )
    measured = f"{many.peak_bytes / 1e6:.0f} MB against {few.peak_bytes / 1e6:.0f} MB"
    row("the runner's memory, a million rows against 100,000", measured)
    long = [*sweep, "--set", "instances=12000"]
    one, two = (
        seconds(lambda jobs=jobs: command(*long, *fresh(), "--jobs", jobs)) for jobs in (1, 2)
    )
    row(
        "120,000 small tasks, two cores against one",
        f"{one / two:.2f} times as fast ({two:.0f} s against {one:.0f} s)",
    )
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        remote = seconds(lambda: command(*long, *fresh(), "--scheduler", cluster.scheduler_address))
    row(
        "the same, two Dask workers against two cores",
        f"{two / remote:.2f} times as fast ({remote:.0f} s)",
    )
