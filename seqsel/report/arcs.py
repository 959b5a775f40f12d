"""A sequence on a line, with its active edges as arcs above, its hyperedges over those, and its needs below."""

from pathlib import Path
from typing import Any

import numpy as np

from seqsel.base.errors import plain
from seqsel.problem.needs import Needs
from seqsel.problem.selection import Selection
from seqsel.report.overview import draw_overview
from seqsel.report.solution import certificate, needed_by, only_needed, tail_items
from seqsel.report.style import COLOURS, figure, label

_MOST_ITEMS = 60  # with more, a picture that fits a screen has no room for their names
_MOST_WEIGHTS_SHOWN = 14
_NEEDS_DEPTH = 0.45  # of the edges' height
_MOST_RAILS = 12  # hyperedges, each on a level of its own
_RAIL_GAP = 0.17  # of the edges' height: room for a weight
_TURN = np.linspace(0, np.pi, 60)


def draw_sequence(selection: Selection, prefix: list[str], needs: Needs, path: Path) -> None:
    steps = selection.steps
    if len(steps) > _MOST_ITEMS:
        draw_overview(selection, needs, path)
        return
    dependents = needed_by(selection, needs)
    owed = set(dependents).union(*map(tail_items, steps))
    given = [item for item in prefix if item in owed][-_MOST_ITEMS:]
    items = given + selection.sequence
    place = {item: at for at, item in enumerate(items)}
    edges = [
        (place[tail], place[step.item], w)
        for step in steps
        for tail, w in step.owes.items()
        if tail in place
    ]
    links = [
        (place[need], place[item])
        for need in dependents
        if need in place
        for item in dependents[need]
    ]
    paths = [
        ([place[item] for item in path], w)
        for step in steps
        for path, w in step.paths
        if path[0] in place
    ]
    arcs_top, rails = 1.16 if edges or not (links or paths) else 0.1, min(len(paths), _MOST_RAILS)
    crowded, idle = len(items) > 8, only_needed(selection, dependents)
    title_width = 7.0 if selection.skipped else 5.0
    width, height = (
        max(title_width, len(items) * (0.28 if crowded else 1.3)),
        (4.2 if crowded else 2.9) + bool(links),
    )
    with figure(width, height + 0.2 * rails, path) as canvas:
        axes = canvas.subplots()
        _draw_edges(axes, edges, crowded)
        _draw_hyperedges(axes, paths, arcs_top)
        _draw_needs(axes, links)
        colours = ["#aaaaaa"] * len(given) + [COLOURS[1]] * len(steps)
        fills = [
            "white" if item in idle else colour for item, colour in zip(items, colours, strict=True)
        ]
        dots: dict[str, Any] = {"s": 45 if crowded else 130, "zorder": 3, "clip_on": False}
        axes.scatter(range(len(items)), [0] * len(items), c=fills, edgecolors=colours, **dots)
        if skipped := [place[item] for item in selection.skipped]:
            cross = {**dots, "s": 1.6 * dots["s"], "marker": "x", "color": "black"}
            axes.scatter(skipped, [0] * len(skipped), label="skipped in the worst case", **cross)
        gains = ["given"] * len(given) + [
            "only needed" if s.item in idle else f"+{plain(s.gain, 3)}" for s in steps
        ]
        names = [label(item, 28 if crowded else 20) + ("  " if crowded else "\n") for item in items]
        axes.set_xticks(range(len(items)), map(str.__add__, names, gains), rotation=90 * crowded)
        axes.tick_params(length=0, pad=10)
        axes.set(
            yticks=[],
            ylim=(
                -1.05 * _NEEDS_DEPTH if links else 0,
                arcs_top + _RAIL_GAP * (rails + 0.3) * bool(rails),
            ),
            xlim=(-0.5, max(1, len(items)) - 0.5),
            title=certificate(selection),
        )
        axes.spines[:].set_visible(False)
        if links or paths or skipped:
            canvas.legend(loc="outside lower right", ncols=2, markerscale=0.7)


def _arc(first: int, last: int, height: float) -> tuple[Any, Any]:
    return (first + last) / 2 - (last - first) / 2 * np.cos(_TURN), height * np.sin(_TURN)


def _draw_edges(axes: Any, edges: list[tuple[int, int, float]], crowded: bool) -> None:
    heaviest = max((weight for *_, weight in edges), default=1.0)
    longest = max((head - tail for tail, head, _ in edges), default=1)
    for tail, head, weight in edges:
        height, strength = ((head - tail) / longest) ** 0.7, weight / heaviest
        look: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.3 + 0.6 * strength}
        axes.plot(
            *_arc(tail, head, height), linewidth=0.4 + (1.2 if crowded else 2.4) * strength, **look
        )
        axes.plot(
            (tail + head) / 2,
            height,
            marker=">",
            markersize=3 if crowded else 5 + 3 * strength,
            **look,
        )
        if len(edges) <= _MOST_WEIGHTS_SHOWN:
            axes.text(
                (tail + head) / 2,
                height + 0.035,
                plain(weight, 3),
                ha="center",
                va="bottom",
                fontsize=8,
            )


def _draw_hyperedges(axes: Any, paths: list[tuple[list[int], float]], lowest: float) -> None:
    """Each as a rail with a dot over every item, and an arrowhead over its head."""
    shown = sorted(paths, key=lambda path: -path[1])[:_MOST_RAILS]
    name = (
        "a hyperedge"
        if len(shown) == len(paths)
        else f"the {len(shown)} heaviest of {len(paths):,} hyperedges"
    )
    for level, (places, weight) in enumerate(
        sorted(shown, key=lambda path: path[0][-1] - path[0][0])
    ):
        height, strength = lowest + _RAIL_GAP * (level + 0.5), weight / shown[0][1]
        look: dict[str, Any] = {
            "color": COLOURS[2],
            "markersize": 5,
            "linewidth": 0.6 + 1.6 * strength,
        }
        axes.plot(
            places,
            [height] * len(places),
            "o-",
            markevery=slice(-1),
            label=None if level else name,
            **look,
        )
        axes.plot(places[-1], height, marker=">", color=COLOURS[2], markersize=7)
        axes.vlines(places, 0, height, color="#dddddd", linewidth=0.6, zorder=0)
        beside: dict[str, Any] = {
            "xytext": (7, 0),
            "textcoords": "offset points",
            "va": "center",
            "fontsize": 8,
        }
        axes.annotate(plain(weight, 3), (places[-1], height), **beside)


def _draw_needs(axes: Any, links: list[tuple[int, int]]) -> None:
    longest = max((item - need for need, item in links), default=1)
    for number, (need, item) in enumerate(links):
        arc = _arc(need, item, -_NEEDS_DEPTH * ((item - need) / longest) ** 0.7)
        axes.plot(
            *arc,
            "--",
            color=COLOURS[3],
            linewidth=0.9,
            label=None if number else "needed by a later item",
        )
