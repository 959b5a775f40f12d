"""Past a limit, a command refuses at once: each runs under a cap on memory and processor time."""

import gzip
import zipfile

import pytest

from tests.processes import finish, posix_only, start

SWEEP = "n: 20\nk: 6\nout_degree: 2\nsolvers: omega\n"
ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)
)
MEGABYTE = b"a,b,1\n" * 175_000


def zip_bomb(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("edges.csv", "w") as member,
    ):
        member.writelines([MEGABYTE] * 300)


def hollow_file(path):
    with path.open("wb") as stream:
        stream.truncate(5 << 30)


CASES = {
    "config size": ("synth", SWEEP + "#" * (1 << 20), "1 MiB"),
    "nesting": ("synth", "n: " + "[" * 100_000, "20 levels"),
    "aliases": ("synth", ALIASES, "100,000"),
    "an alias of itself": ("synth", "n: &a [*a]", "20 levels"),
    "tasks": ("synth", SWEEP + "instances: 1e9", "10,000,000"),
    "edges": ("synth", "n: 1e7\nk: 6\nout_degree: 500\nsolvers: omega\n", "100,000,000"),
    "lookahead in a sweep": ("synth", "n: 5000\nk: 6\nout_degree: 2\nsolvers: greedy-5\n", "1e+11"),
    "lookahead": ("solve", "".join(f"a{n},b{n}\n" for n in range(500)), "1e+11"),
    "line length": ("solve", "a,b\n" + "x" * (9 << 20) + ",y\n", "8 MiB"),
    "cell length": ("solve", 'source,target\nc,"' + ("x" * 1023 + "\n") * 9000 + '"\n', "8 MiB"),
    "gzip": ("solve", gzip.compress(MEGABYTE) * 5000, "limit"),
    "zip": ("solve", zip_bomb, "256 MiB"),
    "one endless line": ("solve", hollow_file, "8 MiB"),
}


@posix_only
@pytest.mark.parametrize("case", CASES)
def test_a_limit_is_named(case, write, tmp_path):
    command, content, limit = CASES[case]
    path = write(b"" if callable(content) else content)
    if callable(content):
        content(path)
    arguments = (
        ["--config", path]
        if command == "synth"
        else [path, "-k", 9, "--solver", "greedy", "--lookahead", 9]
    )
    process = start(
        command, *arguments, limits={"RLIMIT_DATA": 1500 << 20, "RLIMIT_CPU": 30}, cwd=tmp_path
    )
    message = finish(process, status=2)[1].splitlines()[-1]
    assert "limit" in message and limit in message


@posix_only
def test_a_file_of_many_blocks_is_read_under_a_cap_on_address_space(write, tmp_path):
    rows = "".join(f"u{n % 1000},i{n % 997},{1_600_000_000 + n}\n" for n in range(1_000_000))
    limits = {"RLIMIT_AS": 1500 << 20, "RLIMIT_CPU": 30}
    process = start("inspect", write("user,item,time\n" + rows), limits=limits, cwd=tmp_path)
    assert "1,000 users, 997 items" in finish(process, status=0)[0]
