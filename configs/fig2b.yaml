# Figure 2b of the paper: the coverage utility on random acyclic graphs.
version: 1
name: fig2b
seed: 0
generator: dag
utility: coverage
n: 20
k: 6
out_degree: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
edge_weights: [0, 1]
loop_weights: [0, 0.1]
instances: 50
solvers: [omega, greedy-1, greedy-2, random]
