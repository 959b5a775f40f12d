"""What models are called in tables and figures, and the order in which they stand."""

import pandas as pd

OURS = "tuned (ours)"
_HEADINGS = {
    "freq": "FREQ",
    "bigram": "BG",
    "coverage": "",
    "item-knn": "item-kNN",
    "ease": "EASE",
    "latest": "own latest",
    "tuned": OURS,
}


def headings(models: pd.Series, zs: pd.Series) -> list[str]:
    pairs = zip(models, _depths(zs), strict=True)
    return [_HEADINGS.get(model, model) or f"z = {z:g}".replace("inf", "∞") for model, z in pairs]


def in_usual_order(rows: pd.DataFrame) -> pd.DataFrame:
    """With a `heading` for each."""
    place = rows["model"].map({model: place for place, model in enumerate(_HEADINGS)})
    rows = rows.assign(
        heading=headings(rows["model"], rows["z"]), place=place, depth=_depths(rows["z"])
    )
    return rows.sort_values(["place", "depth"], kind="stable")


def _depths(zs: pd.Series) -> pd.Series:
    return pd.to_numeric(zs.str.replace(",", ".").replace("∞", "inf"), errors="coerce")
