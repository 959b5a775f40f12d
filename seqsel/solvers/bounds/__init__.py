"""Upper bounds on the optimum.

Every result gets the bound of `quick`. `least` runs those that suit a problem: `lagrangian`,
`facility_location`, `set_union`, `spectral` and `cycles`. Most of them end in the relaxation of
`knapsack`.
"""
