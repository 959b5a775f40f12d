# Pairs and triples, on graphs small enough for every optimum to be proven.
version: 1
name: hyperedges
generator: paths
utility: [modular, coverage]
n: 12
k: 5
out_degree: [1, 2, 3, 4, 5, 6]
instances: 50
solvers: [auto, sequence-greedy, greedy-1, greedy-2, random]
