"""Tabu search (Glover, "Tabu Search, Part I", 1989) over the items that pay, with restarts.

A move adds the payer that fits and is worth most for the room that it takes. If none fits, it makes
the best swap or drop, with room charged at a price that each run draws. What has moved is tabu for
a short random tenure. A run ends after some idle moves, and the next starts afresh or from
a part of the best set.

Invariant: between moves the cover keeps to k and the budget, but for rounding.

Cost: a move scans the payers, and the closures of those few that could make the best swap.
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints
from seqsel.base.jit import Record, helper, kernel, plain_int, record
from seqsel.base.primitives import TIE, random_below, random_state, random_unit, sort_by
from seqsel.solvers.search.shared_needs.cover import (
    Cover,
    Totals,
    add,
    clear,
    closure_totals,
    empty_cover,
    flip,
    is_droppable,
    new_totals,
)
from seqsel.solvers.search.shared_needs.model import UnionModel

_NONE = -1
_LEAST_ROOM = 1e-12  # so that what takes no room has a ratio too
_MOST_DROPS = 64  # the members that are tried in swaps
_WORK_PER_MOVE = 200

# After so many additions in a row, a move adds all payers with nearly the best ratio.
_SINGLE_ADDITIONS, _NEARLY_BEST = 8, 0.85

_MOST_IDLE_MOVES = 100
_KICK_SHARE = 0.5  # of the work; the other runs start afresh, since good sets lie far apart
_KICK_SIZES = 4  # a kick drops a half of the best set, or a quarter, and so on
_LOWEST_PRICE, _HIGHEST_PRICE = 0.5, 3.0  # of all the room, in multiples of the best value

# Tenures, in moves. None suits every problem, so a run doubles that of drops a random few times.
_ADD_TENURES = 3  # drawn from 0 up to this
_SHORTEST_TENURE, _TENURE_DOUBLINGS = 2, 4


class TabuSearch(NamedTuple):
    model: UnionModel
    cover: Cover
    closure_totals: Totals  # what is missing while nothing is covered
    tabu_until: Ints  # per payer, a move's number
    is_best: Flags  # per payer, whether it is in the best set so far
    drops: Ints  # the members that may leave, by rising net loss
    net_losses: Floats  # theirs
    overlap: Totals  # scratch: what an outsider needs of each member's sole items
    rng: Ints
    counters: Record


def new_search(model: UnionModel, start: Flags, seed: int) -> TabuSearch:
    """The first run begins with the payers in `start`, whose closures must fit together."""
    payers = len(model.payers)
    return TabuSearch(
        model=model,
        cover=empty_cover(model),
        closure_totals=closure_totals(model),
        tabu_until=np.zeros(payers, np.int64),
        is_best=start.copy(),
        drops=np.zeros(payers, np.int64),
        net_losses=np.zeros(payers),
        overlap=new_totals(payers),
        rng=random_state(seed),
        counters=record(
            move=0,
            last_gain=0,  # the move that set `best_of_run`
            additions=0,  # in a row
            price=0.0,
            tenure=_SHORTEST_TENURE,
            best_of_run=0.0,
            best_value=0.0,
            run_began=0,  # at this much work
            is_kicked=1,  # whether this run began with a part of the best set
            kicked_work=0,  # of all such runs that have ended
        ),
    )


@kernel
def advance(search: TabuSearch, until_work: int) -> None:
    cover, counters = search.cover, search.counters
    if counters.move == 0:
        _begin_run(search, 1.0)
        _note_value(search)
        counters.move = 1
    while cover.counters.work < until_work:
        counters.move += 1
        cover.counters.work += _WORK_PER_MOVE
        if counters.move - counters.last_gain > _MOST_IDLE_MOVES:
            _restart(search)
        _move(search)
        _note_value(search)


@helper
def _note_value(search: TabuSearch) -> None:
    cover, counters = search.cover, search.counters
    value = cover.counters.value
    if value > counters.best_of_run * (1 + TIE):
        counters.best_of_run = value
        counters.last_gain = counters.move
    if value > counters.best_value * (1 + TIE):
        counters.best_value = value
        for payer in range(len(search.is_best)):
            search.is_best[payer] = cover.is_member[payer]


@helper
def _move(search: TabuSearch) -> None:
    model, cover, counters = search.model, search.cover, search.counters
    dropped, added = _NONE, _best_addition(search)
    counters.additions += 1
    if added == _NONE:
        counters.additions = 0
        dropped, added = _best_swap(search)
    if dropped != _NONE:
        flip(model, cover, dropped)
        tenure = counters.tenure + random_below(search.rng, 2 * counters.tenure)
        search.tabu_until[dropped] = counters.move + tenure
    if added != _NONE:
        ratio = _ratio(model, cover.missing, added)
        add(model, cover, added)
        search.tabu_until[added] = counters.move + random_below(search.rng, plain_int(_ADD_TENURES))
        if counters.additions > _SINGLE_ADDITIONS:
            _add_all_above(search, _NEARLY_BEST * ratio)


@helper
def _add_all_above(search: TabuSearch, least_ratio: float) -> None:
    """Threshold greedy, so that filling a large set does not take a scan for each member."""
    model, cover = search.model, search.cover
    missing = cover.missing
    for payer in range(len(model.payers)):
        if cover.is_member[payer] or search.tabu_until[payer] >= search.counters.move:
            continue
        fits = _fits(model, cover, missing.cost[payer], missing.places[payer])
        if fits and _ratio(model, missing, payer) > least_ratio:
            add(model, cover, payer)
    cover.counters.work += len(model.payers)


@helper
def _restart(search: TabuSearch) -> None:
    """Keep a random part of the best set, or nothing, and add a random payer."""
    model, cover, counters = search.model, search.cover, search.counters
    work = cover.counters.work
    if counters.is_kicked:
        counters.kicked_work += work - counters.run_began
    counters.run_began = work
    counters.is_kicked = 0
    kept_share = 0.0
    if counters.kicked_work < _KICK_SHARE * work:
        counters.is_kicked = 1
        kept_share = 1 - 1 / (2 << random_below(search.rng, plain_int(_KICK_SIZES)))
    _begin_run(search, kept_share)
    first = random_below(search.rng, len(model.payers))
    if _fits(model, cover, cover.missing.cost[first], cover.missing.places[first]):
        add(model, cover, first)


@helper
def _begin_run(search: TabuSearch, kept_share: float) -> None:
    """Keep this share of the best set, and draw the run's price and tenure."""
    model, cover, counters = search.model, search.cover, search.counters
    clear(model, cover, search.closure_totals)
    for payer in range(len(model.payers)):
        search.tabu_until[payer] = 0
        if search.is_best[payer] and random_unit(search.rng) < kept_share:
            add(model, cover, payer)
    price = _LOWEST_PRICE + (_HIGHEST_PRICE - _LOWEST_PRICE) * random_unit(search.rng)
    counters.price = price * max(counters.best_value, cover.counters.value)
    counters.tenure = _SHORTEST_TENURE << random_below(search.rng, plain_int(_TENURE_DOUBLINGS))
    counters.best_of_run = 0.0
    counters.last_gain = counters.move


