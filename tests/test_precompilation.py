"""After `precompile`, nothing that a user can ask for compiles."""

import subprocess
import sys
from pathlib import Path

from tests.processes import finish

PROGRAM = """
import gc, importlib, pkgutil, types
import seqsel
from seqsel.base.jit import numba_internals
from tests.test_precompilation import everything_a_user_does

loaded = []
wait = numba_internals.compile_in_a_thread
def recording(function, compile_it):
    loaded.append(function)
    return wait(function, compile_it)
numba_internals.compile_in_a_thread = recording

seqsel.precompile()
for module in pkgutil.walk_packages(seqsel.__path__, "seqsel."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
functions = [found for found in gc.get_objects() if isinstance(found, types.FunctionType)]
wrapper = seqsel.base.jit.kernel(abs).__code__
kernels = {found.__wrapped__ for found in functions if found.__code__ is wrapper}
assert len(kernels) > 30
print("never called:", sorted(kernel.__qualname__ for kernel in kernels - set(loaded)))
loaded.clear()
everything_a_user_does()
print("compiled later:", sorted(kernel.__qualname__ for kernel in loaded))
"""


def everything_a_user_does():
    import seqsel
    from seqsel.cli.main import run
    from seqsel.problem.utilities import UTILITIES
    from seqsel.solvers.registry import SOLVERS
    from tests.graphs import random_case
    from tests.logs import random_histories

    for size, density, is_acyclic in ((9, 0.5, False), (45, 0.9, False), (300, 0.02, True)):
        graph = random_case(1, size, density, is_acyclic).graph
        first, second, third, *_ = graph.items
        for solver in sorted(set(SOLVERS) - {"exact"}):
            seqsel.select(graph, 3, "coverage", solver, prefix=[first], exclude=[second])
        for utility in UTILITIES:
            seqsel.select(graph, 6, utility, "exact", time_limit=0.2, needs={first: third})
        costs = dict.fromkeys(graph.items, 2)
        seqsel.select(graph, 7, costs=costs, budget=9, require=[first], time_limit=0.2)
        seqsel.select(graph, size, time_limit=0.3)
        seqsel.select(graph, 4, may_skip=1, prefix=[first], time_limit=0.2)
        seqsel.select(graph, 2, len, "search", time_limit=0.1)
    histories = random_histories(0, 700, 60)
    for options in ({}, {"goal": "next"}, {"repeats": True}, {"model": "freq"}):
        seqsel.save_model(seqsel.Recommender.fit(histories, **options), "model.npz")
        model = seqsel.load_model("model.npz")
        first, second, third, *others = model.items
        model.recommend_many(histories, among=others, require=others[:1])
        model.explain(
            [first], needs={second: third}, costs=dict.fromkeys(others, 1), budget=3, among=others
        )
        seqsel.select(model.graph(), 4, "coverage", "omega")
    for command in (
        "synth --config smoke.yaml --jobs 1",
        "synth --config hyperedges.yaml --set instances=1 --jobs 1",
        "evaluate examples/viewing.csv --splits 1 --jobs 1",
        "evaluate examples/viewing.csv --splits 1 --jobs 1 --protocol feedback",
    ):
        assert run(command.split()) == 0


def test_every_kernel_is_compiled_for_every_use(tmp_path):
    root = Path(__file__).parents[1]
    program = f"import sys; sys.path.insert(0, {str(root)!r})\n{PROGRAM}"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    out, _ = finish(subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, **pipes))
    lines = out.splitlines()
    assert (lines[0], lines[-1]) == ("never called: []", "compiled later: []")


def test_the_command_says_where_the_code_is(cli, monkeypatch):
    monkeypatch.setattr("seqsel.precompilation.mark_precompiled", lambda: None)
    ran = cli("precompile")
    assert "warning" not in ran.err
    assert any(Path(ran.out.removeprefix("compiled code is in ").strip()).glob("*.nbc"))


def test_the_command_fails_if_its_work_would_be_lost(cli, monkeypatch):
    monkeypatch.setattr("seqsel.base.jit.cache_folder", lambda: None)
    assert "set NUMBA_CACHE_DIR" in cli("precompile", status=1).err
