# A tiny sweep, to see that an install works.
version: 1
name: smoke
generator: dag
utility: [modular, coverage]
n: 10
k: 3
out_degree: [1, 3]
instances: 3
solvers: [omega, greedy-1, greedy-2, random]
