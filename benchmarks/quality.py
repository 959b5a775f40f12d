"""How good `auto` is within a time limit, and how tight its certificate."""

import csv
from statistics import mean

from benchmarks import peers
from benchmarks.measure import Folders, generated, row
from seqsel import read_graph, select


def run(folders: Folders) -> None:
    for family in ("hubs", "ties", "cyclic", "dag"):
        for utility in ("modular", "coverage"):
            graph = generated(family, 2000, 8, seed=1, utility=utility)
            found, longer = (
                select(graph, 25, utility, time_limit=2),
                select(graph, 25, utility, "search", time_limit=10, seed=1),
            )
            best, omega = max(found.value, longer.value), select(graph, 25, utility, "omega").value
            measured = f"{found.value / best:.4f} of the best in 10 s (OMEGA {omega / best:.2f})"
            measured += f"; certificate {found.value / found.upper_bound:.3f}"
            row(f"generated {family}, {utility}, n = 2,000, k = 25, 2 s", measured)
    ratios = []
    for known in csv.DictReader(folders.data("instances/best-known.csv").read_text().splitlines()):
        name, k = known["file"].removesuffix(".csv"), int(known["k"])
        graph = read_graph(folders.data(f"instances/{known['file']}"))
        found = select(graph, k, known["utility"], time_limit=2)
        ratios.append(found.value / float(known["best_known"]))
        row(
            f"{name}, 2 s",
            f"{ratios[-1]:.4f} of the best known; certificate {found.value / found.upper_bound:.3f}",
        )
        if name.startswith("dag-modular"):
            ours, highs, cp_sat = (
                select(graph, k, time_limit=0.2).value,
                peers.highs(graph, k, 20)[0],
                peers.cp_sat(graph, k, 20),
            )
            measured = f"{ours:.2f}; in 20 s HiGHS {highs:.2f}, CP-SAT {cp_sat:.2f}"
            row(f"{name}, 0.2 s", measured)
    row("mean of those graphs, 2 s", f"{mean(ratios):.4f} of the best known")
