"""A `Selection` as text and as JSON."""

import json
import math
from collections.abc import Container, Iterable
from dataclasses import fields
from heapq import merge
from itertools import chain, compress, islice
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
    paths = (
        {"paths": [{"items": items, "weight": weight} for items, weight in step.paths]}
        if step.paths
        else {}
    )
    return {"item": step.item, "gain": step.gain, "owes": step.owes, **paths}


def as_table(selection: Selection, needs: Needs) -> str:
    dependents, skipped = needed_by(selection, needs), set(selection.skipped)
    idle = only_needed(selection, dependents)
    rows = [["#", "item", "adds", "thanks to", "needed by", "worst case"]]
    for place, step in enumerate(selection.steps, 1):
        later = dependents.get(step.item, [])
        reason = "(only needed)" if step.item in idle else _thanks(step)
        remarks = [reason, _first_few(later, len(later)), "skipped" * (step.item in skipped)]
        rows.append([str(place), step.item, plain(step.gain), *remarks])
    shown = [True] * 4 + [not dependents.keys().isdisjoint(selection.sequence), bool(skipped)]
    return f"{for_terminal([list(compress(row, shown)) for row in rows], right=(0, 2))}\n\n{certificate(selection)}"


def _thanks(step: Step) -> str:
    paths = ((" then ".join(items[:-1]), weight) for items, weight in step.paths)
    heaviest_first = merge(step.owes.items(), paths, key=lambda debt: -debt[1])
    texts = (f"{earlier} ({plain(weight)})" for earlier, weight in heaviest_first)
    return _first_few(texts, len(step.owes) + len(step.paths))


def _first_few(texts: Iterable[str], count: int) -> str:
    return ", ".join(islice(texts, _MOST_NAMED)) + (
        f" and {count - _MOST_NAMED} more" if count > _MOST_NAMED else ""
    )


def needed_by(selection: Selection, needs: Needs) -> dict[str, list[str]]:
    """For each item that the sequence needs, the chosen items that directly do."""
    found: dict[str, list[str]] = {}
    for item in selection.sequence:
        for need in dict.fromkeys(needs.get(item, ())):
            found.setdefault(need, []).append(item)
    return found


def only_needed(selection: Selection, needed: Container[str]) -> set[str]:
    """The needed items that add nothing, themselves or through a later item."""
    idle = {step.item for step in selection.steps if step.item in needed and step.gain == 0}
    return idle.difference(*(tail_items(step) for step in selection.steps if idle))


def tail_items(step: Step) -> Iterable[str]:
    """The earlier items of a step's edges and hyperedges."""
    return chain(step.owes, *(items[:-1] for items, _ in step.paths))


def value_unskipped(selection: Selection) -> float:
    return math.fsum(step.gain for step in selection.steps)


def certificate(selection: Selection) -> str:
    value = f"value {plain(selection.value)}" + (
        "" if selection.cost is None else f" at cost {plain(selection.cost)}"
    )
    if selection.skipped:
        worst = "skip" if len(selection.skipped) == 1 else f"{len(selection.skipped)} skips"
        value = f"value {plain(value_unskipped(selection))} if nothing is skipped\n{value} after the worst {worst}"
    if selection.optimal:
        return f"{value}: optimal (proven)"
    # Rounded down, since it is a promise.
    share = math.floor(1000 * selection.value / selection.upper_bound) / 10
    return (
        f"{value}: at least {share:g}% of the optimum (upper bound {plain(selection.upper_bound)})"
    )
