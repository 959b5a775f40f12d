"""The solvers by name, and what each can support."""

from collections.abc import Callable
from dataclasses import dataclass

from seqsel.base.errors import InputError, unknown
from seqsel.problem.instance import Problem
from seqsel.solvers import callable_utility
from seqsel.solvers.anytime import auto, exact, search
from seqsel.solvers.contract import Options, Outcome
from seqsel.solvers.published.greedy import greedy
from seqsel.solvers.published.omega import omega
from seqsel.solvers.published.pareto import pareto
from seqsel.solvers.published.random_pick import random_pick
from seqsel.solvers.published.sequence_greedy import sequence_greedy

Solve = Callable[[Problem, Options], Outcome]

REQUIRED, BUDGET, TIME_LIMIT, LOOKAHEAD, ORDER = (
    "required items",
    "a budget",
    "a time limit",
    "a lookahead",
    "an order",
)
CALLABLE, NEEDS = "a callable utility", "needs"
HYPEREDGES, MAY_SKIP = "hyperedges", "skipped picks"
_EVERYTHING = (REQUIRED, NEEDS, BUDGET, TIME_LIMIT, HYPEREDGES, MAY_SKIP)


@dataclass(frozen=True)
class Solver:
    """Every solver supports a prefix and excluded items, which the problem has already absorbed."""

    solve: Solve
    solve_callable: Solve | None = None
    features: tuple[str, ...] = ()
    is_bounding: bool = False  # whether its outcome has a bound

    def supports(self, feature: str) -> bool:
        return self.solve_callable is not None if feature == CALLABLE else feature in self.features


SOLVERS = {
    "auto": Solver(auto, callable_utility.auto, _EVERYTHING, is_bounding=True),
    "omega": Solver(omega, callable_utility.omega, (ORDER,)),
    "greedy": Solver(greedy, callable_utility.greedy, (LOOKAHEAD, HYPEREDGES)),
    "random": Solver(random_pick, random_pick, (REQUIRED, NEEDS, BUDGET, HYPEREDGES)),
    "exact": Solver(exact, callable_utility.exact, _EVERYTHING, is_bounding=True),
    "search": Solver(search, callable_utility.search, _EVERYTHING, is_bounding=True),
    "sequence-greedy": Solver(sequence_greedy, None, (HYPEREDGES,)),
    "pareto": Solver(pareto, None, (TIME_LIMIT,)),
}


def solver_for(name: str, asked: dict[str, bool]) -> Solver:
    """The solver of that name, if it supports every feature that is asked for."""
    if not isinstance(name, str) or name not in SOLVERS:
        raise unknown("solver", name, SOLVERS)
    for feature in (feature for feature, wanted in asked.items() if wanted):
        if not SOLVERS[name].supports(feature):
            able = ", ".join(other for other, solver in SOLVERS.items() if solver.supports(feature))
            raise InputError(f"the {name} solver does not support {feature}; these can: {able}")
    return SOLVERS[name]
