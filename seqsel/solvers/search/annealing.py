"""The moves of the local search.

A move inserts an outside item and then removes members until the constraints hold. Each choice is among
all candidates at once, by gain plus Gumbel noise, which samples it at the current temperature. An item
that has just moved stays put for a few moves. On a cyclic graph, each move also re-places some members.
"""

import math
from typing import NamedTuple

import numpy as np

from seqsel.base.compiled import Flags, Floats, Ints, helper, kernel
from seqsel.base.primitives import WORK_PER_CALL, random_below, random_bits, random_state
from seqsel.problem.instance import Instance
from seqsel.problem.utilities import combine, marginal, worth

_COOLING = 5.0
_NOISE = -np.log(-np.log((np.arange(1024) + 0.5) / 1024))
_NOISE_TOP = float(_NOISE.max())


class Chain(NamedTuple):
    """One annealing run. A link is an edge between two members; it is active if its tail comes first."""

    acyclic: bool  # then every link counts as active, and the order is left to REORDER
    rng: Ints
    best_alone: Ints
    members: Ints
    place: Ints  # per item; -1 outside
    frozen_until: Ints
    state: Floats  # per member, as are the next two
    suffix: Floats
    loss: Floats
    link_tail: Ints
    link_head: Ints
    link_weight: Floats
    link_prefix: Floats  # the head's state from the links before this one
    candidates: Ints
    listed: Flags
    inward: Floats  # per candidate: its state, what it gives to members, its best gain
    outward: Floats
    gain: Floats
    weight_at: Floats  # per place, while an item is being placed
    gives_at: Floats
    best: Ints
    totals: Floats  # value, spent, best value
    counts: Ints


_MEMBERS, _LINKS, MOVES, BEST_SIZE, WORK = range(5)
_VALUE, _SPENT, BEST_VALUE = range(3)


def new_chain(instance: Instance, acyclic: bool, best_alone: Ints) -> Chain:
    size, places = len(instance.base), instance.k + 2
    links = min(len(instance.outgoing.item), places * min(places, int(instance.outgoing.lengths().max())))
    return Chain(
        acyclic, random_state(0), best_alone, np.zeros(places, np.int32), np.full(size, -1, np.int32),
        np.zeros(size, np.int64), np.zeros(size), np.zeros(size), np.zeros(size),
        np.zeros(links, np.uint32), np.zeros(links, np.uint32), np.zeros(links), np.zeros(links),
        np.zeros(size + 1, np.uint32), np.zeros(size, bool), instance.base.copy(), np.zeros(size), np.zeros(size),
        np.zeros(places), np.zeros(places), np.zeros(places, np.int32), np.zeros(3), np.zeros(5, np.int64),
    )  # fmt: skip


def restart(instance: Instance, chain: Chain, start: Ints, seed: int) -> None:
    """Begin again from `start`, a sequence that meets the constraints."""
    chain.place[chain.members[: chain.counts[_MEMBERS]]] = -1
    chain.rng[:], chain.frozen_until[:], chain.counts[:], chain.totals[:] = random_state(seed), 0, 0, 0
    _load(instance, chain, start)


@kernel
def _load(instance: Instance, chain: Chain, start: Ints) -> None:
    for item in start:
        _add(instance, chain, item)


@kernel
def anneal(instance: Instance, chain: Chain, moves: int, hot: float, price: float) -> None:
    """Go on toward `moves` moves, cooling from `hot` and freezing at the end. `price` is charged per unit of cost."""
    pause = chain.counts[WORK] + WORK_PER_CALL // 2
    while chain.counts[MOVES] < moves and chain.counts[WORK] < pause:
        left = 1 - chain.counts[MOVES] / moves
        temperature = hot * _COOLING ** (left - 1) * min(1.0, (10 * left) ** 4)
        chain.counts[MOVES] += 1
        if not chain.acyclic and chain.counts[_MEMBERS] > 1:
            for _ in range(2):
                _place(
                    instance,
                    chain,
                    chain.members[random_below(chain.rng, chain.counts[_MEMBERS])],
                    temperature,
                )
        _evaluate(instance, chain)
        all_in = chain.counts[_MEMBERS] == len(instance.base)
        item = -1 if all_in else _pick_insertion(instance, chain, temperature, price)
        if item < 0:
            continue
        _add(instance, chain, item)
        chain.frozen_until[item] = chain.counts[MOVES] + 1 + random_below(chain.rng, 2)
        if not chain.acyclic:
            _place(instance, chain, item, temperature)
        while chain.counts[_MEMBERS] > instance.k or chain.totals[_SPENT] > instance.budget:
            _evaluate(instance, chain)
            item = _pick_removal(instance, chain, temperature, price)
            _remove(instance, chain, item)
            chain.frozen_until[item] = chain.counts[MOVES] + 2 + random_below(chain.rng, 5)
    if chain.counts[MOVES] == moves:
        _evaluate(instance, chain)


