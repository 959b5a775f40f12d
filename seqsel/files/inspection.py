"""How a file is read, as plain data: its columns' roles, its counts, a few rows and the doubts."""

from dataclasses import fields
from typing import Any

import numpy as np

from seqsel.base.errors import InputError, listed
from seqsel.base.notes import silenced
from seqsel.files.graph_documents import DocumentTable
from seqsel.files.graphs import open_graph
from seqsel.files.logs import LOG_FILES, open_log
from seqsel.problem.digraph import Digraph
from seqsel.problem.from_table import digraph_from_table
from seqsel.recommend.log import log_from_events
from seqsel.tables.infer.vocabulary import EDGE_ROLES, LOG_ROLES, find_columns, subject_of
from seqsel.tables.previous import edge_columns, event_columns
from seqsel.tables.previous.edge_columns import GraphOptions, end_named
from seqsel.tables.previous.event_columns import LogOptions
from seqsel.tables.previous.events import read_events
from seqsel.tables.previous.opening import GraphDocument, open_table
from seqsel.tables.previous.profiles import Profile
from seqsel.tables.previous.table import Hints, Table

_SHOWN = 8
_OPTIONS: dict[str, Any] = {"log": LogOptions, "graph": GraphOptions}
_LAYOUTS = {"log": event_columns.LAYOUTS, "graph": edge_columns.LAYOUTS}


def inspect_file(
    path: str, kind: str | None, options: dict[str, Any]
) -> tuple[dict[str, Any], InputError | None]:
    """What was found, and any error that stopped the reading: the columns help to mend it."""
    possible = [name for name in ([kind] if kind else _OPTIONS) if _takes(name, options)]
    if not possible:
        flags = listed([f"--{name.replace('_', '-')}" for name in options], 9)
        raise InputError(
            f"{flags} are not all options of {f'a {kind}' if kind else 'one kind of file'}"
        )
    if len(possible) == 1:
        kind = possible[0]
        table = (open_log if kind == "log" else open_graph)(path, _OPTIONS[kind](**options))
    else:
        table, kind = _open_either(path, options.get("encoding"))
    summary, question = {}, None
    try:
        with silenced():
            summary = (_log_summary if kind == "log" else _graph_summary)(
                table, _OPTIONS[kind](**options)
            )
    except InputError as error:
        question = error
    roles = {at: role for role, at in table.columns.items()}
    columns = [
        {
            "name": table.names and table.names[at],
            "role": roles.get(at),
            "sample": next(iter(table.filled(at)), None),
        }
        for at in range(table.width)
    ]
    found = {
        "file": table.name,
        "kind": kind,
        "columns": columns,
        "notes": table.decisions,
        **summary,
    }
    return {**found, "doubts": table.doubts}, question


def _takes(kind: str, options: dict[str, Any]) -> bool:
    names = {field.name for field in fields(_OPTIONS[kind])}
    return options.keys() <= names and options.get("layout") in (None, *_LAYOUTS[kind])


def _open_either(path: str, encoding: str | None) -> tuple[Table, str]:
    try:
        table = open_table(
            path, Hints({**LOG_ROLES, **EDGE_ROLES}, members=LOG_FILES, encoding=encoding)
        )
    except GraphDocument as document:
        return DocumentTable(document), "graph"
    kind, is_sure = _kind_of(table)
    if not is_sure:
        table.decisions.append(
            f"taken for a {kind}; --as {'graph' if kind == 'log' else 'log'} says otherwise"
        )
    return table, kind


def _kind_of(table: Table) -> tuple[str, bool]:
    names = table.names or []
    if any(subject_of(name)[0] in LOG_ROLES["user"] and not end_named(name) for name in names):
        return "log", True
    if find_columns(names, EDGE_ROLES).keys() >= {"source", "target"} or any(
        c[:1] == "%" for c in table.comments[:1]
    ):
        return "graph", True
    columns = [Profile(table, at) for at in range(min(table.width, 9))]
    if any(map(end_named, names)) or (columns and names[1:] and columns[0].values <= set(names)):
        return "graph", False
    is_timed = any(column.is_moment or column.is_list for column in columns)
    shares_ids = 2 <= table.width <= 3 and not columns[0].values.isdisjoint(columns[1].values)
    return "graph" if shares_ids and not is_timed and all(
        map(all, (c.cells for c in columns))
    ) else "log", False


def _log_summary(table: Table, options: LogOptions) -> dict[str, Any]:
    log = log_from_events(*read_events(table, options), options.ties, options.seed)
    events, lengths = len(log.sequences.events) + log.repeated, log.sequences.lengths()
    user = int((lengths >= min(_SHOWN, lengths.max())).argmax())
    first = log.sequences.events[log.sequences.start[user] :][: min(_SHOWN, lengths[user])]
    return {
        "users": len(log.users),
        "items": len(log.items),
        "events": events,
        "repeats": log.repeated / events,
        "ties": log.tied / events,
        "first_events": {
            "user": log.users[user],
            "items": [log.items[item] for item in first.tolist()],
        },
    }


def _graph_summary(table: Table, options: GraphOptions) -> dict[str, Any]:
    graph = digraph_from_table(table, options)
    loops, outgoing = np.flatnonzero(graph.loop >= 0), graph.outgoing
    tails = outgoing.start.searchsorted(np.arange(min(_SHOWN, len(outgoing.item))), "right") - 1
    edges = [
        *zip(tails, outgoing.item, outgoing.weight, strict=False),
        *((at, at, graph.loop[at]) for at in loops[:_SHOWN]),
    ]
    weights = np.r_[
        graph.loop[loops],
        outgoing.weight,
        [] if graph.hyperedges is None else graph.hyperedges.weight,
    ]
    return {
        "items": len(graph),
        "edges": graph.edge_count,
        "self_loops": len(loops),
        "weights": [float(weights.min()), float(weights.max())] if len(weights) else [0.0, 0.0],
        "first_edges": [
            [graph.labels[tail], graph.labels[head], float(weight)]
            for tail, head, weight in edges[:_SHOWN]
        ],
        **_hyperedge_summary(graph),
    }


def _hyperedge_summary(graph: Digraph) -> dict[str, Any]:
    if (paths := graph.hyperedges) is None:
        return {}
    first = [
        [*(graph.labels[item] for item in paths.items_of(path)), weight]
        for path, weight in enumerate(paths.weight[:_SHOWN].tolist())
    ]
    return {"hyperedges": graph.hyperedge_count, "first_hyperedges": first}
