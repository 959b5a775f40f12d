"""The graph's undirected adjacency in CSR form, with the weights of both directions side by side.

A link is one entry: it joins an item to a neighbour, and stands for the edge each way.
"""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import kernel
from seqsel.base.primitives import sort_by
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import keeps_only_heaviest


class LinkCSR(NamedTuple):
    """Item v's links are `start[v]:start[v + 1]`. A missing edge weighs 0.

    If the utility keeps only the heaviest edge, they are sorted by falling `in_weight`, so that a
    scan can stop where the rest no longer matter.
    """

    start: Ints
    neighbour: Ints
    in_weight: Floats  # of the edge from the neighbour to v
    out_weight: Floats

    def degrees(self) -> Ints:
        return np.diff(self.start).astype(np.int64)


def links_of(instance: Instance) -> LinkCSR:
    size = len(instance.base)
    most_links = 2 * len(instance.outgoing.item)
    # Unsigned indices spare numba's check for negative ones.
    links = LinkCSR(
        start=np.zeros(size + 1, np.uint32 if most_links < 2**32 else np.uint64),
        neighbour=np.empty(most_links, np.uint32),
        in_weight=np.zeros(most_links),
        out_weight=np.zeros(most_links),
    )
    _merge_directions(instance, links, np.full(size, -1), np.empty(size), np.empty(size, np.int64))
    return links


@kernel
def _merge_directions(
    instance: Instance, links: LinkCSR, last_link_to: Ints, sort_keys: Floats, in_edges: Ints
) -> None:
    """Fill `links`. The other arrays are scratch space, with `last_link_to` all -1."""
    incoming, outgoing = instance.incoming, instance.outgoing
    count = 0
    for item in range(len(last_link_to)):
        row_start = count
        in_degree = incoming.start[item + 1] - incoming.start[item]
        for index in range(in_degree):
            in_edges[index] = incoming.start[item] + index
            sort_keys[index] = -incoming.weight[in_edges[index]]
        if keeps_only_heaviest(instance.code):
            sort_by(sort_keys, in_edges, in_degree)
        for edge in in_edges[:in_degree]:
            links.neighbour[count] = incoming.item[edge]
            links.in_weight[count] = incoming.weight[edge]
            last_link_to[incoming.item[edge]] = count
            count += 1
        for edge in range(outgoing.start[item], outgoing.start[item + 1]):
            link = last_link_to[outgoing.item[edge]]
            if link < row_start:  # there is no opposite edge to share a link with
                link = count
                links.neighbour[link] = outgoing.item[edge]
                count += 1
            links.out_weight[link] = outgoing.weight[edge]
        links.start[item + 1] = count
