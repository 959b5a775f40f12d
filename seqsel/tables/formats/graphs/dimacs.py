"""DIMACS: `p NAME nodes edges`, then `a` lines for arcs or `e` lines for undirected edges."""

import re

from seqsel.base.errors import counted, quoted
from seqsel.tables.advice import Doubt
from seqsel.tables.formats.graphs.model import BYTES_PER_NODE, Document, Edge, Node, check_size

_NUMBER = re.compile(r"[0-9]{1,18}")
_FLOW_PROBLEMS = ("max", "min", "asn")  # whose `n` lines mark where the flow starts and ends


def read_dimacs(text: str, document: Document) -> None:
    lines = (
        (number, words)
        for number, content in enumerate(text.split("\n"), 1)
        if (words := content.split()) and not words[0].startswith("c")
    )
    problem_line, words = next(lines, (1, []))
    if len(words) != 4 or words[0] != "p" or not all(map(_NUMBER.fullmatch, words[2:])):
        raise document.fault(problem_line, "it does not start with `p NAME nodes edges`")
    problem, node_count, edge_count = words[1], int(words[2]), int(words[3])
    check_size(document.name, node_count * BYTES_PER_NODE)

    node_lines = []
    for number, words in lines:
        if words[0] in ("a", "e"):
            document.add(_edge(words, number, problem, document))
        elif words[0] in ("n", "v", "d", "x"):  # a node's value or place, and what made the graph
            node_lines.append(number)
        else:
            raise document.fault(number, f"a line starts with {quoted(words[0])}, not a, e or c")
    if node_lines and problem not in _FLOW_PROBLEMS:
        cause = f"skipped {counted(len(node_lines), 'line')} about nodes, from line {node_lines[0]}"
        document.doubts.append(Doubt(cause, remedy="write a node's worth as an edge to itself"))
    _declare_nodes(node_count, document)
    _check_edge_count(edge_count, problem_line, document)


def _edge(words: list[str], line: int, problem: str, document: Document) -> Edge:
    """The first value is the weight. The ISCAS circuits follow it with a transit time."""
    ends, values = words[1:3], words[3:]
    if len(ends) < 2 or not all(map(_NUMBER.fullmatch, ends)):
        raise document.fault(line, "an edge needs the numbers of two nodes")
    names = ["lower bound", "capacity", "cost"] if problem == "min" else ["weight"]
    names += [f"extra {count}" for count in range(1, len(values) - len(names) + 1)]
    source, target = (str(int(end)) for end in ends)
    return Edge(source, target, dict(zip(names, values, strict=False)), words[0] == "a", line)


def _declare_nodes(count: int, document: Document) -> None:
    """Nodes count from 1, though some programs count from 0."""
    ends = {end for edge in document.edges for end in (edge.source, edge.target)}
    first = 0 if "0" in ends and str(count) not in ends else 1
    document.nodes = {str(node): Node() for node in range(first, first + count)}


def _check_edge_count(announced: int, line: int, document: Document) -> None:
    found = len(document.edges)
    if found == announced:
        return
    cause = f"it holds {counted(found, 'edge')}, and its `p` line announces {announced:,}"
    # Some of the colouring benchmarks count each edge from both of its ends.
    may_count_twice = announced == 2 * found and not any(e.is_directed for e in document.edges)
    remedy = "get the whole file again, or mend the count"
    if found < announced and not may_count_twice:
        raise document.fault(line, f"{cause}; {remedy}")
    document.doubts.append(Doubt(cause, remedy=remedy))
