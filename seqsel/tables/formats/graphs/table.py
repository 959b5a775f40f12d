"""A document as a table with a row for each edge."""

from collections.abc import Collection, Sequence
from functools import partial

from seqsel.base.errors import counted, listed, numbered, quoted
from seqsel.tables.account import Account
from seqsel.tables.advice import Doubt
from seqsel.tables.formats.graphs.model import Document, Edge, check_size
from seqsel.tables.formats.memory import MemoryReader, sample_of
from seqsel.tables.formats.reader import Reader
from seqsel.tables.infer.vocabulary import EDGE_ROLES, plain_name
from seqsel.tables.sample import SAMPLE_ROWS, Decision
from seqsel.tables.values.arrow import from_texts

_BYTES_PER_CELL = 16


def table_of(document: Document, notes: Sequence[str] = ()) -> Reader:
    unlisted = _unlisted_nodes(document)
    labels, naming = _labels(document, unlisted)
    edges, numbers = _in_adjacency_order(document.edges, list(labels))
    attributes = _attribute_names(document)
    columns = _columns(document, edges, labels, attributes)
    place_of = partial(_place_of, numbers, [edge.line for edge in edges])
    sample = sample_of(
        document.name,
        list(columns),
        [cells[:SAMPLE_ROWS] for cells in columns.values()],
        first_place=place_of([0]) if edges else "edge 1",
        kind="graph",
        declared_ids=tuple(labels.values()),
        decisions=(Decision("format", document.kind, "by how the file starts"), naming),
        notes=(document.kind, *notes, *_left_out_weights(document, attributes)),
        doubts=(*document.doubts, *_doubt_unlisted(document, unlisted)),
    )
    arrays = [from_texts(cells) for cells in columns.values()]
    return MemoryReader(sample, arrays, Account("edge", len(edges)), place_of)


def _columns(
    document: Document, edges: list[Edge], labels: dict[str, str], attributes: Collection[str]
) -> dict[str, list[str]]:
    # A small file can make a large table, since each row has every attribute and whole labels.
    check_size(document.name, len(edges) * len(attributes) * _BYTES_PER_CELL)
    columns = {
        "source": [labels[edge.source] for edge in edges],
        "target": [labels[edge.target] for edge in edges],
    }
    has_undirected = not all(edge.is_directed for edge in edges)
    for attribute in attributes:
        default = _default_of(document, attribute)
        cells = [edge.attributes.get(attribute, default) for edge in edges]
        columns[_column_name(attribute, attributes, has_undirected)] = cells
    if has_undirected:
        columns["direction"] = ["directed" if edge.is_directed else "undirected" for edge in edges]
    check_size(document.name, sum(sum(map(len, cells)) for cells in columns.values()))
    return columns


def _unlisted_nodes(document: Document) -> list[str]:
    ends = (end for edge in document.edges for end in (edge.source, edge.target))
    return list(dict.fromkeys(end for end in ends if end not in document.nodes))


def _doubt_unlisted(document: Document, unlisted: list[str]) -> list[Doubt]:
    """A document that lists no nodes at all is just a list of edges."""
    if not unlisted or not document.nodes:
        return []
    cause = (
        f"the edges name {listed(unlisted)}, which the nodes do not list, "
        "and each counts as an item"
    )
    return [Doubt(cause, remedy="mend the spelling, or list them")]


def _labels(document: Document, unlisted: list[str]) -> tuple[dict[str, str], Decision]:
    """Each node's item: its label where every node has a different one, and otherwise its id."""
    ids = [*document.nodes, *unlisted]
    for attribute in ("label", "name"):
        labels = [getattr(node, attribute) for node in document.nodes.values()]
        labels += [""] * len(unlisted)
        if document.id_is_default_label and any(labels):
            labels = [label or node_id for label, node_id in zip(labels, ids, strict=True)]
        if labels and all(labels) and len(set(labels)) == len(labels):
            decision = Decision("items", f"the nodes' {attribute}s", "each has a different one")
            return dict(zip(ids, labels, strict=True)), decision
    decision = Decision("items", "the nodes' ids", "not every node has a label of its own")
    return {node_id: node_id for node_id in ids}, decision


def _in_adjacency_order(edges: list[Edge], ids: list[str]) -> tuple[list[Edge], list[int]]:
    """The edges node by node, and the number that each has in the file.

    Items are numbered as the rows first name them, and ties between picks go by those numbers.
    This is the order in which NetworkX lists a graph's edges, where an undirected edge starts
    at the earlier of its nodes.
    """
    rank = {node_id: position for position, node_id in enumerate(ids)}
    oriented = []
    for edge in edges:
        is_turned = not edge.is_directed and rank[edge.target] < rank[edge.source]
        oriented.append(
            edge._replace(source=edge.target, target=edge.source) if is_turned else edge
        )
    order = sorted(range(len(edges)), key=lambda position: rank[oriented[position].source])
    return [oriented[position] for position in order], [position + 1 for position in order]


def _attribute_names(document: Document) -> Collection[str]:
    """In order of first use."""
    names = dict.fromkeys(name for edge in document.edges for name in edge.attributes)
    return names | dict.fromkeys(document.defaults)


def _is_weight(attribute: str) -> bool:
    return plain_name(attribute) in EDGE_ROLES["weight"]


def _default_of(document: Document, attribute: str) -> str:
    return document.defaults.get(attribute, "1" if _is_weight(attribute) else "")


def _left_out_weights(document: Document, attributes: Collection[str]) -> list[str]:
    notes = []
    for attribute in filter(_is_weight, attributes):
        if count := sum(attribute not in edge.attributes for edge in document.edges):
            default = quoted(_default_of(document, attribute))
            notes.append(f"{counted(count, 'edge')} without {quoted(attribute)} given {default}")
    return notes


def _column_name(attribute: str, attributes: Collection[str], has_direction: bool) -> str:
    """An attribute must not pass for one of the columns that the format itself gives."""
    is_like_end = plain_name(attribute) in ("source", "target")
    if not is_like_end and not (has_direction and attribute == "direction"):
        return attribute
    name = f"{attribute} attribute"
    while name in attributes:
        name += " attribute"
    return name


def _place_of(numbers: list[int], lines: list[int | None], rows: Sequence[int]) -> str:
    """Such as "lines 7 and 9, edges 1 and 3". A whole document may stand on one line."""
    edges = numbered("edge", sorted({numbers[row] for row in rows}))
    known_lines = sorted({line for row in rows if (line := lines[row]) is not None})
    return f"{numbered('line', known_lines)}, {edges}" if known_lines else edges
