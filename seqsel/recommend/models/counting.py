"""How often one item comes near another, counted a row at a time so that memory stays sparse."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.cores import in_threads
from seqsel.base.csr import CSR, csr_from_entries, offsets
from seqsel.base.jit import helper, kernel, plain_int
from seqsel.base.notes import progress
from seqsel.base.primitives import nth_largest
from seqsel.recommend.log import Histories

_PAIRS_PER_BLOCK = 20_000_000  # short enough for Ctrl-C, and for threads to share the blocks evenly
_WORK_PER_ENTRY = 20  # ranking and sorting a kept entry, in pairs counted
_WALK_COST = 4  # a scattered visit to an item, in steps of a pass over all items
_REMEMBERED = 4  # tuning goes back only to the settings next to its best


class Occurrences(NamedTuple):
    """For each item, where it stands among the events, and how many of its user's events surround it."""

    events: Ints
    start: Ints
    place: Ints
    before: Ints
    after: Ints


class _Rule(NamedTuple):
    """What a pair counts, and which sums are kept; see `PairCounter.pairs`."""

    forward: Floats
    backward: Floats
    scale: Floats
    cap: int
    least: float


class PairCounter:
    def __init__(self, sequences: Histories, item_count: int) -> None:
        self.sequences, self.item_count = sequences, item_count
        places = np.arange(len(sequences.events), dtype=np.int32)
        by_item = csr_from_entries(sequences.events, places, np.zeros(len(places)), item_count)
        before = (places - sequences.start[:-1].astype(np.int32).repeat(sequences.lengths()))[
            by_item.item
        ]
        after = (sequences.start[1:].astype(np.int32).repeat(sequences.lengths()) - places - 1)[
            by_item.item
        ]
        self.occurrences = Occurrences(
            events=sequences.events.astype(np.uint32),
            start=by_item.start,
            place=by_item.item,
            before=before,
            after=after,
        )
        self.counts = by_item.lengths()
        self.longest = int(sequences.lengths().max(initial=1))
        self._remembered: dict[Hashable, Any] = {}

    def remembered(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        """Models that differ only in cheap settings share their counts. The last few are kept."""
        value = self._remembered.pop(key) if key in self._remembered else compute()
        self._remembered = {**dict(list(self._remembered.items())[1 - _REMEMBERED :]), key: value}
        return value

    def pairs(
        self,
        forward: Floats,
        backward: Floats,
        cap: int,
        least: float = 0.0,
        scale: Floats | None = None,
    ) -> CSR:
        """Row i sums, for each j, `forward[d - 1]` if j is d places after i and `backward[d - 1]` if before.

        Sums are multiplied by `scale[j]`. Those under `least` or not positive are dropped, and only the
        `cap` largest stay. Rows are sorted by item.
        """
        window, size = len(forward) + len(backward), self.item_count
        most = np.minimum(self.counts * window, min(cap, size))
        work = offsets(self.counts * window + _WORK_PER_ENTRY * most)
        cuts = np.unique(
            np.r_[work[:-1].searchsorted(np.arange(0, work[-1] + 1, _PAIRS_PER_BLOCK)), size]
        )
        rule = _Rule(
            forward=forward.astype(np.float32),
            backward=backward.astype(np.float32),
            scale=np.ones(size, np.float32) if scale is None else scale.astype(np.float32),
            cap=int(cap),
            least=float(least),
        )

        def count_block(block: tuple[int, int]) -> CSR:
            first, last = block
            room = int(most[first:last].sum()) + 1
            rows = CSR(
                np.zeros(last - first + 1, np.int64),
                np.empty(room, np.int32),
                np.empty(room, np.float32),
            )
            scratch = _Scratch(
                sums=np.zeros(size, np.float32),
                items=np.empty(size + 1, np.uint32),
                values=np.empty(size + 1),
                ranked=np.empty(size + 1),
            )
            _count_rows(self.occurrences, first, rule, rows, scratch)
            rows = CSR(rows.start, rows.item[: rows.start[-1]], rows.weight[: rows.start[-1]])
            by_item = np.argsort(rows.row_indices() * np.int64(size) + rows.item, kind="stable")
            bar.update(1)
            return CSR(rows.start, rows.item[by_item], rows.weight[by_item])

        with progress("counting pairs", len(cuts) - 1, "block") as bar:
            parts = in_threads(count_block, zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True))
        return CSR(
            offsets(np.concatenate([part.lengths() for part in parts])),
            np.concatenate([part.item for part in parts]),
            np.concatenate([part.weight for part in parts]),
        )


class _Scratch(NamedTuple):
    sums: Floats  # by item, zero between rows
    items: Ints  # the row's items, and their sums
    values: Floats
    ranked: Floats


@kernel
def _count_rows(seen: Occurrences, first: int, rule: _Rule, rows: CSR, scratch: _Scratch) -> None:
    forward, backward, scale, cap, least = rule
    items, values, written = scratch.items, scratch.values, 0
    for row in range(len(rows.start) - 1):
        kept = 0
        for place in range(_add_up(seen, first + row, forward, backward, scratch)):
            value = values[place] * scale[items[place]]
            items[kept], values[kept], scratch.ranked[kept] = items[place], value, value
            kept += (value > 0) & (value >= least)
        threshold, ties = 0.0, 0
        if kept > cap:
            threshold = nth_largest(scratch.ranked, kept, cap)
            for place in range(cap):
                ties += scratch.ranked[place] == threshold
        for place in range(kept):
            if values[place] > threshold or (values[place] == threshold and ties > 0):
                ties -= values[place] == threshold
                rows.item[written], rows.weight[written] = items[place], values[place]
                written += 1
        rows.start[row + 1] = written


@helper
def _add_up(
    seen: Occurrences, item: int, forward: Floats, backward: Floats, scratch: _Scratch
) -> int:
    """List the row's items and sums in `scratch`, and return how many there are."""
    sums, first, last, count = scratch.sums, seen.start[item], seen.start[item + 1], plain_int(0)
    for occurrence in range(first, last):
        following = seen.events[seen.place[occurrence] + 1 :]
        for distance in range(min(len(forward), seen.after[occurrence])):
            sums[following[distance]] += forward[distance]
        reach = min(len(backward), seen.before[occurrence])
        preceding, weights = seen.events[seen.place[occurrence] - reach :], backward[:reach][::-1]
        for step in range(reach):
            sums[preceding[step]] += weights[step]
    if (last - first) * (len(forward) + len(backward)) * _WALK_COST > len(sums):
        for other in range(len(sums)):
            count = _collect(scratch, np.uint32(other), count)
        return count
    # Too few pairs to be worth a pass over all items, so walk them again.
    for occurrence in range(first, last):
        place = seen.place[occurrence]
        earliest = place - min(len(backward), seen.before[occurrence])
        for other in seen.events[earliest : place + 1 + min(len(forward), seen.after[occurrence])]:
            count = _collect(scratch, other, count)
    return count


@helper
def _collect(scratch: _Scratch, item: np.uint32, count: int) -> int:
    value, scratch.sums[item] = scratch.sums[item], 0
    scratch.items[count], scratch.values[count] = item, value
    return count + (value > 0)
