# Quality and time against n, for every solver.
version: 1
name: scaling
generator: dag
utility: [modular, coverage]
n: [20, 60, 200, 600, 2000]
k: 15
out_degree: 5
instances: 5
solvers:
  - omega
  - greedy-1
  - greedy-2
  - random
  - sequence-greedy
  - pareto
  - search
  - auto
  - {solver: exact, time_limit: 1}
