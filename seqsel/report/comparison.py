"""Models compared on one split, with intervals over users: as a table and as a figure."""

from dataclasses import dataclass
from math import isnan
from pathlib import Path
from typing import Any

import pandas as pd

from seqsel.report import markup
from seqsel.report.headings import OURS, headings, in_usual_order
from seqsel.report.markup import Grid
from seqsel.report.results import Result, interval_text

_MEASURES = {"hit_rate": "HR", "ndcg": "NDCG", "mrr": "MRR"}
_AMOUNTS = [f"{name}{part}" for name in (*_MEASURES, "ndcg_lead") for part in ("", "_margin")]


@dataclass(frozen=True)
class Comparison:
    """Of one run, since a paired difference needs both models' picks."""

    dataset: str
    rows: pd.DataFrame

    def as_text(self) -> str:
        return markup.terminal_page(self._title(), self._grids(), self._remarks())

    def as_markdown(self) -> str:
        return markup.markdown_page(self._title(), self._grids(), self._remarks())

    def as_latex(self) -> str:
        return "\n\n".join(markup.latex_page(self._title(), grid, self._remarks()) for grid in self._grids())

    def as_csv(self) -> str:
        names = [*_AMOUNTS, "catalogue_share", "seconds"]
        grid = [["data_set", "column", "at", *names]]
        for row in self.rows.to_dict("records"):
            grid.append([self.dataset, row["heading"], f"{row['k']:g}", *(_shown(row[name], ".4f") for name in names)])
        return markup.for_csv(grid)

    def draw(self, stem: Path) -> list[Path]:
        """At the largest k: a panel for each measure, and a line for each model."""
        from seqsel.report.style import COLOURS, figure, label

        paths, k = [stem.with_name(f"{stem.name}.{kind}") for kind in ("png", "pdf")], self.rows["k"].max()
        rows = self.rows[self.rows["k"] == k].sort_values("ndcg", kind="stable")
        colours = [COLOURS[0] if heading == OURS else COLOURS[3] for heading in rows["heading"]]
        with figure(9, 1.3 + 0.26 * len(rows), *paths) as canvas:
            panels, places = canvas.subplots(1, len(_MEASURES) + 1, sharey=True), range(len(rows))
            for axes, (name, short) in zip(panels, _MEASURES.items(), strict=False):
                axes.errorbar(rows[name], places, xerr=rows[f"{name}_margin"], fmt="none", ecolor=colours)
                axes.scatter(rows[name], places, 14, colours, zorder=3, clip_on=False)
                axes.set_xlabel(f"{short}@{k:g}")
            panels[-1].barh(places, 100 * rows["catalogue_share"], 0.5, color=colours, zorder=3)
            panels[-1].set(xlabel="catalogue recommended (%)", xlim=(0, 100))
            panels[0].set_yticks(places, [label(heading) for heading in rows["heading"]])
            for axes in panels:
                axes.set_xlim(left=0)
                axes.grid()
            canvas.suptitle(f"{label(self._title(), 90)}, with 95% intervals over users")
        return paths

    def _title(self) -> str:
        terms = self.rows["protocol"].iloc[0]
        protocol = f", protocol {terms.partition(':')[0]}" if ":" in terms else ""
        return f"The next item on {self.dataset}{protocol}" + ", with repeats" * ("repeats kept" in terms)

    def _grids(self) -> list[Grid]:
        grids: list[Grid] = []
        for k, rows in self.rows.groupby("k"):
            header = ["model", *(f"{short}@{k:g}" for short in _MEASURES.values()), "NDCG lead", "catalogue", "fit (s)"]
            grids.append([header, *map(_cells, rows.to_dict("records"))])
        return grids

    def _remarks(self) -> list[str]:
        first, remarks = self.rows.iloc[0], []
        if len(largest := self.rows[(self.rows["k"] == self.rows["k"].max()) & (self.rows["best_other"] != "")]):
            best = largest.sort_values("ndcg", ascending=False, kind="stable").iloc[0]
            rival = headings(pd.Series([best["best_other"]]), pd.Series([best["best_other_z"]]))[0]
            remarks.append(
                f"NDCG lead: the paired difference from the best other model; for {best['heading']}, that is {rival}."
            )
        remarks.append("Catalogue: the share of the training items that some test user is shown.")
        remarks.append("; ".join(filter(None, ["Mean ± 95% interval over users", first["protocol"]])) + ".")
        return remarks + [f"Data: {first['data']}."] * bool(first["data"])


def comparisons(result: Result) -> list[Comparison]:
    """One, unless the rows of several runs were pasted together."""
    runs = in_usual_order(result.rows).groupby(["dataset", "data_hash", "protocol"])
    return [Comparison(str(key[0]), rows) for key, rows in runs]


def _cells(row: dict[Any, Any]) -> list[str]:
    return [
        row["heading"],
        *(interval_text(row[name], row[f"{name}_margin"]) for name in _MEASURES),
        interval_text(row["ndcg_lead"], row["ndcg_lead_margin"], "+"),
        _shown(row["catalogue_share"], ".1%"),
        _shown(row["seconds"], ".2f"),
    ]


def _shown(number: float, form: str) -> str:
    return "" if isnan(number) else format(number, form)
