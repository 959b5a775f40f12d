"""Worker processes keep to themselves, and never outlive the runner."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from seqsel.base.version import PACKAGE
from seqsel.experiments.running.batches import WorkerDied
from seqsel.experiments.running.worker import WorkerProcess
from tests.experiments.running.fragile import Fragile
from tests.processes import finish, posix_only, wait_until


def squares_from_a_worker(folder):
    def work():
        worker = WorkerProcess(Fragile(folder), 1)
        try:
            worker.prepare()
            return [done.lines for task in (2, 3) for done in worker.run([task])]
        finally:
            worker.kill()

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work).result()


def test_printing_harms_neither_rows_nor_standard_output(tmp_path, capfd):
    (tmp_path / "chatter").touch()
    environment = dict(os.environ)
    assert squares_from_a_worker(tmp_path) == ["4\n", "9\n"]
    out, err = capfd.readouterr()
    assert (out, err.count("chatter")) == ("", 4)
    assert dict(os.environ) == environment


def test_a_worker_that_grows_large_is_kept(tmp_path, recwarn):
    (tmp_path / "grow").touch()
    assert squares_from_a_worker(tmp_path) == ["4\n", "9\n"]
    first, second = (tmp_path / "grow").read_text().split()
    assert first == second and not recwarn


@posix_only
def test_a_dead_worker_is_reported_with_its_exit_status(tmp_path):
    (tmp_path / "crash").touch()
    with pytest.raises(WorkerDied, match="status 9"):
        squares_from_a_worker(tmp_path)


@posix_only
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_a_run_among_the_users_own_modules_ends_quietly_and_wholly(ending, tmp_path):
    for name in ("numpy", "random", "signal"):
        (tmp_path / f"{name}.py").write_text("open('imported', 'w')")
    (tmp_path / "chatter").touch()
    program = """
import os, pathlib, signal, threading, time
from seqsel.experiments.running.worker import WorkerProcess
from tests.experiments.running.fragile import Fragile
worker = []
def work():
    worker.append(WorkerProcess(Fragile(pathlib.Path()), 1))
    worker[0].prepare()
    worker[0].run([1])
    pathlib.Path("ready").touch()
signal.signal(signal.SIGINT, lambda *_: (worker[0].kill(), os._exit(130)))
threading.Thread(target=work).start()
time.sleep(300)
"""
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(PACKAGE.parent)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    wait_until(
        lambda: (tmp_path / "ready").exists() or (tmp_path / "imported").exists() or process.poll()
    )
    children = psutil.Process(process.pid).children()
    if ending == signal.SIGINT:
        os.killpg(process.pid, ending)  # a terminal signals the whole group
    else:
        os.kill(process.pid, ending)
    _, err = finish(process, 130 if ending == signal.SIGINT else -9)
    assert err == "chatter\nmore chatter\n" and not (tmp_path / "imported").exists()
    wait_until(
        lambda: all(
            not child.is_running() or child.status() == psutil.STATUS_ZOMBIE for child in children
        )
    )
