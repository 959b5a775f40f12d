"""Reductions that shrink a problem before any search, and map the answer back.

`items` is for choosing items, and the `feedback` modules are for ordering all of them.
"""
