"""Ids are text. This turns columns of them into numbers."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.errors import RowError

_BLOCK = 1 << 16  # rows that stay in the processor's cache


class DictionaryColumn(NamedTuple):
    """Row r holds `labels[codes[r]]`. Labels are in order of first appearance."""

    codes: Ints
    labels: list[str]

    def where(self, rows: Any) -> "DictionaryColumn":
        """Only these rows, a mask or their numbers, and only the labels that they use."""
        (codes,), used = number_by_appearance([self.codes[rows]], len(self.labels))
        return DictionaryColumn(codes, [self.labels[code] for code in used.tolist()])

    def texts(self) -> list[str]:
        return [self.labels[code] for code in self.codes.tolist()]


def number_by_appearance(
    parts: Sequence[Ints], span: int, lowest: int = 0
) -> tuple[list[Ints], Ints]:
    """Dictionary encoding by direct addressing, of integers in `range(lowest, lowest + span)`.

    Gives the codes of each part, and the distinct integers of all in order of first appearance.
    """
    code_of = np.full(span, -1, np.int32)
    distinct: list[Ints] = [np.zeros(0, np.int64)]
    count = 0
    all_codes: list[Ints] = [np.empty(len(part), np.int32) for part in parts]
    for part, part_codes in zip(parts, all_codes, strict=True):
        for first in range(0, len(part), _BLOCK):
            slots = part[first : first + _BLOCK].astype(np.int64, copy=False) - lowest
            codes = part_codes[first : first + _BLOCK]
            codes[:] = code_of[slots]
            unseen = np.flatnonzero(codes < 0)
            if len(unseen):
                new = _first_appearances(slots[unseen], scratch=code_of)
                code_of[new] = np.arange(count, count + len(new))
                codes[unseen] = code_of[slots[unseen]]
                distinct.append(new + lowest)
                count += len(new)
    return all_codes, np.concatenate(distinct)


def _first_appearances(slots: Ints, scratch: Ints) -> Ints:
    """The distinct slots, in order. Those slots of `scratch` are overwritten."""
    places = np.arange(len(slots), dtype=scratch.dtype)
    scratch[slots] = len(slots)
    np.minimum.at(scratch, slots, places)
    return slots[scratch[slots] == places]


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
