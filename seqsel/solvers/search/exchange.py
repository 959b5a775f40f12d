"""The move for the set: take in an outsider, with all that it needs, and let members go until the limits hold.

Each choice is drawn by gain, at the run's temperature. The move is never undone, and what has moved is frozen
for a few moves, so that the chain walks on where every exchange loses.
"""

import math

from seqsel.base.jit import helper, plain_int
from seqsel.base.primitives import noise, random_below
from seqsel.base.tournament import draw, enter
from seqsel.solvers.search.chain import Chain, flip, is_overfull
from seqsel.solvers.search.gains import gain_of, hold, post, settle
from seqsel.solvers.search.reinsertion import choose_place

_APPRAISALS = 4  # a further candidate seldom wins, and each costs a good part of a move
_MOST_CHEAP_ITEMS = 256  # looked at for one that fits, which costs about as much as a move
_NOTHING = 1e-12  # what rounding leaves of a gain that has gone back to 0
_STAYS_IN, _STAYS_OUT = (
    2,
    5,
)  # moves, at most; a newcomer is often a mistake, so it may leave sooner


@helper
def exchange(chain: Chain, temperature: float) -> None:
    gains, counters = chain.gains, chain.counters
    counters.moves += 1
    _thaw(chain, counters.moves)
    item = _draw_fitting(chain, temperature)
    if item < 0:
        item = _draw_outsider(chain, temperature)
    if item < 0:
        return
    for place in range(_bundle(chain, item)):
        joining = chain.scratch.bundle[place]
        if chain.rules.is_cyclic:
            gains.key[joining] = choose_place(chain, joining, temperature)[0]
        flip(chain, joining)
        settle(gains)
    _freeze(chain, item, 1 + random_below(chain.rng, plain_int(_STAYS_IN)))
    while is_overfull(chain):
        item = draw(gains.leaving, temperature, chain.rng)
        if item >= 0:
            flip(chain, item)
            settle(gains)
            _freeze(chain, item, 2 + random_below(chain.rng, plain_int(_STAYS_OUT)))
        elif counters.frozen:
            _thaw(chain, counters.moves + _STAYS_OUT + 2)
        else:
            return  # only required items are left, so the excess is rounding


@helper
def _draw_fitting(chain: Chain, temperature: float) -> int:
    """Under a budget, an item that adds something and fits as things stand goes before one that pushes others out."""
    gains, rules, room = chain.gains, chain.rules, chain.rules.budget - chain.counters.spent
    affordable, too_dear = 0, len(rules.cheapest_first) if chain.counters.members < rules.k else 0
    while affordable < too_dear:
        middle = (affordable + too_dear) // 2
        affordable, too_dear = (
            (middle + 1, too_dear) if rules.costs_in_order[middle] <= room else (affordable, middle)
        )
    first = random_below(chain.rng, max(0, affordable - _MOST_CHEAP_ITEMS) + 1)
    cheap = rules.cheapest_first[first : min(affordable, first + _MOST_CHEAP_ITEMS)]
    best, best_score = -1, -math.inf
    for item in cheap:
        if not gains.is_member[item] and gains.holds[item] == 0 and gain_of(gains, item) > _NOTHING:
            score = (
                gain_of(gains, item)
                - gains.counters.price * gains.cost[item]
                + temperature * noise(chain.rng)
            )
            if score > best_score and _bundle(chain, item) == 1:
                best, best_score = item, score
    gains.counters.work += len(cheap)
    return best


@helper
def _draw_outsider(chain: Chain, temperature: float) -> int:
    """A posted gain knows nothing of cycles and needs. So a drawn item is appraised, and entered at that."""
    gains = chain.gains
    if not chain.rules.is_cyclic and len(chain.rules.needs.item) == 0:
        return draw(gains.joining, temperature, chain.rng)
    # An appraisal can come out of date with no neighbour moving.
    post(gains, random_below(chain.rng, len(gains.key)))
    best, best_net = -1, -math.inf
    for _ in range(_APPRAISALS):
        item = draw(gains.joining, temperature, chain.rng)
        if item < 0 or item == best:
            break
        net = _appraise(chain, item)
        if net >= gain_of(gains, item) - gains.counters.price * gains.cost[item] - temperature:
            return item
        enter(gains.joining, item, net)
        if net > best_net:
            best, best_net = item, net
    return best


@helper
def _appraise(chain: Chain, item: int) -> float:
    """What an item and its missing needs add, less the price of their cost and of the further places."""
    gains, count = chain.gains, _bundle(chain, item)
    net = -chain.counters.place_price * (count - 1)
    for other in chain.scratch.bundle[:count]:
        is_placed = chain.rules.is_cyclic and count == 1
        gain = choose_place(chain, other, 0.0)[1] if is_placed else gain_of(gains, other)
        net += gain - gains.counters.price * gains.cost[other]
    return net


@helper
def _bundle(chain: Chain, item: int) -> int:
    """List the outsiders that an item needs, each after its own needs, and then the item. Returns how many."""
    needs, bundle, in_bundle = chain.rules.needs, chain.scratch.bundle, chain.scratch.in_bundle
    path, depth, count = chain.scratch.numbers, 0, 0
    path[0] = item
    while depth >= 0:
        top, depth = path[depth], depth - 1
        for needed in needs.item[needs.start[top] : needs.start[top + 1]]:
            if not (chain.gains.is_member[needed] or in_bundle[needed]):
                depth += 2
                path[depth] = needed
                break
        else:
            bundle[count], in_bundle[top] = top, True
            count += 1
    for other in bundle[:count]:
        in_bundle[other] = False
    chain.gains.counters.work += 8 * count
    return count


@helper
def _freeze(chain: Chain, item: int, moves: int) -> None:
    frozen, counters = chain.frozen, chain.counters
    if counters.frozen < len(frozen.items):
        frozen.items[counters.frozen], frozen.until[counters.frozen] = item, counters.moves + moves
        counters.frozen += 1
        hold(chain.gains, item, plain_int(1))


@helper
def _thaw(chain: Chain, move: int) -> None:
    frozen, counters = chain.frozen, chain.counters
    for place in range(counters.frozen - 1, -1, -1):
        if frozen.until[place] <= move:
            hold(chain.gains, frozen.items[place], plain_int(-1))
            counters.frozen -= 1
            frozen.items[place], frozen.until[place] = (
                frozen.items[counters.frozen],
                frozen.until[counters.frozen],
            )
