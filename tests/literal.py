"""The paper's definitions and algorithms, word for word and slow: the judge of the compiled ones.

A graph is a dict {(tail, ..., head): weight} and a list of items. Nothing here uses seqsel.
"""

import math
from itertools import permutations


def h(utility, graph, active):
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
    pairs = [(a, b) for j, b in enumerate(sequence) for a in sequence[: j + 1] if (a, b) in graph]
    return pairs + [
        path for path in graph if len(path) > 2 and tuple(x for x in sequence if x in path) == path
    ]


def f(utility, graph, sequence):
    return h(utility, graph, edges(graph, list(sequence)))


def first_best(candidates, score):
    """The first of those that score highest, rounding aside."""
    scores = [score(candidate) for candidate in candidates]
    top = max(scores)
    return next(c for c, s in zip(candidates, scores, strict=True) if s >= top - 1e-12 * top)


def greedy(utility, graph, items, k, lookahead, prefix=()):
    """Algorithm 1."""
    sequence = list(prefix)
    while (room := min(k + len(prefix), len(items)) - len(sequence)) > 0:
        unused = [item for item in items if item not in sequence]
        extensions = [
            p for length in range(1, min(lookahead, room) + 1) for p in permutations(unused, length)
        ]
        extensions.sort(key=lambda extension: [items.index(item) for item in extension])
        sequence += first_best(
            extensions, lambda p, start=tuple(sequence): f(utility, graph, start + p)
        )
    return sequence[len(prefix) :]


def omega(utility, graph, items, k, order, prefix=()):
    """Algorithm 2, with Algorithm 3 sorting by `order`; conditional if there is a prefix."""
    place, number = ({item: i for i, item in enumerate(sequence)} for sequence in (order, items))

    def nodes(picked):
        return {item for edge in picked for item in edge} - set(prefix)

    def reorder(picked):
        return sorted(nodes(picked), key=place.get)

    picked = set()
    while True:
        have = nodes(picked)
        fitting = [
            e
            for e in graph
            if e not in picked and e[1] not in prefix and len(have | nodes([e])) <= k
        ]
        if not fitting:
            return reorder(picked)
        # The paper leaves ties open; seqsel takes the fewest new items, then the earliest.
        fitting.sort(
            key=lambda e, have=have: (len(new := sorted(map(number.get, nodes([e]) - have))), new)
        )
        picked.add(
            first_best(fitting, lambda e: f(utility, graph, [*prefix, *reorder(picked | {e})]))
        )


def sequence_greedy(utility, graph, items, k):
    """Ties go to edges, in their items' order with self-loops first, and then to hyperedges as they are given."""
    pairs = [edge for edge in graph if len(edge) == 2]
    pairs.sort(key=lambda e: (items.index(e[0]), e[0] != e[1], items.index(e[1])))
    results = []
    for forward in (True, False):
        sequence = []
        while len(sequence) < min(k, len(items)):
            fitting = {}
            for edge in pairs + [edge for edge in graph if len(edge) > 2]:
                chosen, new = (
                    [x for x in sequence if x in edge],
                    [x for x in dict.fromkeys(edge) if x not in sequence],
                )
                is_continued = (chosen + new if forward else new + chosen) == list(
                    dict.fromkeys(edge)
                )
                if is_continued and 0 < len(new) <= k - len(sequence):
                    fitting[edge] = new
            new, active = (
                [item for item in items if item not in sequence][:1],
                edges(graph, sequence),
            )
            if fitting:
                new = fitting[
                    first_best(
                        list(fitting), lambda e, active=active: h(utility, graph, [*active, e])
                    )
                ]
            sequence = sequence + new if forward else new + sequence
        results.append(sequence)
    return max(results, key=lambda sequence: f(utility, graph, sequence))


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
