"""The table and the pictures of a solve mark needs."""

import json

import matplotlib.figure
import pytest

from seqsel import Graph, select
from seqsel.report.arcs import draw_sequence
from seqsel.report.solution import as_json


def test_the_table_says_what_is_only_needed(cli):
    lines = cli("solve", "examples/courses.csv", "-k", 6, "--needs", "examples/prerequisites.csv").out.splitlines()
    assert lines[0].endswith("needed by")
    assert [line.split()[1:] for line in lines if "only needed" in line] == [
        ["Computer", "basics", "0", "(only", "needed)", "Programming"]
    ]


@pytest.mark.parametrize(("length", "legend"), [(4, "needed by a later item"), (400, "only needed (1)")])
def test_a_picture_marks_needs_and_fits_a_screen(length, legend, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(matplotlib.figure.Figure, "savefig", lambda canvas, *_, **__: figures.append(canvas))
    needs = {"0": ["ticket"]}
    graph = Graph.from_edges([(item, item + 1) for item in range(length - 2)])
    draw_sequence(select(graph, length, solver="random", needs=needs), [], needs, tmp_path / "plan.png")
    assert legend in [text.get_text() for text in figures[0].findobj(matplotlib.text.Text)]
    assert figures[0].get_figwidth() < 15


def test_json_holds_the_steps_of_a_long_sequence():
    found = select(Graph.from_edges([(item, item, 2) for item in range(12_000)]), 12_000, solver="random")
    assert json.loads(as_json(found))["steps"][-1] == {"item": found.sequence[-1], "gain": 2, "owes": {}}
