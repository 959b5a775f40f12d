"""Figure 2, and a figure for any other sweep."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, NullLocator

from seqsel.base.cores import blocks
from seqsel.base.notes import note
from seqsel.experiments.synth import BEST_FOUND
from seqsel.report.results import ResultFile, marked_if_partial, mean_and_margin
from seqsel.report.style import figure, label, line_style, png_and_pdf

FIGURE_2 = {"fig2a": "a", "fig2b": "b"}  # each panel's letter, by the name of its run
_NUMERIC_SETTINGS = {
    "out_degree": "out-degree",
    "n": "items n",
    "k": "sequence length k",
    "may_skip": "picks that may be skipped",
}
_OTHER_SETTINGS = ("graph", "utility", "edge_weights", "loop_weights", "generator")
_CAPTION_SETTINGS = ("utility", "graph", "n", "k", "out_degree", "may_skip")
_CAPTION_WIDTH = 40  # characters
_PANELS_PER_FIGURE = 3
_MOST_PANELS = 12 * _PANELS_PER_FIGURE
_LOG_SCALE_RATIO = 15  # of the largest x to the smallest, above which the axis is logarithmic
_MOST_TICKS = 9


def is_figure_2_panel(result: ResultFile) -> bool:
    return (
        result.name in FIGURE_2
        and _swept(result.rows) == ["out_degree"]
        and not any(result.rows["may_skip"])
    )


def draw_figure_2(panels: list[ResultFile], stem: Path) -> list[Path]:
    rows = pd.concat([panel.rows for panel in panels])
    solvers = _solvers(rows)
    paths = png_and_pdf(stem)
    with figure(0.6 + 3.3 * len(panels), 3.1, *paths) as canvas:
        (all_axes,) = canvas.subplots(1, len(panels), sharey=True, squeeze=False)
        for axes, panel in zip(all_axes, panels, strict=True):
            _draw_ratio(axes, panel.rows, "out_degree", solvers, _ratio_label(rows))
            title = f"({FIGURE_2[panel.name]}) {_caption(panel.rows, 'out_degree')}"
            axes.set_title(marked_if_partial(title, panel.partial))
            axes.label_outer()
        _add_legend(canvas, solvers)
    return paths


def draw_sweep(result: ResultFile, stem: Path) -> list[Path]:
    """Quality above and time below, against one setting, with a facet for each mix of the rest."""
    rows = result.rows.assign(may_skip=pd.to_numeric(result.rows["may_skip"], errors="coerce"))
    solvers = _solvers(rows)
    x = _x_setting(rows)
    # A setting that x decides, as n decides k in theorem1.yaml, needs no facets of its own.
    facets = [
        name for name in _swept(rows) if name != x and rows.groupby(x)[name].nunique().max() > 1
    ]
    panels = [rows]
    if facets:
        panels = [part for _, part in rows.groupby(facets, sort=False, dropna=False)]
    if len(panels) > _MOST_PANELS:
        note(f"{result.name}: drawing the first {_MOST_PANELS} of {len(panels)} panels")
        del panels[_MOST_PANELS:]
    is_timed = bool((rows["seconds"] > 0).any())
    row_count = 2 if is_timed else 1
    height = 3.4 + 2.2 * (row_count - 1)
    written = []
    for number, page in enumerate(blocks(len(panels), _PANELS_PER_FIGURE), 1):
        shown = panels[page]
        paths = png_and_pdf(stem if number == 1 else stem.with_name(f"{stem.name}.{number}"))
        with figure(max(5.2, 0.6 + 3.5 * len(shown)), height, *paths) as canvas:
            grid = canvas.subplots(row_count, len(shown), sharex="col", sharey="row", squeeze=False)
            for column, panel in zip(grid.T, shown, strict=True):
                _draw_ratio(column[0], panel, x, solvers, _ratio_label(rows))
                column[0].set_title(_caption(panel, x, facets))
                if is_timed:
                    _draw_time(column[1], panel, x, solvers)
                for axes in column:
                    axes.label_outer()
            canvas.suptitle(marked_if_partial(label(result.name, 60), result.partial))
            _add_legend(canvas, solvers)
        written += paths
    return written


def _x_setting(rows: pd.DataFrame) -> str:
    """The numeric setting with the most values, n on a tie; or else any that varies."""
    swept = _swept(rows)
    if numeric := [name for name in swept if name in _NUMERIC_SETTINGS]:
        return max(numeric, key=lambda name: (rows[name].nunique(), name == "n"))
    return swept[0] if swept else "utility"


def _swept(rows: pd.DataFrame) -> list[str]:
    """The settings that take more than one value."""
    from_files = (rows["graph"] != "").any()  # a file's n is no setting
    return [
        name
        for name in (*_NUMERIC_SETTINGS, *_OTHER_SETTINGS)
        if rows[name].nunique() > 1 and not (from_files and name == "n")
    ]


def _solvers(rows: pd.DataFrame) -> list[str]:
    return list(rows["solver"].unique())


def _caption(rows: pd.DataFrame, x: str, facets: Sequence[str] = ()) -> str:
    """The settings that are fixed within a panel."""
    lines: list[str] = []
    for name in dict.fromkeys([*_CAPTION_SETTINGS, *facets]):
        value = rows[name].iloc[0]
        if name == x or rows[name].nunique() != 1 or value == "":
            continue
        text = f"{value:,.0f}" if name in _NUMERIC_SETTINGS else label(value, 25)
        if name not in ("utility", "graph"):
            text = f"{name.replace('_', '-')} = {text}"
        if lines and len(lines[-1] + text) < _CAPTION_WIDTH:
            lines[-1] += f", {text}"
        else:
            lines.append(text)
    return "\n".join(lines)


def _draw_ratio(axes: Axes, rows: pd.DataFrame, x: str, solvers: list[str], y_label: str) -> None:
    _draw_means(axes, rows, x, "ratio", solvers)
    axes.set(ylim=(0, 1.03), ylabel=y_label)


def _ratio_label(rows: pd.DataFrame) -> str:
    has_skips = pd.to_numeric(rows["may_skip"], errors="coerce").max() > 0
    numerator = "worst-case value" if has_skips else "value"
    denominator = "best found" if (rows["optimum_is"] == BEST_FOUND).any() else "optimum"
    return f"{numerator} / {denominator}"


def _draw_time(axes: Axes, rows: pd.DataFrame, x: str, solvers: list[str]) -> None:
    _draw_means(axes, rows, x, "seconds", solvers)
    axes.set(yscale="log", ylabel="seconds")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _draw_means(axes: Axes, rows: pd.DataFrame, x: str, y: str, solvers: list[str]) -> None:
    """A line for each solver with its 95% band, or dots with bars where x is no number."""
    is_numeric = x in _NUMERIC_SETTINGS
    values = sorted(rows[x].dropna().unique()) if is_numeric else list(rows[x].unique())
    for number, solver in enumerate(solvers):
        groups = dict(list(rows[rows["solver"] == solver].groupby(x)[y]))
        present = [value for value in values if value in groups]
        if not present:
            continue
        mean, margin = np.array([mean_and_margin(groups[value]) for value in present]).T
        style = line_style(number)
        if is_numeric:
            axes.plot(present, mean, **style)
            low = mean - margin
            if y == "seconds":  # a logarithmic axis cannot reach 0
                low = np.maximum(low, mean / 10)
            axes.fill_between(
                present, low, mean + margin, color=style["color"], alpha=0.18, linewidth=0
            )
        else:
            dodge = 0.6 * ((number + 0.5) / len(solvers) - 0.5)  # the solvers stand side by side
            positions = [values.index(value) + dodge for value in present]
            style["linestyle"] = "none"
            axes.errorbar(positions, mean, np.nan_to_num(margin), **style)
    if is_numeric:
        _set_numeric_ticks(axes, values)
    else:
        _set_category_ticks(axes, values)
    axes.set_xlabel(_NUMERIC_SETTINGS.get(x, x.replace("_", " ")))
    axes.grid(axis="y")


def _set_numeric_ticks(axes: Axes, values: list[float]) -> None:
    """`values` are sorted."""
    if values and values[0] > 0 and values[-1] > _LOG_SCALE_RATIO * values[0]:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        step = 1 + len(values) // _MOST_TICKS
        ticks = values[::step]
        axes.set_xticks(ticks, [f"{value:,.0f}" for value in ticks])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _set_category_ticks(axes: Axes, values: list[object]) -> None:
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if len(values) > 2 else {}
    axes.set_xticks(range(len(values)), [label(value, 30) for value in values], **slant)


def _add_legend(canvas: Figure, solvers: list[str]) -> None:
    handles = [Line2D([], [], **line_style(number)) for number in range(len(solvers))]
    columns = min(len(solvers), int(canvas.get_figwidth() / 1.3))
    canvas.legend(
        handles,
        [label(solver, 22) for solver in solvers],
        loc="outside lower center",
        ncols=columns,
        handlelength=3,
    )
