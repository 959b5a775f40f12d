import seqsel


@seqsel.solver("best-insertion")
def best_insertion(graph, k, utility, seed):
    """Put in one item at a time, wherever it adds the most."""
    sequence = []
    for _ in range(k):
        others = [item for item in graph.items if item not in sequence]
        tries = [
            [*sequence[:at], item, *sequence[at:]]
            for item in others
            for at in range(len(sequence) + 1)
        ]
        sequence = max(tries, key=lambda longer: graph.value(longer, utility))
    return sequence


@seqsel.generator("ring")
def ring(n, out_degree, rng):
    """Each item points to the next `out_degree` around a circle."""
    steps = range(out_degree + 1)  # a step of 0 is the item's own worth
    return seqsel.Graph.from_edges(
        (i, (i + step) % n, rng.random()) for i in range(n) for step in steps[:n]
    )
