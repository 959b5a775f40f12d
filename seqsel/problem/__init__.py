"""The problem: graph, utilities, constraints and the result."""
