"""Best-first branch and bound on a set-union knapsack: an element is either paid for or left out.

The open nodes cover every set that could beat the incumbent, so the largest of their bounds is
valid at any time. A node costs a few steps of its parent's relaxation, and a certificate.
"""

import heapq
from itertools import count

from seqsel.solvers.bounds.set_union.effort import Effort
from seqsel.solvers.bounds.set_union.knapsack import Restriction, with_element, without_element
from seqsel.solvers.bounds.set_union.semidefinite import Relaxation
from seqsel.solvers.incumbent import Incumbent

_STEPS_PER_NODE = 20  # twice as many prune little more
_MOST_OPEN_CELLS = 20_000_000  # of the open nodes' matrices, which then take about 200 MB
# It gives up unless each doubling of the branchings leaves at most this share of the gap.
_SLOWEST_DECAY = 0.95
_FIRST_REVIEW = 16  # branchings


def branch_on_elements(best: Incumbent, root: Relaxation, bound: float, effort: Effort) -> None:
    """`bound` is the root's."""
    tie_breaker = count()
    open_nodes = [(-bound, next(tie_breaker), root)]
    # Sets that the knapsack overvalues, or that the search has missed, stay above the incumbent.
    closed_bound = best.value
    next_review, reviewed_gap = _FIRST_REVIEW, bound - best.value
    for branchings in count(1):
        negated_bound, _, node = heapq.heappop(open_nodes)
        for part in _parts(node):
            child, child_bound = _solved(node, part, effort)
            child_bound = min(child_bound, -negated_bound)
            if child is None or child_bound <= best.to_beat:
                closed_bound = max(closed_bound, child_bound)
            else:
                heapq.heappush(open_nodes, (-child_bound, next(tie_breaker), child))
        open_bound = -open_nodes[0][0] if open_nodes else closed_bound
        best.tighten(max(open_bound, closed_bound))

        is_finished = best.proven or open_bound <= closed_bound
        is_full = len(open_nodes) * root.knapsack.uses.size > _MOST_OPEN_CELLS
        if is_finished or is_full or effort.left() < 2 * root.seconds_for(_STEPS_PER_NODE):
            return
        if branchings == next_review:
            gap = open_bound - best.value
            if gap > _SLOWEST_DECAY * reviewed_gap:
                return
            next_review, reviewed_gap = 2 * branchings, gap


def _parts(node: Relaxation) -> tuple[Restriction, Restriction]:
    element = node.branching_element()
    return with_element(node.knapsack, element), without_element(node.knapsack, element)


def _solved(
    parent: Relaxation, part: Restriction, effort: Effort
) -> tuple[Relaxation | None, float]:
    """The part's relaxation, unless nothing is left to decide; and its bound."""
    if part.knapsack.is_settled:
        return None, part.knapsack.true_bound(0.0)
    child = parent.restricted(part)
    for step in range(_STEPS_PER_NODE):
        child.step(step / _STEPS_PER_NODE)
    effort.spend(child.seconds_for(_STEPS_PER_NODE))
    return child, child.bound()
