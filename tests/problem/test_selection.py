"""The steps by which a selection explains itself."""

import copy
import dataclasses
import json
import pickle

import pytest

from seqsel import select
from seqsel.problem import selection
from seqsel.problem.utilities import UTILITIES
from tests.graphs import random_case


@pytest.mark.parametrize("utility", UTILITIES)
@pytest.mark.parametrize("most_at_once", [0, 10**6])
def test_steps_tell_each_gain_and_its_heaviest_sources_first(monkeypatch, utility, most_at_once):
    monkeypatch.setattr(selection, "_MOST_EDGES_AT_ONCE", most_at_once)
    case = random_case(1, 10, 0.7, acyclic=False, ties=True)
    earlier = case.items[3:5]
    found = select(case.graph, 6, utility, "random", prefix=earlier, exclude=case.items[:1])
    assert [step.item for step in found.steps] == found.sequence
    for step in found.steps:
        gain = case.gain(utility, earlier, [step.item])
        owed = [
            (tail, case.weights.get((tail, step.item), 0)) for tail in case.items if tail in earlier
        ]
        assert step.gain == pytest.approx(gain)
        assert list(step.owes.items()) == sorted(
            (edge for edge in owed if edge[1]), key=lambda edge: -edge[1]
        )
        earlier.append(step.item)


@pytest.mark.parametrize(
    "use",
    [
        lambda found: found,
        lambda found: type(found.steps),
        lambda found: json.dumps(dataclasses.asdict(found)),
        lambda found: vars(dataclasses.replace(found, solver="other")),
        lambda found: vars(pickle.loads(pickle.dumps(found))),
        lambda found: vars(copy.deepcopy(found)),
        repr,
    ],
)
def test_steps_built_on_demand_behave_as_a_plain_list(monkeypatch, use):
    graph = random_case(2, 8, 0.5, acyclic=False).graph
    monkeypatch.setattr("seqsel.solvers.select.now", lambda: 0.0)
    at_once = select(graph, 5, solver="random")
    monkeypatch.setattr(selection, "_MOST_EDGES_AT_ONCE", 0)
    on_demand = select(graph, 5, solver="random")
    assert callable(vars(on_demand)["steps"])
    assert use(on_demand) == use(at_once)
