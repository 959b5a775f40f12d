"""A `Selection` as text and as JSON."""

import json
import math
from collections.abc import Container, Iterable
from dataclasses import fields
from heapq import merge
from itertools import chain, islice
from typing import Any

from seqsel.base.errors import plain
from seqsel.problem.needs import Needs
from seqsel.problem.selection import Selection, Step
from seqsel.report.markup import for_terminal

_MOST_NAMED = 3


def as_json(selection: Selection) -> str:
    found = {field.name: getattr(selection, field.name) for field in fields(selection)}
    if selection.skipped:
        found["value_unskipped"] = value_unskipped(selection)
    return json.dumps(found, default=_step_as_json)


def _step_as_json(step: Step) -> dict[str, Any]:
    found: dict[str, Any] = {"item": step.item, "gain": step.gain, "owes": step.owes}
    if step.paths:
        found["paths"] = [{"items": items, "weight": weight} for items, weight in step.paths]
    return found


def as_table(selection: Selection, needs: Needs) -> str:
    dependents = needed_by(selection, needs)
    adding_nothing = only_needed(selection, dependents)
    skipped = set(selection.skipped)
    shows_needs = not dependents.keys().isdisjoint(selection.sequence)
    header = ["#", "item", "adds", "thanks to"]
    if shows_needs:
        header.append("needed by")
    if skipped:
        header.append("worst case")
    rows = [header]
    for position, step in enumerate(selection.steps, 1):
        reason = "(only needed)" if step.item in adding_nothing else _heaviest_edges(step)
        row = [str(position), step.item, plain(step.gain), reason]
        if shows_needs:
            later = dependents.get(step.item, [])
            row.append(_first_few(later, len(later)))
        if skipped:
            row.append("skipped" if step.item in skipped else "")
        rows.append(row)
    return f"{for_terminal(rows, right=(0, 2))}\n\n{certificate(selection)}"


def _heaviest_edges(step: Step) -> str:
    paths = ((" then ".join(items[:-1]), weight) for items, weight in step.paths)
    heaviest_first = merge(step.owes.items(), paths, key=lambda edge: -edge[1])
    texts = (f"{earlier} ({plain(weight)})" for earlier, weight in heaviest_first)
    return _first_few(texts, len(step.owes) + len(step.paths))


def _first_few(texts: Iterable[str], count: int) -> str:
    shown = ", ".join(islice(texts, _MOST_NAMED))
    return f"{shown} and {count - _MOST_NAMED} more" if count > _MOST_NAMED else shown


def needed_by(selection: Selection, needs: Needs) -> dict[str, list[str]]:
    """For each item that the sequence needs, the chosen items that directly do."""
    found: dict[str, list[str]] = {}
    for item in selection.sequence:
        for need in dict.fromkeys(needs.get(item, ())):
            found.setdefault(need, []).append(item)
    return found


def only_needed(selection: Selection, needed: Container[str]) -> set[str]:
    """The needed items that add nothing, themselves or through a later item."""
    without_gain = {step.item for step in selection.steps if step.item in needed and step.gain == 0}
    if not without_gain:
        return without_gain
    return without_gain.difference(*map(tail_items, selection.steps))


def tail_items(step: Step) -> Iterable[str]:
    """The earlier items of a step's edges and hyperedges."""
    return chain(step.owes, *(items[:-1] for items, _ in step.paths))


def value_unskipped(selection: Selection) -> float:
    return math.fsum(step.gain for step in selection.steps)


def certificate(selection: Selection) -> str:
    """The value, and how near the optimum it is known to be."""
    value = f"value {plain(selection.value)}"
    if selection.cost is not None:
        value += f" at cost {plain(selection.cost)}"
    if selection.skipped:
        worst = "skip" if len(selection.skipped) == 1 else f"{len(selection.skipped)} skips"
        value = (
            f"value {plain(value_unskipped(selection))} if nothing is skipped\n"
            f"{value} after the worst {worst}"
        )
    if selection.optimal:
        return f"{value}: optimal (proven)"
    # Rounded down to a tenth, since it is a promise.
    percent = math.floor(1000 * selection.value / selection.upper_bound) / 10
    bound = plain(selection.upper_bound)
    return f"{value}: at least {percent:g}% of the optimum (upper bound {bound})"
