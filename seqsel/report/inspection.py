"""What `inspect` found, as text."""

from typing import Any

from seqsel.base.errors import counted, plain
from seqsel.report.markup import for_terminal
from seqsel.tables.values.escapes import printable

_MOST_COLUMNS = 40
_MOST_COLUMNS_WITHOUT_ROLES = 12
_WIDEST_CELL = 40


def as_text(found: dict[str, Any]) -> str:
    heading = [f"{found['file']}, read as a {found['kind']}", *found["notes"]]
    parts = ["\n".join(map(printable, heading)), _columns(found["columns"])]
    if "first_events" in found:
        sizes = ", ".join(counted(found[f"{noun}s"], noun) for noun in ("user", "item", "event"))
        shares = (
            f"{found['repeats']:.1%} repeat an item of the same user; "
            f"{found['ties']:.1%} tie in time"
        )
        user, items = found["first_events"].values()
        parts += [
            f"{sizes}\n{shares}",
            printable(f"user {_short(user)} starts with: {'; '.join(map(_short, items))}"),
        ]
    elif "first_edges" in found:
        sizes = ", ".join(counted(found[f"{noun}s"], noun) for noun in ("item", "edge"))
        lightest, heaviest = map(plain, found["weights"])
        rows = [
            [_short(tail), _short(head), plain(weight)]
            for tail, head, weight in found["first_edges"]
        ]
        kinds = counted(found["self_loops"], "self-loop")
        if "hyperedges" in found:
            kinds += f", {counted(found['hyperedges'], 'hyperedge')}"
            for first, *later, weight in found["first_hyperedges"]:
                rows.append([_short(first), " then ".join(map(_short, later)), plain(weight)])
        parts.append(f"{sizes} ({kinds}), weights from {lightest} to {heaviest}")
        parts.append(for_terminal([["first", "then", "weight"], *rows], right=(2,)))
    if found.keys() & {"first_events", "first_edges"} and not found["doubts"]:
        parts.append("no doubts")
    return "\n\n".join(parts)


def _columns(columns: list[dict[str, Any]]) -> str:
    has_roles = any(column["role"] for column in columns)
    most = _MOST_COLUMNS if has_roles else _MOST_COLUMNS_WITHOUT_ROLES
    no_role = "skipped" if has_roles else ""
    rows = [
        [
            str(at),
            _short(column["name"] or ""),
            column["role"] or no_role,
            _short(column["sample"] or ""),
        ]
        for at, column in enumerate(columns, 1)
        if at <= most or column["role"]
    ]
    text = for_terminal([["#", "column", "role", "for example"], *rows], right=(0,))
    if hidden := len(columns) - len(rows):
        text += f"\nand {counted(hidden, 'more column')}"
    return text


def _short(text: str) -> str:
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."
