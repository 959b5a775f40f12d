"""The kernel cache is a convenience, never a need, and seqsel leaves its neighbours alone."""

import os
import signal
import subprocess
import sys
import time

import pytest

from tests.graphs import random_case
from tests.processes import finish, posix_only, start

# Too many edges to run uncompiled, and only one kernel to compile.
BUILD = (
    "import logging, seqsel; logging.basicConfig(level='INFO');"
    "print(seqsel.Graph.from_edges([(n, n + 1) for n in range(30_000)]).delta)"
)


def python(program, cache, before=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", before + program], env=environment, **pipes)


def compiles(process):
    out, err = finish(process)
    assert out == "1\n"
    return "compiling" in err


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-99], lambda data: data[:-99] + bytes(99)]
)
def test_a_damaged_cache_heals(damage, tmp_path):
    assert sum(map(compiles, (python(BUILD, tmp_path), python(BUILD, tmp_path)))) >= 1
    (saved,) = tmp_path.glob("*/*.nbc*")
    saved.write_bytes(damage(saved.read_bytes()))
    assert compiles(python(BUILD, tmp_path))
    assert not compiles(python(BUILD, tmp_path))


@posix_only
def test_a_full_disk_is_done_without(tmp_path):
    assert compiles(
        python(
            BUILD, tmp_path, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99));"
        )
    )
    assert list(tmp_path.glob("*/*.nbc*")) == []


def test_kernels_work_with_nowhere_to_cache_them(write):
    in_the_way = write("", "a file")
    nowhere = (
        "import os, pathlib, platformdirs, seqsel.base.jit.cache as cache;"
        "cache.PACKAGE = pathlib.Path(os.environ['NUMBA_CACHE_DIR']);"
        "platformdirs.user_cache_dir = lambda name: cache.PACKAGE;"
    )
    assert "set NUMBA_CACHE_DIR" in finish(python(BUILD, in_the_way, nowhere))[1]


def test_the_callers_numba_and_tqdm_are_left_alone(tmp_path):
    program = f"""
import numba, tqdm
from numba.core import event
def state():
    return tqdm.tqdm.get_lock(), numba.config.CACHE_DIR, {{k: list(v) for k, v in event._registered.items() if v}}
before = state()
{BUILD}
seqsel.Recommender.fit([["a", "b"]] * 9)
names = {{}}
exec("def double(x): return 2 * x", names)
names["double"].__module__ = None
assert numba.njit(names["double"])(21) == 42 and state() == before
"""
    assert compiles(python(program, tmp_path))


def test_small_inputs_never_compile(tmp_path):
    for command in (
        "solve examples/courses.csv -k 5",
        "solve examples/courses.csv -k 5 --costs examples/credits.csv --budget 20 --solver search",
        "fit examples/viewing.csv -o m.npz --edges edges.csv",
        "recommend m.npz Orbit",
    ):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        finish(start(*command.split(), cwd=tmp_path, env=environment))
    assert list(tmp_path.glob("cache/*/*")) == []


@posix_only
def test_ctrl_c_does_not_wait_for_the_compiler(write, tmp_path):
    graph = write(
        "".join(f"{a},{b},{w}\n" for (a, b), w in random_case(0, 99, 0.1, False).weights.items())
    )
    process = start(
        "solve", graph, "-k", 9, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    )
    while "compiling" not in process.stderr.readline():
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    finish(process, status=130)
    assert len(list(tmp_path.glob("cache/*/*.nbc"))) <= 3
