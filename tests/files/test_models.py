"""Saved models come back whole, and damaged ones are refused before a kernel sees them."""

import json
from pathlib import Path

import numpy as np
import pytest

from seqsel import InputError, Recommender, load_model, save_model
from seqsel.base.errors import RunError
from tests.logs import random_histories

HISTORIES = random_histories(0, 150)
VERSION_2 = Path(__file__).parents[1] / "fixtures/v2"


@pytest.fixture
def saved(tmp_path):
    save_model(Recommender.fit(HISTORIES, "coverage"), tmp_path / "model.npz")
    return tmp_path / "model.npz"


@pytest.mark.parametrize(
    ("name", "z"), [("tuned", None), ("freq", None), ("bigram", None), ("coverage", float("inf"))]
)
def test_a_model_comes_back_whole(name, z, tmp_path):
    model = Recommender.fit(HISTORIES, name, z=z, titles={"i1": "=Été\n"})
    save_model(model, tmp_path / "no suffix")
    loaded = load_model(tmp_path / "no suffix")
    assert (loaded.items, loaded.titles, loaded.settings) == (
        model.items,
        model.titles,
        model.settings,
    )
    assert loaded.recommend_many(HISTORIES) == model.recommend_many(HISTORIES)


@pytest.mark.parametrize("repeats", [False, True])
def test_a_blend_comes_back_whole(repeats, tmp_path):
    model = Recommender.fit(HISTORIES, goal="next", repeats=repeats)
    save_model(model, tmp_path / "model.npz")
    loaded = load_model(tmp_path / "model.npz")
    assert loaded.settings == model.settings and loaded.explain(["i1", "i4"]) == model.explain(
        ["i1", "i4"]
    )
    assert loaded.recommend_many(HISTORIES) == model.recommend_many(HISTORIES)


@pytest.mark.parametrize("name", ["next", "repeats", "graph"])
def test_version_2_gives_the_picks_that_it_gave_when_written(name):
    model = load_model(VERSION_2 / f"{name}.npz")
    for history, picks in json.loads((VERSION_2 / "picks.json").read_text())[name]:
        assert model.recommend(history, 3, order="score") == picks


@pytest.mark.parametrize(
    ("array", "change"),
    [
        ("neighbours_item", lambda old: old + 1000),
        ("neighbours_counts", lambda old: old[1:]),
        ("vectors", lambda old: old[1:]),
        ("network_direct", lambda old: old[1:]),
        ("traits", lambda old: old * np.nan),
    ],
)
def test_a_changed_blend_is_refused(array, change, tmp_path):
    arrays = dict(np.load(VERSION_2 / "next.npz"))
    np.savez(tmp_path / "model.npz", **arrays | {array: change(arrays[array])})
    with pytest.raises(InputError, match="damaged"):
        load_model(tmp_path / "model.npz")


def described(**changes):
    return lambda old: np.frombuffer(
        json.dumps(json.loads(old.tobytes()) | changes).encode(), np.uint8
    )


@pytest.mark.parametrize(
    ("array", "change", "message"),
    [
        ("description", described(format_version=3), "newer seqsel"),
        ("description", described(items=["a"]), "damaged"),
        ("description", described(history=-1), "damaged"),
        ("edges_item", lambda old: old + 1000, "damaged"),
        ("precedence_start", lambda old: old[::-1], "damaged"),
        ("edges_weight", lambda old: old * np.nan, "damaged"),
        ("base", lambda old: old.astype(object), "damaged"),
    ],
)
def test_a_changed_file_is_refused(array, change, message, saved):
    arrays = dict(np.load(saved))
    np.savez(saved, **arrays | {array: change(arrays[array])})
    with pytest.raises(InputError, match=message):
        load_model(saved)


def test_no_flipped_byte_or_cut_changes_the_picks_silently(saved):
    whole, expected, refused = saved.read_bytes(), load_model(saved).recommend(["i1"]), 0
    for at in range(0, len(whole), 23):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            saved.write_bytes(damaged)
            try:
                assert load_model(saved).recommend(["i1"]) == expected
            except InputError:
                refused += 1
    assert refused > len(whole) / 23


def test_a_failed_save_leaves_the_old_model(saved, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(RunError, match="No space left"):
        save_model(Recommender.fit(HISTORIES, "freq"), saved)
    assert (list(saved.parent.iterdir()), saved.read_bytes()) == ([saved], before)
