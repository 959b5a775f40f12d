# What is left after the worst skips. Only auto plans for them; the others' sequences are scored the same way.
version: 1
name: skipping
generator: dag
utility: [modular, coverage]
n: 10
k: 6
out_degree: 4
may_skip: [0, 1, 2, 3]
instances: 50
solvers: [auto, omega, sequence-greedy, greedy-2, random]
