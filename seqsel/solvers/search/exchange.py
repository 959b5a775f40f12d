"""The move for the set: take in an outsider, with all that it needs, and let members go until the limits hold.

Each choice is drawn by gain, at the run's temperature. The move is never undone, and what has moved is frozen
for a few moves, so that the search walks on where every exchange loses.
"""

import math

from seqsel.base.jit import helper, plain_int
from seqsel.base.primitives import noise, random_below
from seqsel.base.tournament import draw, enter
from seqsel.solvers.search.gains import change_locks, gain_of, refresh_stale, requeue
from seqsel.solvers.search.reinsertion import choose_place
from seqsel.solvers.search.state import SearchState, flip, is_overfull

_APPRAISALS = 4  # a further candidate seldom wins, and each costs a good part of a move
_MOST_CHEAP_ITEMS = 256  # looked at for one that fits, which costs about as much as a move
_NOTHING = 1e-12  # what rounding leaves of a gain that has gone back to 0
_STAYS_IN, _STAYS_OUT = (
    2,
    5,
)  # moves, at most; a newcomer is often a mistake, so it may leave sooner


@helper
def exchange(search: SearchState, temperature: float) -> None:
    gains, counters = search.gains, search.counters
    counters.moves += 1
    _expire_tabu(search, counters.moves)
    item = _draw_fitting(search, temperature)
    if item < 0:
        item = _draw_outsider(search, temperature)
    if item < 0:
        return
    for place in range(_bundle(search, item)):
        joining = search.scratch.bundle[place]
        if search.rules.is_cyclic:
            gains.key[joining] = choose_place(search, joining, temperature)[0]
        flip(search, joining)
        refresh_stale(gains)
    _make_tabu(search, item, 1 + random_below(search.rng, plain_int(_STAYS_IN)))
    while is_overfull(search):
        item = draw(gains.leaving, temperature, search.rng)
        if item >= 0:
            flip(search, item)
            refresh_stale(gains)
            _make_tabu(search, item, 2 + random_below(search.rng, plain_int(_STAYS_OUT)))
        elif counters.frozen:
            _expire_tabu(search, counters.moves + _STAYS_OUT + 2)
        else:
            return  # only required items are left, so the excess is rounding


@helper
def _draw_fitting(search: SearchState, temperature: float) -> int:
    """Under a budget, an item that adds something and fits as things stand goes before one that pushes others out."""
    gains, rules, room = search.gains, search.rules, search.rules.budget - search.counters.spent
    affordable, too_dear = 0, len(rules.cheapest_first) if search.counters.members < rules.k else 0
    while affordable < too_dear:
        middle = (affordable + too_dear) // 2
        affordable, too_dear = (
            (middle + 1, too_dear) if rules.costs_in_order[middle] <= room else (affordable, middle)
        )
    first = random_below(search.rng, max(0, affordable - _MOST_CHEAP_ITEMS) + 1)
    cheap = rules.cheapest_first[first : min(affordable, first + _MOST_CHEAP_ITEMS)]
    best, best_score = -1, -math.inf
    for item in cheap:
        if not gains.is_member[item] and gains.locks[item] == 0 and gain_of(gains, item) > _NOTHING:
            score = (
                gain_of(gains, item)
                - gains.counters.price * gains.cost[item]
                + temperature * noise(search.rng)
            )
            if score > best_score and _bundle(search, item) == 1:
                best, best_score = item, score
    gains.counters.work += len(cheap)
    return best


@helper
def _draw_outsider(search: SearchState, temperature: float) -> int:
    """A posted gain knows nothing of cycles and needs. So a drawn item is appraised, and entered at that."""
    gains = search.gains
    if not search.rules.is_cyclic and len(search.rules.needs.item) == 0:
        return draw(gains.joining, temperature, search.rng)
    # An appraisal can come out of date with no neighbour moving.
    requeue(gains, random_below(search.rng, len(gains.key)))
    best, best_net = -1, -math.inf
    for _ in range(_APPRAISALS):
        item = draw(gains.joining, temperature, search.rng)
        if item < 0 or item == best:
            break
        net = _appraise(search, item)
        if net >= gain_of(gains, item) - gains.counters.price * gains.cost[item] - temperature:
            return item
        enter(gains.joining, item, net)
        if net > best_net:
            best, best_net = item, net
    return best


@helper
def _appraise(search: SearchState, item: int) -> float:
    """What an item and its missing needs add, less the price of their cost and of the further places."""
    gains, count = search.gains, _bundle(search, item)
    net = -search.counters.place_price * (count - 1)
    for other in search.scratch.bundle[:count]:
        is_placed = search.rules.is_cyclic and count == 1
        gain = choose_place(search, other, 0.0)[1] if is_placed else gain_of(gains, other)
        net += gain - gains.counters.price * gains.cost[other]
    return net


@helper
def _bundle(search: SearchState, item: int) -> int:
    """List the outsiders that an item needs, each after its own needs, and then the item. Returns how many."""
    needs, bundle, in_bundle = search.rules.needs, search.scratch.bundle, search.scratch.in_bundle
    path, depth, count = search.scratch.numbers, 0, 0
    path[0] = item
    while depth >= 0:
        top, depth = path[depth], depth - 1
        for needed in needs.item[needs.start[top] : needs.start[top + 1]]:
            if not (search.gains.is_member[needed] or in_bundle[needed]):
                depth += 2
                path[depth] = needed
                break
        else:
            bundle[count], in_bundle[top] = top, True
            count += 1
    for other in bundle[:count]:
        in_bundle[other] = False
    search.gains.counters.work += 8 * count
    return count


@helper
def _make_tabu(search: SearchState, item: int, moves: int) -> None:
    frozen, counters = search.frozen, search.counters
    if counters.frozen < len(frozen.items):
        frozen.items[counters.frozen], frozen.until[counters.frozen] = item, counters.moves + moves
        counters.frozen += 1
        change_locks(search.gains, item, plain_int(1))


@helper
def _expire_tabu(search: SearchState, move: int) -> None:
    frozen, counters = search.frozen, search.counters
    for place in range(counters.frozen - 1, -1, -1):
        if frozen.until[place] <= move:
            change_locks(search.gains, frozen.items[place], plain_int(-1))
            counters.frozen -= 1
            frozen.items[place], frozen.until[place] = (
                frozen.items[counters.frozen],
                frozen.until[counters.frozen],
            )
