"""The papers' definitions and algorithms, word for word and slow: the tests' reference.

A graph is a dict {(tail, ..., head): weight} and a list of items. Nothing here uses seqsel.
"""

import math
from itertools import permutations


def h(utility, graph, active):
    """The utility of a list of active edges."""
    into = {}
    for edge in active:
        into.setdefault(edge[-1], []).append(graph[edge])
    per_head = {
        "modular": sum,
        "coverage": lambda weights: 1 - math.prod(1 - weight for weight in weights),
        "max": max,
        "sqrt": lambda weights: math.sqrt(sum(weights)),
        "capped": lambda weights: min(1, sum(weights)),
    }[utility]
    return sum(per_head(weights) for weights in into.values())


def edges(graph, sequence):
    """The edges and hyperedges that the sequence makes active."""
    pairs = [
        (tail, head)
        for place, head in enumerate(sequence)
        for tail in sequence[: place + 1]
        if (tail, head) in graph
    ]
    hyperedges = [
        edge
        for edge in graph
        if len(edge) > 2 and tuple(item for item in sequence if item in edge) == edge
    ]
    return pairs + hyperedges


def f(utility, graph, sequence):
    """The value of a sequence."""
    return h(utility, graph, edges(graph, list(sequence)))


def first_best(candidates, score):
    """The first of those that score highest, rounding aside."""
    scores = [score(candidate) for candidate in candidates]
    top = max(scores)
    is_best = [each >= top - 1e-12 * top for each in scores]
    return candidates[is_best.index(True)]


def greedy(utility, graph, items, k, lookahead, prefix=()):
    """Algorithm 1."""
    sequence = list(prefix)
    while (room := min(k + len(prefix), len(items)) - len(sequence)) > 0:
        unused = [item for item in items if item not in sequence]
        lengths = range(1, min(lookahead, room) + 1)
        extensions = [each for length in lengths for each in permutations(unused, length)]
        extensions.sort(key=lambda extension: [items.index(item) for item in extension])
        sequence.extend(first_best(extensions, lambda each: f(utility, graph, [*sequence, *each])))
    return sequence[len(prefix) :]


def omega(utility, graph, items, k, order, prefix=()):
    """Algorithm 2, with Algorithm 3 sorting by `order`; conditional if there is a prefix."""
    place = {item: index for index, item in enumerate(order)}
    number = {item: index for index, item in enumerate(items)}
    picked = set()

    def nodes(some_edges):
        return {item for edge in some_edges for item in edge} - set(prefix)

    def reorder(some_edges):
        return sorted(nodes(some_edges), key=place.get)

    def fits(edge):
        return edge not in picked and edge[1] not in prefix and len(chosen | nodes([edge])) <= k

    def tie_order(edge):
        """The paper leaves ties open; seqsel takes the fewest new items, then the earliest."""
        new = sorted(number[item] for item in nodes([edge]) - chosen)
        return len(new), new

    def value_with(edge):
        return f(utility, graph, [*prefix, *reorder(picked | {edge})])

    chosen = set()
    while fitting := sorted(filter(fits, graph), key=tie_order):
        picked.add(first_best(fitting, value_with))
        chosen = nodes(picked)
    return reorder(picked)


def sequence_greedy(utility, graph, items, k):
    """The better of the forward and the backward run."""
    forward = _sequence_greedy_run(utility, graph, items, k, forward=True)
    backward = _sequence_greedy_run(utility, graph, items, k, forward=False)
    return max(forward, backward, key=lambda sequence: f(utility, graph, sequence))


def _sequence_greedy_run(utility, graph, items, k, forward):
    # Ties go to edges, in their items' order with self-loops first, then to hyperedges as given.
    pairs = [edge for edge in graph if len(edge) == 2]
    pairs.sort(key=lambda edge: (items.index(edge[0]), edge[0] != edge[1], items.index(edge[1])))
    candidates = pairs + [edge for edge in graph if len(edge) > 2]
    sequence = []

    def joined(old, new):
        return old + new if forward else new + old

    def new_items(edge):
        return [item for item in dict.fromkeys(edge) if item not in sequence]

    def fits(edge):
        chosen = [item for item in sequence if item in edge]
        continues = joined(chosen, new_items(edge)) == list(dict.fromkeys(edge))
        return continues and 0 < len(new_items(edge)) <= k - len(sequence)

    def value_with(edge):
        return h(utility, graph, [*edges(graph, sequence), edge])

    while len(sequence) < min(k, len(items)):
        if fitting := list(filter(fits, candidates)):
            new = new_items(first_best(fitting, value_with))
        else:
            new = [next(item for item in items if item not in sequence)]
        sequence = joined(sequence, new)
    return sequence


def keeps(needs, prefix, sequence):
    """Whether each item of `sequence` comes after all that it needs."""
    return all(
        set(needs.get(item, ())) <= {*prefix, *sequence[:place]}
        for place, item in enumerate(sequence)
    )


def optimum(
    utility, graph, items, k, prefix=(), require=(), exclude=(), costs=None, budget=None, needs=None
):
    """The most that any allowed sequence adds, by trying them all; None if none is allowed."""
    free = [item for item in items if item not in prefix and item not in exclude]
    values = [
        f(utility, graph, [*prefix, *sequence]) - f(utility, graph, prefix)
        for length in range(k + 1)
        for sequence in permutations(free, length)
        if set(require) <= {*prefix, *sequence}
        and (costs is None or sum(map(costs.get, sequence)) <= budget)
        if keeps(needs or {}, prefix, sequence)
    ]
    return max(values, default=None)
