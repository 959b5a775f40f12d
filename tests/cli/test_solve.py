"""`seqsel solve` from the outside."""

import json
import signal
from dataclasses import replace

import psutil
import pytest

from seqsel import Graph, select
from seqsel.report.solution import certificate
from tests.graphs import random_case
from tests.processes import finish, posix_only, start, wait_until

COURSES = ("solve", "examples/courses.csv")


def test_json_counts_only_what_follows_the_prefix(cli):
    found = json.loads(
        cli(*COURSES, "-k", 2, "--prefix", "Calculus", "--prefix", "Programming", "--json").out
    )
    assert found["sequence"] == ["Probability", "Machine learning"]
    assert (found["value"], found["upper_bound"], found["optimal"], found["solver"]) == (
        15,
        15,
        True,
        "auto",
    )
    assert found["steps"][1] == {
        "item": "Machine learning",
        "gain": 10,
        "owes": {"Probability": 4, "Programming": 3},
    }


def test_a_budget_with_required_and_excluded_items(cli):
    limits = [
        "--costs",
        "examples/credits.csv",
        "--budget",
        12,
        "--require",
        "Programming",
        "--exclude",
        "Web design",
    ]
    assert cli(*COURSES, "-k", 5, *limits).out.endswith("value 8 at cost 12: optimal (proven)\n")


def test_the_certificate_never_rounds_up():
    found = replace(select(Graph.from_edges([("a", "a", 2)]), 1), upper_bound=3, optimal=False)
    assert certificate(found) == "value 2: at least 66.6% of the optimum (upper bound 3)"


def test_omega_follows_an_order_file(cli, write):
    arguments = ["--solver", "omega", "--order", write("b\r\na\r\n", "order.txt"), "--json"]
    ran = cli("solve", write("a,b,5\nb,a,1\n"), "-k", 2, *arguments)
    assert json.loads(ran.out)["sequence"] == ["b", "a"] and "does not apply" in ran.err


def test_hostile_ids_stay_text(cli, write, tmp_path):
    ran = cli("solve", write("\x1b[2Ja,$\\frac{$ <b>,1\n"), "-k", 2, "--plot", "plots/p.svg")
    assert "\x1b" not in ran.out + ran.err and r"\x1b[2Ja" in ran.out
    assert r"$\frac{$ &lt;b&gt;" in (tmp_path / "plots/p.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--prefix", "Calculs"], "nearest: 'Calculus'"),
        (
            ["--utility", "coverage"],
            "courses.csv, line 9: the edge 'Databases' -> 'Databases' has weight 4",
        ),
        (["--utility", "covrage"], "nearest: 'coverage'"),
        (["--plot", "plan.gif"], "must end in"),
        (["--time-limit", "-1"], "time limit"),
        (["--bogus"], "--bogus"),
    ],
)
def test_bad_input_is_one_line(arguments, message, cli):
    (line,) = (
        line
        for line in cli(*COURSES, "-k", 3, *arguments, status=2).err.splitlines()
        if "compiling" not in line
    )
    assert message in line


@posix_only
def test_ctrl_c_prints_the_best_so_far(write):
    weights = random_case(0, 200, 0.1, acyclic=False).weights
    arguments = [
        "solve",
        write("".join(f"{a},{b},{w}\n" for (a, b), w in weights.items())),
        "-k",
        25,
        "--solver",
        "exact",
    ]
    finish(start(*arguments, "--time-limit", 0.3))  # compile
    process = start(*arguments, "--json")
    wait_until(lambda: psutil.Process(process.pid).cpu_times().user > 5)
    process.send_signal(signal.SIGINT)
    found = json.loads(finish(process, status=130)[0])
    assert (
        found["interrupted"] and not found["optimal"] and 0 < found["value"] < found["upper_bound"]
    )
