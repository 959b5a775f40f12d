"""Whatever happens to a run, the next one ends with the rows of a clean run."""

import signal
import time
from contextlib import nullcontext

import psutil
import pytest

from seqsel.base.clock import stopped
from seqsel.base.errors import RunError
from seqsel.experiments.running import local, runner
from tests.experiments.running.fragile import Fragile
from tests.processes import finish, posix_only, rows_of, saved_tasks, start, wait_until

SWEEP = ("synth", "--config", "fig2a.yaml", "--set", "instances=500")
SQUARES = "square\n0\n1\n4\n9\n16\n25\n"


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    out = tmp_path_factory.mktemp("clean")
    _, err = finish(start(*SWEEP, "--out", out, "--jobs", 1))
    assert "\r" not in err and "\x1b" not in err  # no progress bar in a log
    return rows_of(out / "fig2a.csv")


def started(folder):
    tasks = (folder / "started").read_text().split()
    (folder / "started").unlink()
    return sorted(map(int, tasks))


@posix_only
def test_killed_interrupted_and_torn_runs_resume(clean, tmp_path):
    for ending, status, after in (
        (signal.SIGKILL, -9, 1),
        (signal.SIGINT, 130, 1200),
        (signal.SIGKILL, -9, 2500),
    ):
        process = start(*SWEEP, "--out", tmp_path, "--jobs", 2)
        wait_until(lambda after=after: saved_tasks(tmp_path) >= after)
        workers = psutil.Process(process.pid).children()
        process.send_signal(ending)
        finish(process, status)  # its pipes close only once its workers have gone too
        _, lingering = psutil.wait_procs(workers, 5)
        for worker in lingering:
            assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE
        assert not list(tmp_path.glob("*.csv"))
    (journal,) = tmp_path.glob("*.journal")
    journal.write_bytes(journal.read_bytes()[:-20])
    kept = saved_tasks(tmp_path)
    assert (
        f"kept {kept:,} of 5,000 tasks" in finish(start(*SWEEP, "--out", tmp_path, "--jobs", 3))[1]
    )
    assert rows_of(tmp_path / "fig2a.csv") == clean
    assert not journal.exists()


@posix_only
def test_a_full_disk_loses_nothing(clean, tmp_path):
    _, err = finish(start(*SWEEP, "--out", tmp_path, limits={"RLIMIT_FSIZE": 1_000_000}), status=1)
    assert "cannot be written" in err and not list(tmp_path.glob("*.csv"))
    assert "resuming" in finish(start(*SWEEP, "--out", tmp_path))[1]
    assert rows_of(tmp_path / "fig2a.csv") == clean


@posix_only
def test_a_second_run_is_refused_while_the_first_lives(clean, tmp_path):
    first = start(*SWEEP, "--out", tmp_path)
    wait_until(lambda: saved_tasks(tmp_path))
    first.send_signal(signal.SIGSTOP)
    try:
        assert (
            "another run"
            in finish(start(*SWEEP, "--out", tmp_path, "--set", "seed=1"), status=2)[1]
        )
    finally:
        first.send_signal(signal.SIGCONT)
    finish(first)
    assert rows_of(tmp_path / "fig2a.csv") == clean


def test_a_failing_task_is_named_and_alone_retried(tmp_path, caplog):
    (tmp_path / "fail-3").touch()
    with pytest.raises(RunError, match="1 task failed"):
        runner.run(Fragile(tmp_path), tmp_path)
    assert "task 3 (number=3) failed: ZeroDivisionError: as arranged" in caplog.text
    assert (tmp_path / "fragile.csv").read_text() == SQUARES.replace("9\n", "")
    assert started(tmp_path) == [*range(6)]
    (tmp_path / "fail-3").unlink()
    assert runner.run(Fragile(tmp_path), tmp_path).read_text() == SQUARES
    assert started(tmp_path) == [3]
    runner.run(Fragile(tmp_path), tmp_path)
    assert started(tmp_path) == [*range(6)]  # a finished sweep is computed afresh
    assert not (tmp_path / "previous").exists()


def test_a_worker_that_dies_costs_one_task(tmp_path, caplog):
    (tmp_path / "crash").touch()
    experiment = Fragile(tmp_path, task_count=300, pause=0.2)
    with pytest.raises(RunError, match="1 task failed"):
        runner.run(experiment, tmp_path, jobs=2)
    assert "worker process died with status 9" in caplog.text
    assert runner.run(experiment, tmp_path).read_text().split()[1:] == [
        str(n * n) for n in range(300)
    ]


@pytest.mark.parametrize("is_compiling", [True, False])
def test_slow_tasks_start_worker_processes_but_compiling_does_not(
    is_compiling, tmp_path, monkeypatch
):
    class SlowStart(Fragile):
        def run(self, task):
            if task == 0:
                with stopped() if is_compiling else nullcontext():
                    time.sleep(1)
            return [{"square": task * task}]

    requests = []
    monkeypatch.setattr(local._WorkerPool, "start_processes", requests.append)
    assert runner.run(SlowStart(tmp_path), tmp_path, jobs=2).read_text() == SQUARES
    assert requests == ([] if is_compiling else [1])


@pytest.mark.parametrize("other", ["data", "version"])
def test_work_from_other_data_or_another_version_is_not_reused(other, tmp_path, monkeypatch):
    (tmp_path / "fail-3").touch()
    with pytest.raises(RunError):
        runner.run(Fragile(tmp_path), tmp_path)
    (tmp_path / "fail-3").unlink()
    started(tmp_path)
    if other == "version":
        monkeypatch.setattr("seqsel.experiments.running.result_files.BUILD", "9.9")
    runner.run(Fragile(tmp_path, data_hash="new" if other == "data" else None), tmp_path)
    assert started(tmp_path) == [*range(6)]


def test_a_failed_final_write_keeps_the_old_result_and_the_new_work(tmp_path, monkeypatch):
    def disk_full(stream):
        raise OSError(28, "No space left on device")

    table = runner.run(Fragile(tmp_path, task_count=2, data_hash="old"), tmp_path)
    with monkeypatch.context() as patch, pytest.raises(RunError, match="No space left"):
        patch.setattr("seqsel.experiments.running.result_files.flush_to_disk", disk_full)
        runner.run(Fragile(tmp_path), tmp_path)
    assert table.read_text() == "square\n0\n1\n" and started(tmp_path)
    assert runner.run(Fragile(tmp_path), tmp_path).read_text() == SQUARES
    assert not (tmp_path / "started").exists()


def test_a_different_or_edited_result_is_moved_aside(cli, tmp_path):
    table = tmp_path / "results/smoke.csv"
    cli("synth", "--config", "smoke")
    first = table.read_bytes()
    assert "moved the earlier" in cli("synth", "--config", "smoke", "--set", "seed=1").err
    table.write_text("my notes")
    cli("synth", "--config", "smoke", "--set", "seed=1")
    assert [path.read_bytes() for path in sorted(tmp_path.glob("results/previous/*.csv"))] == [
        first,
        b"my notes",
    ]
