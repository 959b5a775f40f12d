"""seqsel inside someone else's process: a server's threads, forked workers, a process pool."""

import importlib
import os
import pickle
import pkgutil
import subprocess
import sys
import threading

import pytest

import seqsel
from seqsel.base.cores import in_threads, limited_to
from seqsel.base.errors import RowError
from seqsel.base.lazy import cached_property
from seqsel.files.atomic import replacing
from tests.processes import finish, posix_only


def output_of(program, **environment):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-W", "ignore", "-c", program]
    return finish(subprocess.Popen(command, env=os.environ | environment, **pipes))[0]


def test_a_time_limit_ends_while_another_thread_compiles():
    """The other thread never finishes compiling, so a clock that it stopped would never run out."""
    program = """
import random, threading, seqsel
from seqsel.base.jit.waiting import compile_in_a_thread
draw = random.Random(0).random
edges = [(a, b, draw()) for a in range(300) for b in range(300) if draw() < 0.05]
graph = seqsel.Graph.from_edges(edges)
is_compiling, may_end = threading.Event(), threading.Event()
def compile_for_long():
    is_compiling.set()
    may_end.wait()
threading.Thread(target=compile_in_a_thread, args=[compile_for_long] * 2).start()
is_compiling.wait()
best = seqsel.select(graph, 30, solver="search", time_limit=0.2)
may_end.set()
print(len(best.sequence), best.seconds > 0)
"""
    assert output_of(program) == "30 True\n"


def test_a_thread_is_served_after_the_main_one_has_returned(write):
    graph = write("".join(f"{a},{a * b % 97},{b}\n" for a in range(1, 97) for b in range(2, 9)))
    program = f"""
import threading
def serve():
    threading.main_thread().join()
    import seqsel
    from seqsel.base.cores import limited_to
    with limited_to(2):
        graph = seqsel.read_graph({str(graph)!r})
        print(len(seqsel.select(graph, 12).sequence), len(seqsel.select(graph, 96).sequence))
        model = seqsel.Recommender.fit([list("abcdefgh")] * 600, goal="next")
        print(model.recommend_many([list("abcdefg")] * 600, 1, layout="sequences").popitem()[1])
threading.Thread(target=serve).start()
"""
    assert output_of(program) == "12 96\n['h']\n"


@posix_only
@pytest.mark.parametrize("is_cached", [False, True])
def test_a_child_forked_while_another_thread_loads_kernels_can_solve(is_cached, tmp_path):
    program = """
import os, threading, time
def build():
    import seqsel
    return seqsel.Graph.from_edges([(n, n + 1) for n in range(21_000)]).delta
import seqsel.base.forks
thread = threading.Thread(target=build)
thread.start()
children = []
while thread.is_alive() and len(children) < 5:
    time.sleep(0.03)
    if (child := os.fork()) == 0:
        import faulthandler; faulthandler.dump_traceback_later(60, exit=True)
        os._exit(0 if build() == 1 else 1)
    children.append(child)
print({os.waitpid(child, 0)[1] for child in children})
"""
    cache = {} if is_cached else {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert output_of(program, **cache) == "{0}\n"


def test_bad_input_comes_back_from_a_process_pool():
    program = """
import multiprocessing, seqsel
with multiprocessing.Pool(1) as pool:
    try:
        pool.apply_async(seqsel.Graph.from_edges, [[("a", "b", -1)]]).get(timeout=200)
    except seqsel.InputError as error:
        print(error)
"""
    assert "the edge 'a' -> 'b' has weight -1" in output_of(program)


def test_an_error_with_arguments_of_its_own_says_how_to_unpickle_it():
    for module in pkgutil.walk_packages(seqsel.__path__, "seqsel."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    classes = [Exception]
    for known in classes:
        classes += known.__subclasses__()
    ours = [error for error in classes if error.__module__.startswith("seqsel.")]
    assert RowError in ours
    for error in ours:
        has_own_arguments = error.__init__ not in (ValueError.__init__, RuntimeError.__init__)
        if has_own_arguments and error.__init__ is not Exception.__init__:
            assert error.__reduce__ is not Exception.__reduce__, error
    copy = pickle.loads(pickle.dumps(RowError([0, 4], "twice")))
    assert (str(copy), copy.rows, copy.cause) == ("rows 1 and 5: twice", [0, 4], "twice")


def test_writers_to_one_path_do_not_share_a_draft(tmp_path):
    path = tmp_path / "model.npz"
    with replacing(path) as slow:
        slow.write(b"slow, ")
        slow.flush()
        with replacing(path) as quick:
            quick.write(b"quick and whole")
        assert path.read_bytes() == b"quick and whole"
        slow.write(b"but whole")
    assert path.read_bytes() == b"slow, but whole"
    assert list(tmp_path.iterdir()) == [path]


def test_a_slow_property_holds_up_no_other_object():
    both_inside = threading.Barrier(2, timeout=60)

    class Slow:
        @cached_property
        def place(self):
            return both_inside.wait()

    with limited_to(2):
        assert sorted(in_threads(lambda slow: slow.place, [Slow(), Slow()])) == [0, 1]


def test_jobs_run_where_no_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with limited_to(3):
        assert in_threads(abs, range(0, -5, -1)) == [0, 1, 2, 3, 4]


def test_the_first_failing_job_gives_the_error():
    with limited_to(3), pytest.raises(ValueError, match="'a'"):
        in_threads(int, ["1", "a", "b", "c"])
