"""Which paths lie within a set of members, and what each outsider would complete, kept up to date."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.csr import CSR, csr_from_entries
from seqsel.base.jit import Record, helper, plain_int, record
from seqsel.base.tournament import ABSENT, enter, new_tournament
from seqsel.problem.hyperedges import Hyperedges

_HALF_DONE = 0.15  # of a hyperedge's weight, promised to each of its last two missing items


class Pool(NamedTuple):
    paths: Hyperedges
    through: CSR  # each item's paths
    is_member: Flags
    missing: Ints  # per path, how many of its items are outsiders
    inside: Ints  # the paths with none
    slot: Ints  # per path, where it stands in `inside`
    hope: Floats  # an outsider's own worth, and the weights of the paths that it would complete in some order
    joining: Floats  # a tournament of the outsiders, by hope
    counters: Record


def paths_through(paths: Hyperedges, size: int) -> CSR:
    owners = paths.row_indices()
    return csr_from_entries(paths.item, owners, paths.weight[owners], size)


def new_pool(paths: Hyperedges, through: CSR, base: Floats) -> Pool:
    """With no members. `post` enters an item in the tournament."""
    alone = paths.lengths() == 1
    return Pool(
        paths=paths,
        through=through,
        is_member=np.zeros(len(base), bool),
        missing=paths.lengths(),
        inside=np.zeros(len(paths.weight), np.int64),
        slot=np.zeros(len(paths.weight), np.int64),
        hope=base + np.bincount(paths.heads()[alone], paths.weight[alone], len(base)),
        joining=new_tournament(len(base)),
        counters=record(inside=0, work=0),
    )


@helper
def post(pool: Pool, item: int) -> None:
    enter(pool.joining, item, ABSENT if pool.is_member[item] else pool.hope[item])


@helper
def toggle(pool: Pool, item: int) -> None:
    paths, counters, joins = pool.paths, pool.counters, not pool.is_member[item]
    for path in pool.through.item[pool.through.start[item] : pool.through.start[item + 1]]:
        _promise(pool, plain_int(path), item, not joins, -1.0)
        if pool.missing[path] == 0:
            counters.inside -= 1
            last = pool.inside[counters.inside]
            pool.inside[pool.slot[path]], pool.slot[last] = last, pool.slot[path]
        pool.missing[path] += -1 if joins else 1
        if pool.missing[path] == 0:
            pool.inside[counters.inside], pool.slot[path] = path, counters.inside
            counters.inside += 1
        _promise(pool, plain_int(path), item, joins, 1.0)
        counters.work += 4 * (paths.start[path + 1] - paths.start[path])
    pool.is_member[item] = joins
    post(pool, item)


@helper
def _promise(pool: Pool, path: int, moving: int, is_in: bool, sign: float) -> None:
    """Give a path's outsiders their share of it, or take that back, with the `moving` item in or out."""
    paths, missing = pool.paths, pool.missing[path]
    items = paths.item[paths.start[path] : paths.start[path + 1]]
    if missing == 1 or (missing == 2 and len(items) > 2):
        for item in items:
            if not (is_in if item == moving else pool.is_member[item]):
                pool.hope[item] += sign * paths.weight[path] * (1.0 if missing == 1 else _HALF_DONE)
                if sign > 0 or item != moving:
                    post(pool, plain_int(item))
