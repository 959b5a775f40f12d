"""Each item's neighbours in one list, with the weights of both directions side by side."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Floats, Ints
from seqsel.base.jit import kernel
from seqsel.base.primitives import sort_by
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import keeps_only_heaviest


class LinkCSR(NamedTuple):
    """Item v's links are `start[v]:start[v + 1]`. A missing edge weighs 0.

    Under `max` the heaviest in_weight come first, so that a walk can stop where the rest no longer matter.
    """

    start: Ints
    neighbour: Ints
    in_weight: Floats  # from the other item to v
    out_weight: Floats

    def degrees(self) -> Ints:
        return np.diff(self.start).astype(np.int64)


def links_of(instance: Instance) -> LinkCSR:
    size, most = len(instance.base), 2 * len(instance.outgoing.item)
    # Unsigned indices spare numba's check for negative ones.
    links = LinkCSR(
        start=np.zeros(size + 1, np.uint32 if most < 2**32 else np.uint64),
        neighbour=np.empty(most, np.uint32),
        in_weight=np.zeros(most),
        out_weight=np.zeros(most),
    )
    _merge(instance, links, np.full(size, -1), np.empty(size), np.empty(size, np.int64))
    return links


@kernel
def _merge(
    instance: Instance, links: LinkCSR, last_link_to: Ints, keys: Floats, edges: Ints
) -> None:
    incoming, outgoing, count = instance.incoming, instance.outgoing, 0
    for item in range(len(last_link_to)):
        first, degree = count, incoming.start[item + 1] - incoming.start[item]
        for place in range(degree):
            edges[place] = incoming.start[item] + place
            keys[place] = -incoming.weight[edges[place]]
        if keeps_only_heaviest(instance.code):
            sort_by(keys, edges, degree)
        for edge in edges[:degree]:
            links.neighbour[count], links.in_weight[count] = (
                incoming.item[edge],
                incoming.weight[edge],
            )
            last_link_to[incoming.item[edge]] = count
            count += 1
        for edge in range(outgoing.start[item], outgoing.start[item + 1]):
            link = last_link_to[outgoing.item[edge]]
            if link < first:
                link, links.neighbour[count] = count, outgoing.item[edge]
                count += 1
            links.out_weight[link] = outgoing.weight[edge]
        links.start[item + 1] = count
