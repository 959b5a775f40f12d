"""The move for order: lift an item out, and put it into a gap between its own neighbours, drawn by its value."""

import math

from seqsel.base.jit import helper, plain_int
from seqsel.base.primitives import NOISE_TOP, noise, random_unit, sort_by
from seqsel.problem.utilities import MODULAR, combine, marginal, worth
from seqsel.solvers.search.gains import loss_at, mark_stale, requeue
from seqsel.solvers.search.state import SearchState

_NARROW = 1e-6  # of a gap between keys; a key below ten million has nine decimals
_WORK_PER_NEIGHBOUR = 6  # sorting and weighing one, in edge visits


@helper
def reinsert(search: SearchState, item: int, temperature: float) -> None:
    gains, links = search.gains, search.gains.links
    old, new = gains.key[item], choose_place(search, item, temperature)[0]
    gains.key[item] = new
    for link in range(links.start[item], links.start[item + 1]):
        other = plain_int(links.neighbour[link])
        if (gains.key[other] < old) != (gains.key[other] < new) and gains.is_member[other]:
            if gains.counters.code == MODULAR:
                change = (links.in_weight[link] - links.out_weight[link]) * (
                    1.0 if new > old else -1.0
                )
                gains.counters.value += change
                gains.cached_gain[item] += change
                gains.cached_gain[other] += change
                requeue(gains, other)
            else:
                mark_stale(gains, item)
                mark_stale(gains, other)
    requeue(gains, item)


@helper
def choose_place(search: SearchState, item: int, temperature: float) -> tuple[float, float]:
    """A key for an item, after the members that it needs and before those that need it, and its gain there."""
    gains, links, scratch, code = (
        search.gains,
        search.gains.links,
        search.scratch,
        search.gains.counters.code,
    )
    count = _sort_neighbours(search, item)
    low, latest = _allowed_keys(search, item)
    state, forgone = gains.base[item], 0.0
    best_score, best_gain, best_low, best_high = -math.inf, 0.0, low, latest
    for gap in range(count + 1):
        high = min(latest, scratch.keys[gap]) if gap < count else latest
        gain = worth(code, state) - forgone
        if low < high and gain + temperature * NOISE_TOP >= best_score:
            score = gain + temperature * noise(search.rng)
            if score >= best_score:
                best_score, best_gain, best_low, best_high = score, gain, low, high
        if gap < count:
            link, low = scratch.numbers[gap], max(low, scratch.keys[gap])
            state = combine(code, state, links.in_weight[link])
            forgone += links.out_weight[link] if code == MODULAR else _given(search, item, link)
    if best_high - best_low < _NARROW:
        search.counters.is_cramped = True
    return best_low + (best_high - best_low) * (
        0.05 + 0.9 * random_unit(search.rng)
    ), best_gain + forgone


@helper
def _sort_neighbours(search: SearchState, item: int) -> int:
    """Put the links to members into the scratch space, by key."""
    gains, links, scratch, count = search.gains, search.gains.links, search.scratch, plain_int(0)
    for link in range(links.start[item], links.start[item + 1]):
        # Written either way, to spare an unpredictable branch.
        scratch.numbers[count], scratch.keys[count] = link, gains.key[links.neighbour[link]]
        count += gains.is_member[links.neighbour[link]]
    sort_by(scratch.keys, scratch.numbers, count)
    gains.counters.work += (
        links.start[item + 1] - links.start[item] + _WORK_PER_NEIGHBOUR * (count + 2)
    )
    return count


@helper
def _allowed_keys(search: SearchState, item: int) -> tuple[float, float]:
    gains, needs, needed_by = search.gains, search.rules.needs, search.rules.needed_by
    low, high = -1.0, float(search.rules.k)
    for other in needs.item[needs.start[item] : needs.start[item + 1]]:
        if gains.is_member[other]:
            low = max(low, gains.key[other])
    for other in needed_by.item[needed_by.start[item] : needed_by.start[item + 1]]:
        if gains.is_member[other]:
            high = min(high, gains.key[other])
    return low, high


@helper
def _given(search: SearchState, item: int, link: int) -> float:
    """What the item adds at a neighbour by standing before it."""
    gains, head, weight = (
        search.gains,
        plain_int(search.gains.links.neighbour[link]),
        search.gains.links.out_weight[link],
    )
    if gains.is_member[item] and gains.key[item] < gains.key[head]:
        return loss_at(gains, head, weight)
    return marginal(gains.counters.code, gains.heads.state[head], weight)
