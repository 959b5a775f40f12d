"""Hard prerequisites as the user states them: an item may come only after all that it needs."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from seqsel.base.arrays import Flags, Ints
from seqsel.base.csr import CSR, offsets, topological_order
from seqsel.base.errors import InputError, listed, nearest, quoted
from seqsel.base.notes import warn
from seqsel.problem.digraph import Digraph
from seqsel.tables.ids import label_of

Needs = Mapping[str, list[str]]

_PUNCTUATION = re.compile(r"[\s_*'’-]+|(?<!\d)[.,]")
_MISSPELT = 0.85  # difflib's likeness: one slip in a word of seven letters
_MOST_COMPARED = 10_000  # pairs of ids; about 50 ms of difflib
_SHOWN_ENDS = 6  # of a long chain, at each end


def labelled_needs(needs: Mapping[Any, Any] | None) -> Needs:
    """With ids as text. A lone id is one need."""
    if needs is not None and not isinstance(needs, Mapping):
        raise InputError(
            f"needs must map each item to the items that it needs, not be a {type(needs).__name__}"
        )
    labelled: dict[str, list[str]] = {}
    for item, needed in (needs or {}).items():
        if not isinstance(needed, list):
            needed = (
                [needed] if isinstance(needed, str) or not isinstance(needed, Iterable) else needed
            )
        labels = labelled.setdefault(label_of(item), [])
        labels += [
            need if type(need) is str else label_of(need) for need in needed if not _is_blank(need)
        ]
    return labelled


def _is_blank(need: object) -> bool:
    """pandas leaves NaN in an empty cell."""
    return (
        need is None
        or (isinstance(need, float) and need != need)
        or (isinstance(need, str) and not need)
    )


def with_items_of(needs: Needs, graph: Digraph) -> Digraph:
    """`graph`, or a copy that also has, without edges, the ids that only `needs` names."""
    named = dict.fromkeys(chain(needs, *needs.values()))
    known = set(graph.labels) if named else set()
    added = [label for label in named if label not in known]
    if not added:
        return graph
    if len(added) == len(named):
        warn(f"no id in the needs is in the graph, so they change nothing: {listed(added)}")
    _warn_of_misspellings(added, graph.labels)
    looped, rows = np.flatnonzero(graph.loop >= 0), graph.outgoing
    tails, heads = np.r_[looped, rows.row_indices()], np.r_[looped, rows.item]
    return Digraph(
        graph.labels + added, tails, heads, np.r_[graph.loop[looped], rows.weight], graph.paths
    )


def _warn_of_misspellings(added: list[str], labels: list[str]) -> None:
    def bare(label: str) -> str:
        return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", label).casefold())

    def numbering(label: str) -> list[str]:
        words = label.replace("_", " ").upper().split()
        return [
            *filter(str.isdigit, label),
            *(word for word in words if len(word) == 1 or not word.strip("IVX")),
        ]

    by_bare = {bare(label): label for label in labels}
    alike = {label: by_bare[bare(label)] for label in added if bare(label) in by_bare}
    for label in added[: _MOST_COMPARED // max(1, len(labels))]:
        for close in nearest(label, labels, _MISSPELT):
            # Calculus I is no slip for Calculus II, nor Algebra for Linear algebra.
            if abs(len(close) - len(label)) <= 1 and numbering(close) == numbering(label):
                alike.setdefault(label, close)
    if alike:
        pairs = [f"{quoted(label)} (like {quoted(close)})" for label, close in alike.items()]
        shown = ", ".join(pairs[:_SHOWN_ENDS]) + ", ..." * (len(pairs) > _SHOWN_ENDS)
        warn(
            f"the needs name {shown}; an id that is not in the graph is another item, worth 0, so check the spelling"
        )


def rows_of(needs: Needs, graph: Digraph) -> CSR:
    """Row v lists what v directly needs, in item order. Every id must be in the graph."""
    size = len(graph)
    if not needs:
        return CSR.empty(size)
    number = {label: item for item, label in enumerate(graph.labels)}
    needing, needed = (
        np.fromiter(map(number.get, ids), np.int64) for ids in (needs, chain(*needs.values()))
    )
    pairs = np.sort(needing.repeat(np.fromiter(map(len, needs.values()), np.int64)) * size + needed)
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    owners, needed = np.divmod(pairs, max(1, size))
    return CSR(
        offsets(np.bincount(owners, minlength=size)), needed.astype(np.int32), np.zeros(len(pairs))
    )


def checked_order(needs: CSR, labels: list[str]) -> Ints:
    """All items, each after what it needs."""
    order = topological_order(needs.transposed(), needs)
    if order is None:
        raise InputError(
            f"the needs go round in a cycle: {chain_text(_a_cycle(needs), labels)}; drop one of these"
        )
    return order


def _a_cycle(needs: CSR) -> list[int]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    size, owners = len(needs.start) - 1, needs.row_indices()
    matrix = csr_array((np.ones(len(owners)), needs.item, needs.start), (size, size))
    group = connected_components(matrix, connection="strong")[1]
    inner = needs.where(group[owners] == group[needs.item])
    item, place = int(inner.row_indices()[0]), dict[int, int]()
    while item not in place:
        place[item] = len(place)
        item = int(inner.item[inner.start[item]])
    return [*list(place)[place[item] :], item]


def path_to(needs: CSR, start: int, ends: Flags) -> list[int]:
    """A shortest chain from `start` to one of `ends`, which it must need."""
    came_from, queue = {start: start}, [start]
    for item in queue:
        if ends[item]:
            break
        for needed in needs.row(item)[0].tolist():
            if needed not in came_from:
                came_from[needed] = item
                queue.append(needed)
    path = [item]
    while path[-1] != start:
        path.append(came_from[path[-1]])
    return path[::-1]


def chain_text(items: Iterable[int], labels: list[str]) -> str:
    names = [quoted(labels[item]) for item in items]
    if len(names) > 2 * _SHOWN_ENDS + 1:
        names[_SHOWN_ENDS:-_SHOWN_ENDS] = [f"({len(names) - 2 * _SHOWN_ENDS:,} more)"]
    return f"{names[0]} needs " + ", which needs ".join(names[1:])
