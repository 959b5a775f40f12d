"""From what a user calls an item to its number: an id, a whole title, or a part of one."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from seqsel.base.errors import InputError, counted, listed, nearest, quoted
from seqsel.base.notes import note, warn
from seqsel.recommend.models.ranker import NO_ITEM

_MOST_LISTED = 8


@dataclass(frozen=True, eq=False, repr=False)
class ItemNames:
    ids: list[str]
    titles: dict[str, str]

    def exact(self, label: str) -> int:
        """An id, or else a whole title that only one item has. For files, where nobody checks each match."""
        if label in self._number:
            return self._number[label]
        namesakes = self._titled.get(_folded(label), [])
        return namesakes[0] if len(namesakes) == 1 else NO_ITEM

    def typed(self, label: str) -> int:
        """As `exact`, or else a part of just one title. Several matches are an error."""
        if (item := self.exact(label)) != NO_ITEM:
            return item
        part = _folded(label)
        if namesakes := self._titled.get(part):
            ids = listed([self.ids[item] for item in namesakes])
            raise InputError(
                f"several items have the title {quoted(label)}; give one of the ids {ids}"
            )
        # Where ids are numbers, 13 is an id that the model lacks, and not Apollo 13.
        if not part or (part.isdecimal() and self._has_numbered_ids):
            return NO_ITEM
        matches = sorted(
            item for title, items in self._titled.items() if part in title for item in items
        )
        if len(matches) > 1:
            shown = ", ".join(map(self._described, matches[:_MOST_LISTED])) + ", ..." * (
                len(matches) > _MOST_LISTED
            )
            raise InputError(
                f"{quoted(label)} is part of {counted(len(matches), 'title')}: {shown}; give more of one, or its id"
            )
        for item in matches:
            title = _folded(self.titles[self.ids[item]])
            is_words = any(map(str.isalpha, part)) and re.search(
                rf"(?<!\w){re.escape(part)}(?!\w)", title
            )
            (note if is_words else warn)(f"took {quoted(label)} for {self._described(item)}")
        return matches[0] if matches else NO_ITEM

    def hint(self, label: str) -> str:
        """For the end of a message about an unknown item."""
        close = nearest(label, self.titles.values()) or nearest(label, self.ids)
        return f"; nearest: {listed(close)}" if close else ""

    @cached_property
    def id_array(self) -> Any:
        return np.array(self.ids, object)

    def _described(self, item: int) -> str:
        return f"{quoted(self.titles[self.ids[item]])} (id {quoted(self.ids[item])})"

    @cached_property
    def _number(self) -> dict[str, int]:
        return {label: item for item, label in enumerate(self.ids)}

    @cached_property
    def _titled(self) -> dict[str, list[int]]:
        titled: dict[str, list[int]] = {}
        for item, label in enumerate(self.ids):
            if label in self.titles:
                titled.setdefault(_folded(self.titles[label]), []).append(item)
        return titled

    @cached_property
    def _has_numbered_ids(self) -> bool:
        return any(map(str.isdecimal, self.ids))


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())
