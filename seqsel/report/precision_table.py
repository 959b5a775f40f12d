"""Table 1, and the same table for any data set."""

from dataclasses import dataclass

import pandas as pd

from seqsel.experiments.evaluation import PAPER_DATASET
from seqsel.report.headings import OURS, in_usual_order
from seqsel.report.markup import Grid, for_csv, latex_page, markdown_page, terminal_page
from seqsel.report.results import (
    RUN_COLUMNS,
    ResultFile,
    interval_text,
    marked_if_partial,
    mean_and_margin,
    number_text,
)

# As printed in the paper, with a figure for each of _PAPER_KS.
_PAPER_KS = (1, 2, 3, 4, 5)
PAPER_TABLE_1 = {
    "FREQ": (0.28, 0.27, 0.25, 0.25, 0.25),
    "BG": (0.36, 0.34, 0.32, 0.32, 0.31),
    "z = 1": (0.36, 0.34, 0.32, 0.31, 0.31),
    "z = 2": (0.37, 0.36, 0.35, 0.34, 0.33),
    "z = 5": (0.39, 0.37, 0.37, 0.35, 0.35),
    "z = ∞": (0.40, 0.38, 0.37, 0.36, 0.35),
}
_PAPER_SIZE = "3,706 items, 1,000,209 events"
_CSV_HEADER = [
    "data_set",
    "column",
    "at",
    "mean_precision",
    "margin_95",
    "splits",
    "printed_in_paper",
]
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
        """The columns of the paper's table that this one should have, but lacks."""
        if self.dataset != PAPER_DATASET:
            return []
        return [heading for heading in PAPER_TABLE_1 if heading not in self.headings]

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
        grid = [_CSV_HEADER]
        for heading in self.headings:
            for k, values in self.rows[self.rows["heading"] == heading].groupby("k")["precision"]:
                mean, margin = (number_text(number, ".4f") for number in mean_and_margin(values))
                splits = str(len(values))
                in_paper = self._in_paper(heading, k)
                grid.append([self.dataset, heading, f"{k:g}", mean, margin, splits, in_paper])
        return for_csv(grid)

    def _title(self) -> str:
        return marked_if_partial(f"Prec@k on {self.dataset}", self.partial)

    def _values(self, heading: str, k: float, metric: str = "precision") -> pd.Series:
        """Indexed by split."""
        rows = self.rows[(self.rows["heading"] == heading) & (self.rows["k"] == k)]
        return rows.set_index("split")[metric]

    def _in_paper(self, heading: str, k: object) -> str:
        if self.dataset != PAPER_DATASET or heading not in PAPER_TABLE_1 or k not in _PAPER_KS:
            return ""
        return f"{PAPER_TABLE_1[heading][_PAPER_KS.index(k)]:.2f}"

    def _precision(self) -> Grid:
        """A row for each k, as in the paper."""
        ks = sorted(self.rows["k"].unique())
        grid = [["k", *self.headings]]
        grid += [
            [f"{k:g}", *(_interval(self._values(heading, k)) for heading in self.headings)]
            for k in ks
        ]
        printed = [
            [f"{k:g} (paper)", *(self._in_paper(heading, k) for heading in self.headings)]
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
            [f"{heading} (paper)", *(self._in_paper(heading, k) for k in ks)]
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
        remarks = [*self._paired_difference(), self._method()]
        is_paper_dataset = self.dataset == PAPER_DATASET
        if data := self.rows["data"].iloc[0]:
            remark = f"Data: {data}."
            if is_paper_dataset and _PAPER_SIZE not in data:
                remark += f" The paper's copy has {_PAPER_SIZE}, with timestamps."
            remarks.append(remark)
        if is_paper_dataset and set(self.headings) & set(PAPER_TABLE_1):
            remarks.append("Rows marked (paper) are the paper's printed figures.")
        if about_order:
            remarks.append(
                "Order: of the pairs of picks that were both consumed later, "
                "the share in the right order."
            )
        return remarks

    def _method(self) -> str:
        split_counts = self.rows.groupby("heading")["split"].nunique()
        fewest, most = split_counts.min(), split_counts.max()
        splits = f"{most}" if fewest == most else f"{fewest} to {most}"
        method = "One split" if most == 1 else f"Mean of {splits} splits ± 95% interval"
        if protocol := self.rows["protocol"].iloc[0]:
            method += f"; {protocol}"
        return f"{method}."

    def _paired_difference(self) -> list[str]:
        """`tuned`, or else the best coverage model, less the best baseline, split by split."""
        k = self.rows["k"].max()
        means = self.rows[self.rows["k"] == k].groupby("heading")["precision"].mean()
        best_first = list(means.sort_values(ascending=False).index)
        if OURS in best_first:
            proposed = [OURS]
        else:
            proposed = [heading for heading in best_first if heading.startswith("z = ")]
        baselines = [heading for heading in best_first if heading not in proposed]
        if not proposed or not baselines:
            return []
        model, baseline = proposed[0], baselines[0]
        difference = _interval(self._values(model, k) - self._values(baseline, k), "+")
        return [
            f"Paired difference in Prec@{k:g}, {model} less the best baseline ({baseline}): "
            f"{difference}."
        ]


def precision_tables(results: list[ResultFile]) -> list[PrecisionTable]:
    """One for each data set and protocol, the fullest first."""
    if not results:
        return []
    frames = [result.rows.assign(partial=result.partial) for result in results]
    all_rows = in_usual_order(pd.concat(frames, ignore_index=True))
    tables = []
    for (dataset, *_), rows in all_rows.groupby(RUN_COLUMNS):
        # A split that two files share counts once.
        distinct = rows.drop_duplicates(["heading", "split", "k"])
        tables.append(PrecisionTable(str(dataset), distinct, bool(rows["partial"].any())))
    return sorted(tables, key=lambda table: -len(table.rows))


def _interval(values: pd.Series, sign: str = "") -> str:
    return interval_text(*mean_and_margin(values), sign)
