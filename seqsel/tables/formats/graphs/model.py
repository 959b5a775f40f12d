"""What a graph document says, whatever its format."""

from dataclasses import dataclass, field
from typing import NamedTuple

from seqsel.base.errors import InputError, quoted
from seqsel.tables.advice import Doubt
from seqsel.tables.loading.limits import fits_in_memory, most_bytes

MOST_DEPTH = 100  # of nested elements or lists
BYTES_PER_NODE = 200


class Node(NamedTuple):
    label: str = ""
    name: str = ""  # what igraph and Cytoscape call the label


class Edge(NamedTuple):
    source: str  # a node's id
    target: str
    attributes: dict[str, str]  # as the file spells them; "" is a null, which is not left out
    is_directed: bool
    line: int | None = None


@dataclass
class Document:
    name: str  # of the file, for messages
    kind: str
    nodes: dict[str, Node] = field(default_factory=dict)  # those that are listed, by id
    edges: list[Edge] = field(default_factory=list)
    defaults: dict[str, str] = field(default_factory=dict)  # of the edges' attributes
    id_is_default_label: bool = False
    doubts: list[Doubt] = field(default_factory=list)

    def declare(self, node_id: str, node: Node, line: int | None = None) -> None:
        """A node may be listed again, but not as a different one."""
        earlier = self.nodes.get(node_id, node)
        if any(old and new and old != new for old, new in zip(earlier, node, strict=True)):
            raise self.fault(line, f"two nodes have the id {quoted(node_id)}; give each its own")
        self.nodes[node_id] = Node(node.label or earlier.label, node.name or earlier.name)

    def add(self, edge: Edge) -> None:
        for end, node_id in (("source", edge.source), ("target", edge.target)):
            if not node_id:
                raise self.fault(edge.line, f"edge {len(self.edges) + 1} has no {end}")
        self.edges.append(edge)

    def doubt_other_graphs(self, line: int) -> None:
        cause = f"another graph starts on line {line}, and only the first is read"
        self.doubts.append(Doubt(cause, remedy="save the one that you want in a file of its own"))

    def fault(self, line: int | None, cause: str) -> InputError:
        place = self.name if line is None else f"{self.name}, line {line}"
        return InputError(f"{place}: cannot be read as {self.kind}: {cause}")


def check_size(name: str, parsed_bytes: int) -> None:
    """Refuse in words what the system would end by killing the process."""
    if not fits_in_memory(parsed_bytes):
        limit = f"the limit of {most_bytes() >> 20:,} MiB, a fifth of the memory at hand"
        raise InputError(
            f"{name}: what is kept of it takes more than {limit}; save it as a CSV of edges"
        )
