"""The kernel cache is a convenience, never a need, and seqsel leaves its neighbours alone."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from seqsel.base.version import PACKAGE
from tests.graphs import random_case
from tests.processes import finish, posix_only, start

# Too many edges to run as plain Python, and only one kernel to compile.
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
    listeners = {{kind: list(found) for kind, found in event._registered.items() if found}}
    return tqdm.tqdm.get_lock(), numba.config.CACHE_DIR, listeners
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


ADD = """
from seqsel.base.jit import helper, kernel
AMOUNT = {amount}
@helper
def amount():
    return AMOUNT
@kernel
def add(number):
    return number + amount()
"""


def test_an_upgrade_under_a_running_program_leaves_no_stale_code(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "seqsel", ignore=shutil.ignore_patterns("__pycache__"))
    module = tmp_path / "seqsel/adding.py"
    module.write_text(ADD.format(amount=1))
    load = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); from seqsel.adding import add;"
    upgrade = f"open({str(module)!r}, 'w').write({ADD.format(amount=200)!r});"
    assert finish(python(load + upgrade + "print(add(0))", tmp_path / "cache"))[0] == "1\n"
    assert finish(python(load + "print(add(0))", tmp_path / "cache"))[0] == "200\n"


def test_a_cache_that_cannot_be_written_is_still_read(tmp_path):
    assert compiles(python(BUILD, tmp_path))
    read_only = "import seqsel.base.jit.cache as cache; cache._can_write = lambda folder: False;"
    assert not compiles(python(BUILD, tmp_path, read_only))


def test_numbas_switch_turns_compiling_off(tmp_path):
    program = """
import os; os.environ["NUMBA_DISABLE_JIT"] = "1"
import seqsel
graph = seqsel.Graph.from_edges([(n, n + 1) for n in range(30_000)])
print(seqsel.select(graph, 3, solver="random").upper_bound >= 2, graph.value([1, 2, 3]))
"""
    assert finish(python(program, tmp_path)) == ("True 2.0\n", "")
    assert list(tmp_path.glob("*/*")) == []


@pytest.mark.parametrize(
    ("change", "falls_back"),
    [
        ("del numba.core.compiler.CompileResult._rebuild", True),
        ("del numba.core.codegen.JITCPUCodegen.magic_tuple", True),
        ("del numba.core.runtime.rtsys", True),
        ("numba.core.dispatcher.Dispatcher._cache = property(lambda d: null, lambda *_: 0)", False),
        ("del numba.core.cpu.CPUTargetOptions.__base__._nrt", False),
    ],
)
def test_a_change_to_numbas_private_parts_only_costs_time(change, falls_back, tmp_path):
    assert compiles(python(BUILD, tmp_path))
    loaded = """
import numba, numba.core.runtime
from numba.core.registry import cpu_target
cpu_target.target_context.refresh()
null = numba.core.caching.NullCache()
numba.core.codegen.JITCPUCodegen.magic_tuple = numba.core.codegen.CPUCodegen.magic_tuple
del numba.core.codegen.CPUCodegen.magic_tuple
"""
    out, err = finish(python(BUILD, tmp_path, f"{loaded}{change}\n"))
    assert out == "1\n"
    assert ("cannot keep code compiled by numba" in err) == falls_back
