"""The three kinds of problem. Each has its own objective, and its own solvers."""

from enum import Enum, auto

from seqsel.base.errors import InputError
from seqsel.problem.digraph import Digraph
from seqsel.problem.utilities import EdgeFunction


class Kind(Enum):
    PAIRWISE = auto()  # a built-in utility over edges: the paper's problem
    HIGHER_ORDER = auto()  # a built-in utility, with hyperedges or skipped picks
    CALLABLE = auto()  # the user's own function of the active edges, which can only be called


def kind_of(graph: Digraph, utility: str | EdgeFunction, may_skip: int) -> Kind:
    is_higher_order = graph.hyperedges is not None or may_skip > 0
    if not callable(utility):
        return Kind.HIGHER_ORDER if is_higher_order else Kind.PAIRWISE
    if is_higher_order:
        raise InputError("hyperedges and skipped picks take a built-in utility, not a callable")
    return Kind.CALLABLE
