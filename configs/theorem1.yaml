# Figure 4's family, with k = ceil(n / 2): GREEDY's ratio falls toward 0 at any fixed lookahead.
version: 1
name: theorem1
generator: theorem1
n: [4, 8, 16, 32, 64, 128]
solvers: [omega, greedy-1, greedy-2, greedy-3]
