"""The methods that prove an optimum.

`subsets` is for a few items, `branch_sequences` for any problem, `branch_sets` for the modular
utility, and `orders` for ordering every item under it.
"""
