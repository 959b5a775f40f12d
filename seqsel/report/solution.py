"""A `Selection` as text and as JSON."""

import json
import math
from dataclasses import asdict

from seqsel.base.errors import plain
from seqsel.problem.selection import Selection
from seqsel.report.markup import for_terminal

_MOST_NAMED = 3


def as_json(selection: Selection) -> str:
    return json.dumps(asdict(selection))


def as_table(selection: Selection) -> str:
    rows = [["#", "item", "adds", "thanks to"]]
    for place, step in enumerate(selection.steps, 1):
        named = [f"{item} ({plain(weight)})" for item, weight in list(step.owes.items())[:_MOST_NAMED]]
        more = f" and {len(step.owes) - _MOST_NAMED} more" if len(step.owes) > _MOST_NAMED else ""
        rows.append([str(place), step.item, plain(step.gain), ", ".join(named) + more])
    return f"{for_terminal(rows, right=(0, 2))}\n\n{certificate(selection)}"


def certificate(selection: Selection) -> str:
    value = f"value {plain(selection.value)}" + ("" if selection.cost is None else f" at cost {plain(selection.cost)}")
    if selection.optimal:
        return f"{value}: optimal (proven)"
    # Rounded down, since it is a promise.
    share = math.floor(1000 * selection.value / selection.upper_bound) / 10
    return f"{value}: at least {share:g}% of the optimum (upper bound {plain(selection.upper_bound)})"