@helper
def _fits(model: UnionModel, cover: Cover, cost: float, places: float) -> bool:
    return (
        cost <= model.funds - cover.counters.spent and places <= model.places - cover.counters.picks
    )


@helper
def _room(model: UnionModel, totals: Totals, payer: int) -> float:
    return model.room_per_cost * totals.cost[payer] + model.room_per_place * totals.places[payer]


@helper
def _ratio(model: UnionModel, totals: Totals, payer: int) -> float:
    return totals.worth[payer] / (_room(model, totals, payer) + _LEAST_ROOM)


@helper
def _net_worth(search: TabuSearch, totals: Totals, payer: int) -> float:
    return totals.worth[payer] - search.counters.price * _room(search.model, totals, payer)


@helper
def _best_addition(search: TabuSearch) -> int:
    model, cover, counters = search.model, search.cover, search.counters
    missing = cover.missing
    funds, places = model.funds - cover.counters.spent, model.places - cover.counters.picks
    to_beat = counters.best_of_run * (1 + TIE) - cover.counters.value
    best, best_ratio = _NONE, -math.inf
    for payer in range(len(model.payers)):
        if missing.cost[payer] > funds or missing.places[payer] > places or cover.is_member[payer]:
            continue
        if search.tabu_until[payer] < counters.move or missing.worth[payer] > to_beat:
            ratio = _ratio(model, missing, payer)
            if ratio > best_ratio:
                best, best_ratio = payer, ratio
    cover.counters.work += len(model.payers)
    return best