@helper
def _noise(chain: Chain) -> float:
    return _NOISE[random_bits(chain.rng) >> 22]


@helper
def _is_active(chain: Chain, link: int) -> bool:
    return chain.acyclic or chain.place[chain.link_tail[link]] < chain.place[chain.link_head[link]]


@helper
def _fold_links(instance: Instance, chain: Chain, without: int) -> None:
    """Every member's state, as if the item `without` were absent."""
    for item in chain.members[: chain.counts[_MEMBERS]]:
        chain.state[item] = instance.base[item]
    for link in range(chain.counts[_LINKS]):
        head = chain.link_head[link]
        counts = _is_active(chain, link) & (chain.link_tail[link] != without)
        chain.link_prefix[link] = chain.state[head]
        chain.state[head] = combine(instance.code, chain.state[head], chain.link_weight[link] * counts)
    chain.counts[WORK] += chain.counts[_LINKS] + chain.counts[_MEMBERS]


@helper
def _evaluate(instance: Instance, chain: Chain) -> None:
    """Update the states and the value, and keep the sequence if it is feasible and the best so far."""
    size, value = chain.counts[_MEMBERS], 0.0
    _fold_links(instance, chain, np.int64(-1).item())
    for item in chain.members[:size]:
        value += worth(instance.code, chain.state[item])
    chain.totals[_VALUE] = value
    if value > chain.totals[BEST_VALUE] and size <= instance.k and chain.totals[_SPENT] <= instance.budget:
        chain.totals[BEST_VALUE], chain.counts[BEST_SIZE] = value, size
        for place in range(size):
            chain.best[place] = chain.members[place]


@helper
def _pick_insertion(instance: Instance, chain: Chain, temperature: float, price: float) -> int:
    count = _score_candidates(instance, chain)
    room = instance.budget - chain.totals[_SPENT] if chain.counts[_MEMBERS] < instance.k else -1.0
    # An item that adds something and fits as things stand goes before one that pushes others out.
    best, best_score, fitting, fitting_score = -1, -math.inf, -1, -math.inf
    for item in chain.candidates[:count]:
        gain = max(chain.gain[item], worth(instance.code, chain.inward[item]) + chain.outward[item])
        chain.listed[item], chain.inward[item] = False, instance.base[item]
        chain.outward[item] = chain.gain[item] = 0.0
        score, fits = gain - price * instance.cost[item], instance.cost[item] <= room and gain > 0
        if score + temperature * _NOISE_TOP < (fitting_score if fits else best_score):
            continue
        if chain.place[item] >= 0 or chain.frozen_until[item] > chain.counts[MOVES]:
            continue
        score += temperature * _noise(chain)
        if score > best_score:
            best, best_score = item, score
        if fits and score > fitting_score:
            fitting, fitting_score = item, score
    return fitting if fitting >= 0 else best


@helper
def _score_candidates(instance: Instance, chain: Chain) -> int:
    """List the members' neighbours and a few others, with what each would add at its best place."""
    code, outgoing, incoming = instance.code, instance.outgoing, instance.incoming
    members, count = chain.members[: chain.counts[_MEMBERS]], np.int64(0).item()
    for item in chain.best_alone:
        count = _list(chain, np.uint32(item), count)
    count = _list(chain, np.uint32(random_below(chain.rng, len(instance.base))), count)
    for member in members:
        state = chain.state[member]
        for edge in range(np.uint64(incoming.start[member]), np.uint64(incoming.start[member + 1])):
            item = np.uint32(incoming.item[edge])
            count = _list(chain, item, count)
            chain.outward[item] += marginal(code, state, incoming.weight[edge])
        chain.counts[WORK] += incoming.start[member + 1] - incoming.start[member]
    if not chain.acyclic:
        for item in chain.candidates[:count]:
            chain.gain[item] = worth(code, instance.base[item]) + chain.outward[item]
    for member in members:
        if not chain.acyclic:
            # Placed after this member, a candidate gives it nothing.
            state = chain.state[member]
            for edge in range(np.uint64(incoming.start[member]), np.uint64(incoming.start[member + 1])):
                chain.outward[np.uint32(incoming.item[edge])] -= marginal(code, state, incoming.weight[edge])
        for edge in range(np.uint64(outgoing.start[member]), np.uint64(outgoing.start[member + 1])):
            item = np.uint32(outgoing.item[edge])
            count = _list(chain, item, count)
            chain.inward[item] = combine(code, chain.inward[item], outgoing.weight[edge])
            if not chain.acyclic:
                chain.gain[item] = max(chain.gain[item], worth(code, chain.inward[item]) + chain.outward[item])
        chain.counts[WORK] += outgoing.start[member + 1] - outgoing.start[member]
    chain.counts[WORK] += count
    return count


