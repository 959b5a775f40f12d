"""Linear and integer programs, solved by HiGHS. Nothing else in seqsel imports highspy.

`program` holds the model and checks its bounds. `highs` runs the solver so that it can be stopped.
"""

from seqsel.solvers.lp.program import IntegerSolution, LinearProgram, Solution

__all__ = ["IntegerSolution", "LinearProgram", "Solution"]
