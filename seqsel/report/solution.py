"""A `Selection` as text and as JSON."""

import json
import math
from collections.abc import Container, Iterable
from dataclasses import fields
from itertools import islice

from seqsel.base.errors import plain
from seqsel.problem.needs import Needs
from seqsel.problem.selection import Selection
from seqsel.report.markup import for_terminal

_MOST_NAMED = 3


def as_json(selection: Selection) -> str:
    return json.dumps({field.name: getattr(selection, field.name) for field in fields(selection)}, default=vars)


def as_table(selection: Selection, needs: Needs) -> str:
    wanted_by = needed_by(selection, needs)
    idle = only_needed(selection, wanted_by)
    rows = [["#", "item", "adds", "thanks to", "needed by"]]
    for place, step in enumerate(selection.steps, 1):
        thanks = _first_few((f"{item} ({plain(weight)})" for item, weight in step.owes.items()), len(step.owes))
        later = wanted_by.get(step.item, [])
        reason = "(only needed)" if step.item in idle else thanks
        rows.append([str(place), step.item, plain(step.gain), reason, _first_few(later, len(later))])
    if wanted_by.keys().isdisjoint(selection.sequence):
        rows = [row[:-1] for row in rows]
    return f"{for_terminal(rows, right=(0, 2))}\n\n{certificate(selection)}"


def _first_few(texts: Iterable[str], count: int) -> str:
    return ", ".join(islice(texts, _MOST_NAMED)) + (f" and {count - _MOST_NAMED} more" if count > _MOST_NAMED else "")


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
    return idle.difference(*(step.owes for step in selection.steps if idle))


def certificate(selection: Selection) -> str:
    value = f"value {plain(selection.value)}" + ("" if selection.cost is None else f" at cost {plain(selection.cost)}")
    if selection.optimal:
        return f"{value}: optimal (proven)"
    # Rounded down, since it is a promise.
    share = math.floor(1000 * selection.value / selection.upper_bound) / 10
    return f"{value}: at least {share:g}% of the optimum (upper bound {plain(selection.upper_bound)})"
