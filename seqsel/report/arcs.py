"""A sequence on a line, with its active edges as arcs."""

from pathlib import Path
from typing import Any

import numpy as np

from seqsel.base.errors import plain
from seqsel.problem.selection import Selection
from seqsel.report.solution import certificate
from seqsel.report.style import COLOURS, figure, label

_MOST_ITEMS, _MOST_WEIGHTS_SHOWN = 150, 14


def draw_sequence(selection: Selection, prefix: list[str], path: Path) -> None:
    steps = selection.steps[:_MOST_ITEMS]
    given = [item for item in prefix if any(item in step.owes for step in steps)][-_MOST_ITEMS:]
    items = given + [step.item for step in steps]
    place = {item: at for at, item in enumerate(items)}
    edges = [(place[tail], place[step.item], w) for step in steps for tail, w in step.owes.items() if tail in place]
    heaviest, crowded = max((weight for *_, weight in edges), default=1.0), len(items) > 8
    longest = max((head - tail for tail, head, _ in edges), default=1)
    with figure(max(5.0, len(items) * (0.28 if crowded else 1.3)), 4.2 if crowded else 2.9, path) as canvas:
        axes, turn = canvas.subplots(), np.linspace(0, np.pi, 60)
        for tail, head, weight in edges:
            height, strength = ((head - tail) / longest) ** 0.7, weight / heaviest
            x = (tail + head) / 2 - (head - tail) / 2 * np.cos(turn)
            look: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.3 + 0.6 * strength}
            axes.plot(x, height * np.sin(turn), linewidth=0.4 + (1.2 if crowded else 2.4) * strength, **look)
            axes.plot((tail + head) / 2, height, marker=">", markersize=3 if crowded else 5 + 3 * strength, **look)
            if len(edges) <= _MOST_WEIGHTS_SHOWN:
                axes.text((tail + head) / 2, height + 0.035, plain(weight, 3), ha="center", va="bottom", fontsize=8)
        colours = ["#aaaaaa"] * len(given) + [COLOURS[1]] * len(steps)
        axes.scatter(range(len(items)), [0] * len(items), s=45 if crowded else 130, c=colours, zorder=3, clip_on=False)
        gains = ["given"] * len(given) + [f"+{plain(step.gain, 3)}" for step in steps]
        names = [label(item, 28 if crowded else 20) + ("  " if crowded else "\n") for item in items]
        axes.set_xticks(range(len(items)), map(str.__add__, names, gains), rotation=90 * crowded)
        axes.tick_params(length=0, pad=10)
        shown = f" (first {len(steps)} items)" if len(steps) < len(selection.steps) else ""
        axes.set(
            yticks=[],
            ylim=(0, 1.16),
            xlim=(-0.5, max(1, len(items)) - 0.5),
            title=certificate(selection) + shown,
        )
        axes.spines[:].set_visible(False)
