"""The search for problems whose paying items share many prerequisites that pay little or nothing.

The set-union knapsack problem is the pure case. From the top down:

    driver   runs two seeded searches side by side, and offers their sets in a good order
    tabu     one tabu search: its moves and its restarts
    cover    the current set, with what each paying item lacks or alone holds
    model    which items pay, whether the search suits a problem, and the closures
"""