@helper
def _list(chain: Chain, item: np.uint32, count: int) -> int:
    chain.candidates[np.uint64(count)] = item  # written either way, to spare an unpredictable branch
    count += not chain.listed[item]
    chain.listed[item] = True
    return count


@helper
def _pick_removal(instance: Instance, chain: Chain, temperature: float, price: float) -> int:
    code, members = instance.code, chain.members[: chain.counts[_MEMBERS]]
    for item in members:
        chain.loss[item], chain.suffix[item] = worth(code, chain.state[item]), 0.0
    # Prefix and suffix give a head's state without one link, with no need to undo `combine`.
    for link in range(chain.counts[_LINKS] - 1, -1, -1):
        head, weight = chain.link_head[link], chain.link_weight[link] * _is_active(chain, link)
        others = combine(code, chain.link_prefix[link], chain.suffix[head])
        chain.loss[chain.link_tail[link]] += marginal(code, others, weight)
        chain.suffix[head] = combine(code, chain.suffix[head], weight)
    best, best_score, best_frozen = -1, -math.inf, True
    for item in members:
        if not instance.required[item]:
            score = price * instance.cost[item] - chain.loss[item] + temperature * _noise(chain)
            frozen = chain.frozen_until[item] > chain.counts[MOVES]
            if frozen < best_frozen or (frozen == best_frozen and score > best_score):
                best, best_score, best_frozen = item, score, frozen
    return best


@helper
def _place(instance: Instance, chain: Chain, item: int, temperature: float) -> None:
    """Move a member to a good place in the order."""
    code, size, old = instance.code, chain.counts[_MEMBERS], chain.place[item]
    _fold_links(instance, chain, np.int64(item).item())
    for place in range(size):
        chain.weight_at[place] = chain.gives_at[place] = 0.0
    for link in range(chain.counts[_LINKS]):
        tail, head, weight = chain.link_tail[link], chain.link_head[link], chain.link_weight[link]
        if tail == item:
            chain.gives_at[chain.place[head]] = marginal(code, chain.state[head], weight)
        elif head == item:
            chain.weight_at[chain.place[tail]] = weight
    state, forgone = instance.base[item], 0.0
    best, best_score = 0, worth(code, state) + temperature * _noise(chain)
    for place in range(size):
        if place != old:
            state, forgone = combine(code, state, chain.weight_at[place]), forgone + chain.gives_at[place]
            score = worth(code, state) - forgone + temperature * _noise(chain)
            if score > best_score:
                best, best_score = place + (place < old), score
    _shift(chain, item, best)


@helper
def _shift(chain: Chain, item: int, to: int) -> None:
    direction = 1 if to > chain.place[item] else -1
    for place in range(chain.place[item], to, direction):
        chain.members[place] = chain.members[place + direction]
        chain.place[chain.members[place]] = place
    chain.members[to], chain.place[item] = item, to


@helper
def _add(instance: Instance, chain: Chain, item: int) -> None:
    for side in range(2):
        rows = instance.incoming if side else instance.outgoing
        for edge in range(rows.start[item], rows.start[item + 1]):
            if chain.place[rows.item[edge]] >= 0:
                link, other = chain.counts[_LINKS], rows.item[edge]
                chain.link_tail[link], chain.link_head[link] = (
                    (other if side else item),
                    (item if side else other),
                )
                chain.link_weight[link] = rows.weight[edge]
                chain.counts[_LINKS] += 1
    chain.members[chain.counts[_MEMBERS]], chain.place[item] = item, chain.counts[_MEMBERS]
    chain.counts[_MEMBERS] += 1
    chain.totals[_SPENT] += instance.cost[item]


@helper
def _remove(instance: Instance, chain: Chain, item: int) -> None:
    chain.counts[_MEMBERS] -= 1
    _shift(chain, item, chain.counts[_MEMBERS])
    chain.place[item] = -1
    for link in range(chain.counts[_LINKS] - 1, -1, -1):
        if chain.link_tail[link] == item or chain.link_head[link] == item:
            chain.counts[_LINKS] -= 1
            last = chain.counts[_LINKS]
            chain.link_tail[link], chain.link_head[link] = chain.link_tail[last], chain.link_head[last]
            chain.link_weight[link] = chain.link_weight[last]
    chain.totals[_SPENT] = 0.0  # summed afresh, so that rounding cannot drift past the budget
    for member in chain.members[: chain.counts[_MEMBERS]]:
        chain.totals[_SPENT] += instance.cost[member]
