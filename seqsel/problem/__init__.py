"""The problem: graph, utilities, constraints and the result. Imports no other part of seqsel."""
