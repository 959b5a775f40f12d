"""The least of the bounds that suit a problem, and how they share the time."""

from collections.abc import Callable

from seqsel.solvers.bounds import cycles, facility_location, spectral
from seqsel.solvers.bounds.lagrangian import tighten_bound
from seqsel.solvers.contract import Deadline
from seqsel.solvers.incumbent import Incumbent

# A method, and its claim on the time relative to the others'. What one leaves unused goes to those after it.
Turn = tuple[Callable[[Incumbent, Deadline], None], float]

_LINEAR_CLAIM = 1.0
_LEVELS_CLAIM = 4.0  # mostly far tighter than tangents, which only add what they know of needs and opposite edges
_SPECTRAL_CLAIM = 4.0  # its last step cannot be cut short, so a small share would be of no use
_CYCLES_CLAIM = 20.0  # where they suit, nearly all of the gap is in the order


def guide(best: Incumbent, deadline: Deadline) -> None:
    """Only the linear relaxations, which are quick and set `best.promise`: for use before a short proof."""
    _take_turns(best, deadline, _linear_turns(best))


def tighten(best: Incumbent, deadline: Deadline) -> None:
    if best.proven or deadline.passed():
        return
    turns = _linear_turns(best)
    if spectral.suits(best.problem, deadline):
        turns.append((spectral.tighten, _SPECTRAL_CLAIM))
    if cycles.suits(best.problem):
        turns.append((cycles.tighten, _CYCLES_CLAIM))
    _take_turns(best, deadline, turns)


def _linear_turns(best: Incumbent) -> list[Turn]:
    problem = best.problem
    if not facility_location.suits(problem):
        return [(tighten_bound, _LINEAR_CLAIM)]
    if problem.topological is not None and not problem.has_needs:
        return [(facility_location.tighten, _LEVELS_CLAIM)]
    return [(facility_location.tighten, _LEVELS_CLAIM), (tighten_bound, _LINEAR_CLAIM)]


def _take_turns(best: Incumbent, deadline: Deadline, turns: list[Turn]) -> None:
    for place, (method, claim) in enumerate(turns):
        if best.proven or deadline.passed():
            return
        bound, promise = best.bound, best.promise
        method(best, deadline.share(claim / sum(later for _, later in turns[place:])))
        # The tighter relaxation is the better guide, unless the other alone knows of needs.
        if promise is not None and best.bound == bound and not best.problem.has_needs:
            best.promise = promise
