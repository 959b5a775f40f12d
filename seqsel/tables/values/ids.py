"""Ids are text. This turns columns of them into numbers."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.errors import RowError


class DictionaryColumn(NamedTuple):
    """A column of ids: row r holds `labels[codes[r]]`. Labels are in order of first appearance."""

    codes: Ints
    labels: list[str]

    def where(self, rows: Any) -> "DictionaryColumn":
        """Only these rows, a mask or their numbers, and only the labels that they use."""
        import pandas as pd

        codes, used = pd.factorize(self.codes[rows])
        return DictionaryColumn(
            codes.astype(np.int32), [self.labels[code] for code in used.tolist()]
        )

    def texts(self) -> list[str]:
        return [self.labels[code] for code in self.codes.tolist()]


def label_of(value: object) -> str:
    """pandas makes floats of whole numbers in a column with a gap, so 7.0 is the id "7"."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def labels_of(values: Iterable[object] | str | None) -> list[str]:
    """A lone string or number is one id."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return [label_of(value) for value in values]
    return [] if values is None else [label_of(values)]


def relabel(codes: Ints, labels: list[str], role: str) -> DictionaryColumn:
    """Merge labels that are the same text, and refuse the empty one."""
    distinct = dict.fromkeys(labels)
    if "" in distinct:
        raise RowError([int((codes == labels.index("")).argmax())], f"the {role} is empty")
    if len(distinct) < len(labels):
        number = {label: code for code, label in enumerate(distinct)}
        codes, labels = np.array([number[label] for label in labels])[codes], list(distinct)
    return DictionaryColumn(codes.astype(np.int32, copy=False), labels)


def row_keys(codes: Ints) -> Any:
    """For each row of codes, one sortable value that only equal rows share."""
    codes = np.ascontiguousarray(codes)
    return codes.view(f"V{codes.shape[1] * codes.itemsize}").ravel()
