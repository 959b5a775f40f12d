"""Linear and integer programs, solved by HiGHS. Nothing else in seqsel imports highspy.

`program` holds the model and checks its bounds. `highs` runs the solver so that it can be stopped.
"""

from seqsel.solvers.lp.program import DualBound, IntegerSolution, LinearProgram, Solution

__all__ = ["DualBound", "IntegerSolution", "LinearProgram", "Solution"]
