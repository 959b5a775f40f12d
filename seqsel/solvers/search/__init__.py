"""The anytime local search."""
