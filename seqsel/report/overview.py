"""A long sequence in one picture: how its value grows, what adds most, and which places its edges and needs join."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.ticker import MaxNLocator

from seqsel.base.errors import counted, plain
from seqsel.problem.needs import Needs
from seqsel.problem.selection import Selection
from seqsel.report.solution import certificate, needed_by, only_needed
from seqsel.report.style import COLOURS, figure, label

_MOST_NAMED, _MOST_SKIPS_NAMED = 15, 3
_MOST_CELLS = 80  # along a side of the map; smaller ones could not be told apart
_INK = 3000  # square points for all marks of needs together; more would hide the map


def draw_overview(selection: Selection, needs: Needs, path: Path) -> None:
    dependents = needed_by(selection, needs)
    place = {item: at for at, item in enumerate(selection.sequence, 1)}
    edges = [
        (place[t], place[step.item], w)
        for step in selection.steps
        for t, w in step.owes.items()
        if t in place
    ]
    for items, weight in (path for step in selection.steps for path in step.paths):
        # A hyperedge's weight is shared among its earlier items.
        edges += [
            (place[tail], place[items[-1]], weight / (len(items) - 1))
            for tail in items[:-1]
            if tail in place
        ]
    links = [
        (place[need], place[item])
        for need in dependents
        if need in place
        for item in dependents[need]
    ]
    with figure(13 if edges or links else 9, 4.4, path) as canvas:
        panels = canvas.subplots(1, 3 if edges or links else 2)
        _draw_growth(
            panels[0], selection, [place[item] for item in only_needed(selection, dependents)]
        )
        _draw_leaders(panels[1], selection)
        if edges or links:
            _draw_map(panels[2], len(place), edges, links)
        canvas.suptitle(f"{counted(len(place), 'item')}, {certificate(selection)}")


def _draw_growth(axes: Any, selection: Selection, idle: list[int]) -> None:
    so_far = np.r_[0, np.cumsum([step.gain for step in selection.steps])]
    axes.plot(so_far, color=COLOURS[1], zorder=3, label="value so far")
    bound = "upper bound" + " of the worst case" * bool(selection.skipped)
    axes.axhline(selection.upper_bound, color=COLOURS[3], linestyle=":", label=bound)
    if skipped := [selection.sequence.index(item) + 1 for item in selection.skipped]:
        names = ", ".join(label(item, 16) for item in selection.skipped[:_MOST_SKIPS_NAMED])
        names += ", …" * (len(skipped) > _MOST_SKIPS_NAMED)
        axes.plot(
            skipped,
            so_far[skipped],
            "x",
            color="black",
            zorder=4,
            clip_on=False,
            label=f"skipped: {names}",
        )
    if idle:
        axes.plot(
            sorted(idle),
            [0] * len(idle),
            "|",
            color=COLOURS[3],
            ms=12,
            label=f"only needed ({len(idle):,})",
        )
    axes.set(xlabel="place", xlim=(0, len(so_far) - 1), ylim=(0, None), title="How the value grows")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.legend(loc="upper left", bbox_to_anchor=(0, 0.94))


def _draw_leaders(axes: Any, selection: Selection) -> None:
    leaders = sorted(enumerate(selection.steps, 1), key=lambda entry: -entry[1].gain)[:_MOST_NAMED]
    bars = axes.barh(range(len(leaders)), [step.gain for _, step in leaders], color=COLOURS[1])
    axes.bar_label(bars, [plain(step.gain, 3) for _, step in leaders], padding=2, fontsize=8)
    axes.set_yticks(
        range(len(leaders)), [f"{label(step.item, 26)} (#{at:,})" for at, step in leaders]
    )
    axes.set(xlabel="adds", title="The items that add most")
    axes.margins(x=0.15, y=0.01)
    axes.invert_yaxis()


def _draw_map(
    axes: Any, length: int, edges: list[tuple[int, int, float]], links: list[tuple[int, int]]
) -> None:
    if edges:
        earlier, later, weights = np.array(edges).T
        stride = -(-length // _MOST_CELLS)
        borders = np.arange(0, length + stride, stride) + 0.5
        cells = np.histogram2d(earlier, later, [borders, borders], weights=weights)[0]
        # On a linear scale, one heavy cell would leave all others white.
        mesh = axes.pcolormesh(
            borders,
            borders,
            np.ma.masked_equal(cells, 0),
            cmap="Blues",
            norm=PowerNorm(0.5, vmin=0),
            rasterized=True,
        )
        axes.figure.colorbar(mesh, label="weight of active edges")
    if links:
        needed, needing = np.array(links).T
        size = min(12, max(0.3, _INK / len(links)))
        axes.scatter(
            needing, needed, s=size, color="black", linewidths=0, rasterized=True, label="a need"
        )
        axes.legend(loc="lower left", markerscale=(12 / size) ** 0.5)
    axes.set(xlim=(0.5, length + 0.5), ylim=(length + 0.5, 0.5), title="Which places are joined")
    axes.set(xlabel="place of the later item", ylabel="place of the earlier item")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