@helper
def _list_drops(search: TabuSearch) -> int:
    """Fill `drops` and `net_losses`. Returns how many to try."""
    model, cover = search.model, search.cover
    count = plain_int(0)
    for payer in range(len(model.payers)):
        if is_droppable(model, cover, payer) and search.tabu_until[payer] < search.counters.move:
            search.drops[count] = payer
            search.net_losses[count] = _net_worth(search, cover.sole, payer)
            count += 1
    sort_by(search.net_losses, search.drops, count)
    cover.counters.work += len(model.payers) + 30 * count
    return min(count, _MOST_DROPS)


@helper
def _best_swap(search: TabuSearch) -> tuple[int, int]:
    """The member to drop and the outsider to add. Either may be `_NONE`."""
    model, cover = search.model, search.cover
    missing, sole = cover.missing, cover.sole
    count = _list_drops(search)
    if count == 0:
        return _NONE, _NONE
    most_cost = most_places = 0.0
    for member in search.drops[:count]:
        most_cost = max(most_cost, sole.cost[member])
        most_places = max(most_places, sole.places[member])
    most_cost += model.funds - cover.counters.spent
    most_places += model.places - cover.counters.picks

    dropped, added, best_gain = search.drops[0], _NONE, -search.net_losses[0]
    for payer in range(len(model.payers)):
        if missing.cost[payer] > most_cost or missing.places[payer] > most_places:
            continue
        if cover.is_member[payer] or search.tabu_until[payer] >= search.counters.move:
            continue
        partner, gain = _best_partner(search, payer, count, best_gain)
        if partner != _NONE:
            dropped, added, best_gain = partner, payer, gain
    cover.counters.work += len(model.payers)
    return dropped, added


@helper
def _best_partner(search: TabuSearch, payer: int, count: int, to_beat: float) -> tuple[int, float]:
    """The member whose swap for `payer` fits and gains most, if that is more than `to_beat`.

    What a member frees is less by what `payer` needs of it. That is found only once a swap would
    win without it.
    """
    model, cover, overlap = search.model, search.cover, search.overlap
    net_worth = _net_worth(search, cover.missing, payer)
    partner, knows_overlap = _NONE, False
    for place in range(count):
        gain = net_worth - search.net_losses[place]
        if gain <= to_beat:
            break
        cover.counters.work += 2
        member = search.drops[place]
        cost = cover.missing.cost[payer] - cover.sole.cost[member]
        places = cover.missing.places[payer] - cover.sole.places[member]
        if not _fits(model, cover, cost, places):
            continue
        if not knows_overlap:
            _find_overlap(search, payer, count)
            knows_overlap = True
        gain += _net_worth(search, overlap, member)
        cost += overlap.cost[member]
        places += overlap.places[member]
        if gain > to_beat and _fits(model, cover, cost, places):
            partner, to_beat = member, gain
    return partner, to_beat


@helper
def _find_overlap(search: TabuSearch, payer: int, count: int) -> None:
    model, cover, overlap = search.model, search.cover, search.overlap
    closures, links = model.closures, model.links
    for member in search.drops[:count]:
        overlap.worth[member] = overlap.cost[member] = overlap.places[member] = 0.0
    closure = closures.item[closures.start[payer] : closures.start[payer + 1]]
    for item in closure:
        if cover.holder_count[item] == 1:
            member = cover.holder_sum[item]
            overlap.worth[member] += cover.worth[item]
            overlap.cost[member] += model.cost[item]
            # A member that the payer needs cannot make way for it.
            overlap.places[member] += len(model.cost) + 1 if model.payer_of[item] == member else 1
    item = model.payers[payer]
    for link in range(links.start[item], links.start[item + 1]):
        if cover.holder_count[links.item[link]] == 1:
            overlap.worth[cover.holder_sum[links.item[link]]] -= links.weight[link]
    cover.counters.work += 2 * (count + len(closure) + links.start[item + 1] - links.start[item])
