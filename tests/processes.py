"""Real seqsel processes for the tests."""

import csv
import subprocess
import sys
import time

import pytest

posix_only = pytest.mark.skipif(
    sys.platform != "linux", reason="uses Linux signals and resource limits"
)


def start(*arguments, limits=None, **options):
    """`limits` maps names like RLIMIT_AS to their value in the new process."""
    # A shell that runs the tests in the background makes its children ignore Ctrl-C.
    statements = ["import signal", "signal.signal(signal.SIGINT, signal.default_int_handler)"]
    for name, value in (limits or {}).items():
        statements += ["import resource", f"resource.setrlimit(resource.{name}, {(value, value)})"]
    statements += ["from seqsel.cli.main import main", "main()"]
    program = "; ".join(statements)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-c", program, *map(str, arguments)], **pipes, **options
    )


def finish(process, status=0):
    try:
        out, err = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == status, err
    assert "Traceback" not in err, err
    return out, err


def wait_until(condition):
    give_up = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < give_up, "the condition never came true"
        time.sleep(0.01)


def saved_tasks(folder):
    return sum(journal.read_bytes().count(b"\n") for journal in folder.glob("*.journal"))


def rows_of(path):
    """The rows of a result's CSV, without their timings."""
    with path.open(newline="", encoding="utf-8") as stream:
        return [{**row, "seconds": None} for row in csv.DictReader(stream)]
