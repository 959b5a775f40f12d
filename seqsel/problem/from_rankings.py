"""From rankings, as Python callers give them, to a graph."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from seqsel.base.arrays import Floats
from seqsel.base.errors import InputError, RowError, counted, quoted
from seqsel.problem.digraph import Digraph
from seqsel.problem.given import is_frame, is_missing, numbered_ids
from seqsel.tables.rankings.pair_counts import (
    Rankings,
    check_counts,
    pair_counts,
    ranked_twice,
    repeated_entries,
)
from seqsel.tables.values.ids import label_of

_TIES = (Set, list, tuple, np.ndarray)
_PLAIN_IDS = {str, int}


def digraph_from_rankings(given: Iterable[Any], counts: Iterable[float] | None) -> Digraph:
    """An error's rows are the rankings."""
    if is_frame(given):
        raise InputError(f"for a {type(given).__name__}, use from_dataframe(layout='rankings')")
    if not isinstance(given, Iterable) or isinstance(given, str | bytes | Mapping):
        hint = "; pass its values, or its keys and counts" if isinstance(given, Mapping) else ""
        raise InputError(f"expected a list of rankings, not {type(given).__name__}{hint}")
    ids: list[Any] = []
    levels: list[int] = []
    lengths = []
    for row, ranking in enumerate(given):
        own_ids, own_levels = _flattened(ranking, row)
        ids += own_ids
        levels += own_levels
        lengths.append(len(own_ids))
    number: dict[str, int] = {}
    items = numbered_ids(ids, number)
    rankings = Rankings(
        labels=list(number),
        ranking=np.arange(len(lengths)).repeat(np.array(lengths, np.int64)),
        item=items,
        level=np.array(levels, np.int64),
        counts=_checked_counts(counts, len(lengths)),
    )
    if twice := repeated_entries(rankings):
        raise RowError([rankings.ranking[twice[0]]], ranked_twice(rankings, twice[0]))
    return Digraph(rankings.labels, *pair_counts(rankings))


def _flattened(ranking: Any, row: int) -> tuple[list[Any], Iterable[int]]:
    """Its ids, and the level of each."""
    if not isinstance(ranking, Iterable) or isinstance(ranking, str | bytes | Mapping | Set):
        raise RowError([row], f"expected a list of items, the best first, not {quoted(ranking)}")
    places = ranking.tolist() if isinstance(ranking, np.ndarray) else list(ranking)
    if set(map(type, places)) <= _PLAIN_IDS and "" not in places:  # the checks below are slow
        return places, range(len(places))
    ids: list[Any] = []
    levels = []
    for level, place in enumerate(places):
        tied = list(place) if isinstance(place, _TIES) else [place]
        if any(isinstance(one, _TIES) for one in tied):
            raise RowError([row], f"a tie holds only items, not {quoted(place)}")
        if any(map(is_missing, tied)):
            raise RowError([row], "an id is missing")
        # A set's order differs from run to run, and the items' numbers break ties between orders.
        ids += sorted(tied, key=label_of) if isinstance(place, Set) else tied
        levels += [level] * len(tied)
    return ids, levels


def _checked_counts(counts: Iterable[float] | None, ranking_count: int) -> Floats:
    if counts is None:
        return np.ones(ranking_count)
    fault = InputError(f"counts must be a list of numbers, one a ranking, not {quoted(counts)}")
    if isinstance(counts, str | bytes | Mapping | Set):
        raise fault
    try:
        numbers = np.array([float(count) for count in counts])
    except (TypeError, ValueError, OverflowError):
        raise fault from None
    if len(numbers) != ranking_count:
        raise InputError(
            f"{counted(len(numbers), 'count')} for {counted(ranking_count, 'ranking')}"
        )
    check_counts(numbers)
    return numbers
