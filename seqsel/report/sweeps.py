"""Figure 2, and a figure for any other sweep."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, NullLocator

from seqsel.base.cores import blocks
from seqsel.base.notes import note
from seqsel.experiments.synth import BEST_FOUND
from seqsel.report.results import ResultFile, mean_and_margin
from seqsel.report.style import figure, label, line_style

FIGURE_2 = {"fig2a": "(a)", "fig2b": "(b)"}
_AXES = {
    "out_degree": "out-degree",
    "n": "items n",
    "k": "sequence length k",
    "may_skip": "picks that may be skipped",
}
_OTHER_SETTINGS = ("graph", "utility", "edge_weights", "loop_weights", "generator")
_PANELS_PER_FIGURE, _MOST_FIGURES = 3, 12


def is_figure_2_panel(result: ResultFile) -> bool:
    return (
        result.name in FIGURE_2
        and _swept(result.rows) == ["out_degree"]
        and not any(result.rows["may_skip"])
    )


def draw_figure_2(panels: list[ResultFile], stem: Path) -> list[Path]:
    rows = pd.concat([panel.rows for panel in panels])
    solvers, paths = _solvers(rows), _both_formats(stem)
    with figure(0.6 + 3.3 * len(panels), 3.1, *paths) as canvas:
        for axes, panel in zip(
            canvas.subplots(1, len(panels), sharey=True, squeeze=False)[0], panels, strict=True
        ):
            _draw_ratio(axes, panel.rows, "out_degree", solvers, _ratio_label(rows))
            axes.set_title(
                f"{FIGURE_2[panel.name]} {_caption(panel.rows, 'out_degree')}"
                + " (partial)" * panel.partial
            )
            axes.label_outer()
        _add_legend(canvas, solvers)
    return paths


def draw_sweep(result: ResultFile, stem: Path) -> list[Path]:
    """Quality above and time below, against the setting with the most values; a column for each other."""
    rows = result.rows.assign(may_skip=pd.to_numeric(result.rows["may_skip"], errors="coerce"))
    swept, solvers = _swept(rows), _solvers(rows)
    numeric = [name for name in swept if name in _AXES]
    x = (
        max(numeric, key=lambda name: (rows[name].nunique(), name == "n"))
        if numeric
        else [*swept, "utility"][0]
    )
    # A setting that x decides, as n decides k in theorem1.yaml, needs no panels of its own.
    others = [name for name in swept if name != x and rows.groupby(x)[name].nunique().max() > 1]
    panels = (
        [part for _, part in rows.groupby(others, sort=False, dropna=False)] if others else [rows]
    )
    if len(panels) > (most := _PANELS_PER_FIGURE * _MOST_FIGURES):
        note(f"{result.name}: drawing the first {most} of {len(panels)} panels")
    written, timed = [], bool((rows["seconds"] > 0).any())
    for number, page in enumerate(blocks(min(len(panels), most), _PANELS_PER_FIGURE), 1):
        paths = _both_formats(stem if number == 1 else stem.with_name(f"{stem.name}.{number}"))
        with figure(max(5.2, 0.6 + 3.5 * len(panels[page])), 3.4 + 2.2 * timed, *paths) as canvas:
            grid = canvas.subplots(
                1 + timed, len(panels[page]), sharex="col", sharey="row", squeeze=False
            )
            for column, panel in zip(grid.T, panels[page], strict=True):
                _draw_ratio(column[0], panel, x, solvers, _ratio_label(rows))
                column[0].set_title(_caption(panel, x, others))
                if timed:
                    _draw_time(column[1], panel, x, solvers)
                for axes in column:
                    axes.label_outer()
            canvas.suptitle(label(result.name, 60) + " (partial)" * result.partial)
            _add_legend(canvas, solvers)
        written += paths
    return written


def _both_formats(stem: Path) -> list[Path]:
    return [stem.with_name(f"{stem.name}.{kind}") for kind in ("png", "pdf")]


def _swept(rows: pd.DataFrame) -> list[str]:
    from_files = (rows["graph"] != "").any()  # a file's n is no setting
    return [
        name
        for name in (*_AXES, *_OTHER_SETTINGS)
        if rows[name].nunique() > 1 and not (from_files and name == "n")
    ]


def _solvers(rows: pd.DataFrame) -> list[str]:
    return list(rows["solver"].unique())


def _caption(rows: pd.DataFrame, x: str, also: list[str] | None = None) -> str:
    parts = []
    for name in dict.fromkeys(
        ["utility", "graph", "n", "k", "out_degree", "may_skip", *(also or [])]
    ):
        value = rows[name].iloc[0]
        if name != x and rows[name].nunique() == 1 and value != "":
            text = f"{value:,.0f}" if name in _AXES else label(value, 25)
            parts.append(
                text if name in ("utility", "graph") else f"{name.replace('_', '-')} = {text}"
            )
    lines = parts[:1]
    for part in parts[1:]:
        lines[-1:] = [f"{lines[-1]}, {part}"] if len(lines[-1] + part) < 40 else [lines[-1], part]
    return "\n".join(lines)


def _draw_ratio(axes: Axes, rows: pd.DataFrame, x: str, solvers: list[str], meaning: str) -> None:
    _draw_means(axes, rows, x, "ratio", solvers)
    axes.set(ylim=(0, 1.03), ylabel=meaning)


def _ratio_label(rows: pd.DataFrame) -> str:
    value = (
        "worst-case value"
        if pd.to_numeric(rows["may_skip"], errors="coerce").max() > 0
        else "value"
    )
    return f"{value} / {'best found' if (rows['optimum_is'] == BEST_FOUND).any() else 'optimum'}"


def _draw_time(axes: Axes, rows: pd.DataFrame, x: str, solvers: list[str]) -> None:
    _draw_means(axes, rows, x, "seconds", solvers)
    axes.set(yscale="log", ylabel="seconds")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _draw_means(axes: Axes, rows: pd.DataFrame, x: str, y: str, solvers: list[str]) -> None:
    """A line for each solver with its 95% band, or dots with bars where x is no number."""
    values = sorted(rows[x].dropna().unique()) if x in _AXES else list(rows[x].unique())
    for number, solver in enumerate(solvers):
        groups = dict(list(rows[rows["solver"] == solver].groupby(x)[y]))
        present = [value for value in values if value in groups]
        if not present:
            continue
        (mean, margin), style = (
            np.array([mean_and_margin(groups[value]) for value in present]).T,
            line_style(number),
        )
        if x in _AXES:
            axes.plot(present, mean, **style)
            low = mean - margin if y == "ratio" else np.maximum(mean - margin, mean / 10)
            axes.fill_between(
                present, low, mean + margin, color=style["color"], alpha=0.18, linewidth=0
            )
        else:
            places = [
                values.index(value) + 0.6 * ((number + 0.5) / len(solvers) - 0.5)
                for value in present
            ]
            style["linestyle"] = "none"
            axes.errorbar(places, mean, np.nan_to_num(margin), **style)
    if x not in _AXES:
        turned = {"rotation": 30, "ha": "right"} if len(values) > 2 else {}
        axes.set_xticks(range(len(values)), [label(value, 30) for value in values], **turned)  # type: ignore[arg-type]
    elif values and values[0] > 0 and values[-1] > 15 * values[0]:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        ticks = values[:: 1 + len(values) // 9]
        axes.set_xticks(ticks, [f"{value:,.0f}" for value in ticks])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel(_AXES.get(x, x.replace("_", " ")))
    axes.grid(axis="y")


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
