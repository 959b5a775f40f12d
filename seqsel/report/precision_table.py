"""Table 1, and the same table for any data set."""

from dataclasses import dataclass
from math import isnan

import pandas as pd

from seqsel.experiments.evaluation import PAPER_DATASET
from seqsel.report.headings import OURS, in_usual_order
from seqsel.report.markup import Grid, for_csv, latex_page, markdown_page, terminal_page
from seqsel.report.results import ResultFile, interval_text, mean_and_margin

# As printed in the paper, for k = 1 to 5.
PAPER_TABLE_1 = {
    "FREQ": (0.28, 0.27, 0.25, 0.25, 0.25),
    "BG": (0.36, 0.34, 0.32, 0.32, 0.31),
    "z = 1": (0.36, 0.34, 0.32, 0.31, 0.31),
    "z = 2": (0.37, 0.36, 0.35, 0.34, 0.33),
    "z = 5": (0.39, 0.37, 0.37, 0.35, 0.35),
    "z = ∞": (0.40, 0.38, 0.37, 0.36, 0.35),
}
_PAPER_SIZE = "3,706 items, 1,000,209 events"
_METRICS = {
    "precision": "Prec",
    "recall": "recall",
    "ndcg": "NDCG",
    "order_agreement": "order",
    "order_by_score": "order by score",
}


@dataclass(frozen=True)
class PrecisionTable:
    """The rows of one data set under one protocol, with each model's `heading`."""

    dataset: str
    rows: pd.DataFrame
    partial: bool

    @property
    def headings(self) -> list[str]:
        return list(self.rows["heading"].unique())

    def missing(self) -> list[str]:
        return [
            heading
            for heading in PAPER_TABLE_1
            if heading not in self.headings and self.dataset == PAPER_DATASET
        ]

    def as_text(self) -> str:
        return terminal_page(
            self._title(), [self._precision_by_model(), self._other_metrics()], self._remarks()
        )

    def as_markdown(self) -> str:
        return markdown_page(
            self._title(), [self._precision(), self._other_metrics()], self._remarks()
        )

    def as_latex(self) -> str:
        return latex_page(self._title(), self._precision(), self._remarks(about_order=False))

    def as_csv(self) -> str:
        grid = [
            [
                "data_set",
                "column",
                "at",
                "mean_precision",
                "margin_95",
                "splits",
                "printed_in_paper",
            ]
        ]
        for heading in self.headings:
            for k, values in self.rows[self.rows["heading"] == heading].groupby("k")["precision"]:
                numbers = [
                    "" if isnan(number) else f"{number:.4f}" for number in mean_and_margin(values)
                ]
                grid.append(
                    [
                        self.dataset,
                        heading,
                        f"{k:g}",
                        *numbers,
                        str(len(values)),
                        self._printed(heading, k),
                    ]
                )
        return for_csv(grid)

    def _title(self) -> str:
        return f"Prec@k on {self.dataset}" + " (partial)" * self.partial

    def _values(self, heading: str, k: float, metric: str = "precision") -> pd.Series:
        return self.rows[(self.rows["heading"] == heading) & (self.rows["k"] == k)].set_index(
            "split"
        )[metric]

    def _printed(self, heading: str, k: object) -> str:
        in_paper = self.dataset == PAPER_DATASET and heading in PAPER_TABLE_1 and k in range(1, 6)
        return f"{PAPER_TABLE_1[heading][range(1, 6).index(k)]:.2f}" if in_paper else ""  # type: ignore[arg-type]

    def _precision(self) -> Grid:
        grid, ks = [["k", *self.headings]], sorted(self.rows["k"].unique())
        grid += [
            [f"{k:g}", *(_interval(self._values(heading, k)) for heading in self.headings)]
            for k in ks
        ]
        printed = [
            [f"{k:g} (paper)", *(self._printed(heading, k) for heading in self.headings)]
            for k in ks
        ]
        return grid + [row for row in printed if any(row[1:])]

    def _precision_by_model(self) -> Grid:
        """A row for each model, which is narrower than the paper's layout."""
        ks = sorted(self.rows["k"].unique())
        grid = [["model", *(f"k = {k:g}" for k in ks)]]
        grid += [
            [heading, *(_interval(self._values(heading, k)) for k in ks)]
            for heading in self.headings
        ]
        printed = [
            [f"{heading} (paper)", *(self._printed(heading, k) for k in ks)]
            for heading in self.headings
        ]
        return grid + [row for row in printed if any(row[1:])]

    def _other_metrics(self) -> Grid:
        k = self.rows["k"].max()
        return [[f"at k = {k:g}", *_METRICS.values()]] + [
            [heading, *(_interval(self._values(heading, k, metric)) for metric in _METRICS)]
            for heading in self.headings
        ]

    def _remarks(self, about_order: bool = True) -> list[str]:
        first, counts = self.rows.iloc[0], self.rows.groupby("heading")["split"].nunique()
        splits = (
            f"{counts.min()}"
            if counts.min() == counts.max()
            else f"{counts.min()} to {counts.max()}"
        )
        method = "One split" if counts.max() == 1 else f"Mean of {splits} splits ± 95% interval"
        remarks = [
            *self._paired_difference(),
            "; ".join(filter(None, [method, first["protocol"]])) + ".",
        ]
        if first["data"]:
            differs = self.dataset == PAPER_DATASET and _PAPER_SIZE not in first["data"]
            remarks.append(
                f"Data: {first['data']}."
                + f" The paper's copy has {_PAPER_SIZE}, with timestamps." * differs
            )
        if self.dataset == PAPER_DATASET and set(self.headings) & set(PAPER_TABLE_1):
            remarks.append("Rows marked (paper) are the paper's printed figures.")
        if about_order:
            remarks.append(
                "Order: of the pairs of picks that were both consumed later, the share in the right order."
            )
        return remarks

    def _paired_difference(self) -> list[str]:
        """Of our model, or else the best coverage model, from the best of the others, split by split."""
        k = self.rows["k"].max()
        means = (
            self.rows[self.rows["k"] == k]
            .groupby("heading")["precision"]
            .mean()
            .sort_values(ascending=False)
        )
        proposed = (
            [OURS]
            if OURS in means
            else [heading for heading in means.index if heading.startswith("z = ")]
        )
        baselines = [heading for heading in means.index if heading not in proposed]
        if not (proposed and baselines):
            return []
        difference = _interval(self._values(proposed[0], k) - self._values(baselines[0], k), "+")
        return [
            f"Paired difference in Prec@{k:g}, {proposed[0]} less the best baseline ({baselines[0]}): {difference}."
        ]


def precision_tables(results: list[ResultFile]) -> list[PrecisionTable]:
    """One for each data set and protocol, the fullest first. A split that two files share counts once."""
    rows = pd.concat(
        [result.rows.assign(partial=result.partial) for result in results], ignore_index=True
    )
    rows = in_usual_order(rows)
    tables = [
        PrecisionTable(
            str(key[0]),
            part.drop_duplicates(["heading", "split", "k"]),
            bool(part["partial"].any()),
        )
        for key, part in rows.groupby(["dataset", "data_hash", "protocol"])
    ]
    return sorted(tables, key=lambda table: -len(table.rows))


def _interval(values: pd.Series, sign: str = "") -> str:
    return interval_text(*mean_and_margin(values), sign)
